// What the sandbox cannot show: Espruino's own strings, numbers and sockets under the status page.
import { STOP_ASKED } from "../../src/gateway/events.ts";
import { statusPage } from "../../src/status/files.ts";
import { fact, open, reaches, reading } from "../support/browser.js";
import { testWith } from "../support/peers.js";
import { freePort, startCli, until, writeConfig } from "../support/processes.js";
import { controllerOnPty, exchange } from "../support/real-board.js";
import { command, StatusRig, writeRequest } from "../support/status-rig.js";

const PATIENT = { bus: { timeoutMs: 2000, maxWaitMs: 10000 }, failsafe: { timeoutMs: 600000 } };

async function emulate(t, sections) {
  const { path } = await controllerOnPty(t);
  const listen = { tcp: await freePort(), http: await freePort() };
  const file = writeConfig(t, { ...sections, listen, serial: { path } });
  await startCli(t, ["emulate", "--config", file]).printed(/ready/);
  // The board turns a browser away until it has seen the last one go.
  const get = (path) =>
    until(path, () =>
      fetch(`http://127.0.0.1:${listen.http}${path}`).then(
        (r) => r.text(),
        () => "",
      ),
    );
  return { listen, get };
}

testWith("espruino", "socat")("Espruino serves the same page and JSON as Node", async (t) => {
  const table = { read: ["V:3", "A:2", "VAR:1", "VAR:2", "DO", "ANG:2"] };
  const sections = { ...PATIENT, table };
  const { listen, get } = await emulate(t, sections);
  const rig = new StatusRig(sections);
  for (const [name, value] of Object.entries({ "VAR:1": -(2 ** 31), "VAR:2": 2 ** 31 - 1, D1: 3, "CG:1": 1 })) {
    await exchange(t, listen.tcp, writeRequest(1, command(name), value));
    rig.connect().write(1, command(name), value);
    rig.clock.advance(10);
  }
  t.is(await get("/"), String(statusPage()));
  const status = await until("a whole sweep", async () => {
    const status = JSON.parse(await get("/status.json"));
    return status.table.every(({ value }) => value !== null) && status;
  });
  const expected = rig.look();
  const ageless = (value) => JSON.stringify(value).replace(/"ageMs":\d+/g, "");
  for (const key of ["serial", "clients", "failsafe", "units", "leases", "table"])
    t.is(ageless(status[key]), ageless(expected[key]));
  t.like(status.motors, [{ unit: 1, channel: 1, state: 4, command: command("CG:1"), setpoint: 1 }]);
  t.like(status, { bridge: { platform: "board", lastRestart: null }, wifi: { rssi: null } });
  t.is(status.counters.connections, 4);
});

testWith("espruino", "socat")("Espruino lists a pending stop and its events", async (t) => {
  const { listen, get } = await emulate(t, {});
  for (const unit of [245, 246, 9]) await exchange(t, listen.tcp, writeRequest(unit, command("MS"), 2));
  const { pendingStops, events } = await until("more events than one piece holds", async () => {
    const status = JSON.parse(await get("/status.json"));
    return status.events.length > 4 && status;
  });
  t.deepEqual(
    pendingStops,
    [9, 245, 246].map((unit) => ({ unit, stops: 0b100, unheard: 0b100 })),
  );
  t.like(events.at(-1), { code: STOP_ASKED, unit: 245, detail: 0b100, count: 1, client: 1 });
});

testWith("espruino", "socat")("without a table, Espruino reads the controller's flags and battery", async (t) => {
  const { get } = await emulate(t, {});
  const { table, controllers, leases } = JSON.parse(await get("/status.json"));
  t.deepEqual([table, leases], [[], []]);
  t.like(controllers, [{ unit: 1, faults: { value: 0 }, battery: { value: 24.6 } }]);
});

testWith(
  "espruino",
  "socat",
  "chromium",
)("a browser loads the page from Espruino and keeps it live", async (t) => {
  const { listen } = await emulate(t, { ...PATIENT, table: { read: ["V:2"] } });
  const page = await open(t, listen.http);
  await reaches(page, "Live");
  await until("three sweeps", async () => Number(await fact(page, "Frames sent")) >= 3);
  t.regex(await reading(page, "V:2"), /^2\d\.\d V$/);
});
