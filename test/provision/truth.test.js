// What `doctor` and `find` make of a bridge that runs, and of a board that does not start.
import test from "ava";
import { flatten } from "../../src/config/flat.ts";
import { parseConfig } from "../../src/config/load.ts";
import { BoardConsole } from "../../src/provision/cable/console.ts";
import { examineByNetwork } from "../../src/provision/doctor/network.ts";
import { fetchStatus } from "../../src/provision/network/fetch-status.ts";
import { silenceError } from "../../src/provision/cable/identify.ts";
import { toBoardSettings } from "../../src/provision/storage/image.ts";
import { withReadiness } from "../../src/provision/network/readiness.ts";
import { settingsInStorage, settingsOnPage } from "../../src/provision/network/running.ts";
import { parseTarget } from "../../src/roboteq/target.ts";
import { EX, QUERY, read } from "../support/frames.js";
import { until } from "../support/processes.js";
import { served } from "../support/served.js";
import { connectClient } from "../support/serving.js";
import { ScriptedBoard } from "./scripted-board.js";

const QUICK = { bus: { timeoutMs: 100, guardMs: 0, retries: 0, probeMs: 50 } };

/** No key is at its default. */
const UNUSUAL = {
  wifi: { ssid: "Süd", password: "correct horse", hostname: "rover" },
  serial: { tx: 4, rx: 5, de: 18, baud: 9600, format: "7E2", echo: true },
  listen: { maxClients: 3, idleMs: 9000, readOnly: true },
  bus: {
    ...{ defaultUnit: 2, ownUnit: 255, unitZero: "default", passthrough: [9], timeoutMs: 300, guardMs: 10 },
    ...{ retries: 2, answerMs: 900, maxWaitMs: 700, probeMs: 800, broadcastMs: 50, pauseMs: 3 },
  },
  controller: { profile: "v2", alignment: 3, channels: 3, mixed: true, mode: "speed", limits: { CG: 9, S: 8 } },
  failsafe: { action: "estop", timeoutMs: 2000, arming: true },
  table: { read: ["2/DI:1", "3/STATE:2"], write: ["2/MS:1", "3/CG:3"], maxAgeMs: 400 },
  status: { led: 2 },
  update: { key: "ab".repeat(32) },
};

test("every key can be read back from a board's Storage and from the status page, but no secret", async (t) => {
  const config = parseConfig({ ...UNUSUAL, listen: { ...UNUSUAL.listen, rtuOverTcp: 503 } }, "board", "test");
  t.deepEqual(settingsInStorage(JSON.parse(JSON.stringify(toBoardSettings(config)))), flatten(config, "board"));
  const { http, sections } = await served(
    t,
    UNUSUAL,
    [2, 3].map((unit) => ({ unit, profile: "v2", alignment: 3 })),
  );
  const status = await fetchStatus("127.0.0.1", http);
  t.deepEqual(settingsOnPage(status), flatten(parseConfig(sections, "host", "test"), "host"));
  t.notRegex(JSON.stringify(status), /horse|abab/);
});

async function doctor({ target, sections }, changes, isAboutIt = true) {
  const config = parseConfig({ ...sections, ...changes }, "host", "test");
  const lines = [];
  for await (const finding of examineByNetwork(parseTarget(target), config, {
    file: { name: "f", isAboutIt, configOn: () => config },
  })) {
    lines.push(`${finding.verdict} ${finding.topic}: ${finding.text}`);
  }
  return lines.join("\n");
}

test("doctor says where the bridge's settings differ, and fails where a PLC or a motor would notice", async (t) => {
  const bridge = await served(t, { table: { read: ["V:2", "FF"] } });
  t.regex(await doctor(bridge, { table: { read: ["1/V:2", "FF"] } }), /\nok Settings: as in f\n/);
  const changes = { bus: { retries: 1, probeMs: 900 }, failsafe: { onStart: true }, table: { read: ["V:2"] } };
  const differences = (await doctor(bridge, changes)).split("\n").filter((line) => line.includes("Settings"));
  t.deepEqual(differences.slice(-3), [
    "warn Settings: bus.probeMs is 1000 in the bridge, and 900 in f",
    "FAIL Settings: failsafe.onStart is false in the bridge, and true in f",
    'FAIL Settings: table.read[1] is "FF" in the bridge, and missing in f',
  ]);
  t.notRegex(await doctor(bridge, changes, false), /FAIL/);
});

test("doctor fails for a bridge in the wrong byte order though the file is right, also with no page", async (t) => {
  const right = { controller: { alignment: 1 } };
  const bridge = await served(t, { table: { read: ["V:2"] } }, [{ alignment: 1 }]);
  t.regex(await doctor(bridge, right), /FAIL Controller: .* is 1, and the bridge's controller\.alignment is 0/);
  t.regex(await doctor(bridge, { ...right, listen: { http: null } }), /skip Settings[^]*FAIL Table: .*the battery/);
});

test("doctor fails for a table's dead unit, an entry that is absent, and a latched controller", async (t) => {
  const table = { read: ["A:3", "2/FF"], write: ["3/CG:1"] };
  const bridge = await served(t, { ...QUICK, table }, [{ unknownAddress: "exception" }, { unit: 2 }]);
  bridge.controllers[1].write(EX, 1, performance.now());
  const report = await doctor(bridge);
  t.regex(report, /FAIL Table: no value for 1\/A:3\n/);
  t.regex(report, /FAIL Controller: unit 2: .*emergency stop\n/);
  t.regex(report, /FAIL Controller: unit 3: it is in the table, and does not answer/);
});

async function stateOf({ target, http }, more) {
  const answer = { address: "127.0.0.1", target, statusPage: `http://127.0.0.1:${http}/`, state: "ready", ...more };
  return (await withReadiness([answer]))[0].state;
}

test("find says ready only of controllers that it has seen without a fault", async (t) => {
  const bridge = await served(t, { controller: { alignment: 2 } }, [{ alignment: 2 }]);
  t.is(await stateOf(bridge), "ready");
  t.is(await stateOf(bridge, { state: "driving" }), "driving");
  t.is(await stateOf(bridge, { statusPage: null }), "unchecked");
  bridge.controllers[0].write(EX, 1, performance.now());
  t.is(await stateOf(bridge), "latched");
  t.is(await stateOf(await served(t, QUICK, [])), "no controller");
  t.is(await stateOf(await served(t, { ...QUICK, table: { write: ["2/CG:1"] } })), "no controller");
});

test("on a full bridge find takes no client's place, and goes by the page", async (t) => {
  for (const [table, expected] of [
    [{}, "unchecked"],
    [{ read: ["FF"] }, "latched"],
  ]) {
    const bridge = await served(t, { listen: { maxClients: 1 }, table });
    bridge.controllers[0].write(EX, 1, performance.now());
    await (
      await connectClient(t, bridge.tcp)
    )(read(1, QUERY.V + 2));
    t.is(await stateOf(bridge), expected);
    t.false(bridge.logged.some(({ event }) => event === "clientEvicted"));
  }
});

for (const [what, lines, expected, isErased] of [
  ["a brown-out", ["Brownout detector was triggered", "rst:0xc (SW_CPU_RESET),boot:0x13"], /brown-out/, false],
  ["a C3's brown-out", ["rst:0xf (BROWNOUT_RST),boot:0xc (SPI_FAST_FLASH_BOOT)"], /brown-out/, false],
  ["download mode", ["rst:0x1 (POWERON_RESET),boot:0x3 (DOWNLOAD_BOOT(UART0))"], /waiting in download mode/, false],
  ["a start after download mode", ["waiting for download", "rst:0x1 (POWERON_RESET),boot:0x13"], /reset button/, true],
]) {
  test(`a board that prints ${what} is ${isErased ? "" : "not "}told of install`, async (t) => {
    const board = await ScriptedBoard.start(t);
    const boardConsole = await BoardConsole.open(board.port);
    t.teardown(() => boardConsole.close());
    await until("the connection", () => board.socket);
    for (const line of [...lines, "ets Jun  8 2016"]) board.print(line);
    await until("the lines", () => boardConsole.chipHeard);
    const { message } = silenceError(boardConsole);
    t.regex(message, expected);
    t.is(message.includes("roboteq-bridge install"), isErased);
  });
}
