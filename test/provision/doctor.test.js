// The real core and a simulated controller, reached through the scripted console and through a socket.
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import test from "ava";
import { ADDRESS_ABSENT, DRIVER_SILENT } from "../../src/gateway/events.ts";
import { EmbeddedBridge } from "../../src/host/embedded.ts";
import { BoardConsole } from "../../src/provision/cable/console.ts";
import { examineByCable } from "../../src/provision/doctor/cable.ts";
import { examineByNetwork } from "../../src/provision/doctor/network.ts";
import { EMPTY_STORAGE, planUpload } from "../../src/provision/storage/image.ts";
import { toSettings } from "../../src/config/settings.ts";
import { TCP } from "../../src/protocol/tcp.ts";
import { parseTarget } from "../../src/roboteq/target.ts";
import { SimulatedBus } from "../../src/simulator/bus.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { freePort, runCli, until, writeConfig } from "../support/processes.js";
import { Timeline } from "../support/sandbox/timeline.js";
import { configOf, program, release1Storage } from "./flashing.js";
import { ScriptedBoard } from "./scripted-board.js";

const SECTIONS = { bus: { timeoutMs: 100, guardMs: 200, probeMs: 100 }, listen: { http: null } };

/** Its clock moves only when nothing else is due, so a busy machine cannot make a reply late. */
function startGateway(t, { fault, controller, sections } = {}) {
  const sent = [];
  const timeline = new Timeline();
  const now = () => timeline.now;
  const after = (ms, action) => {
    timeline.after(ms, () => action?.());
    return () => (action = undefined);
  };
  const bus = new SimulatedBus({
    controllers: [new SimulatedController(controller)],
    now,
    schedule: after,
    output: (bytes) => bridge.call((gateway, at) => gateway.receiveSerial(bytes, at)),
    faults: (request) => (sent.push(request), typeof fault === "function" ? fault(request) : fault),
  });
  const settings = toSettings(configOf({ ...SECTIONS, ...sections }), "board");
  const bridge = new EmbeddedBridge(settings, { timers: { now, after }, transmit: (frame) => bus.receive(frame) });
  const timer = setInterval(() => timeline.advance(20), 10);
  t.teardown(() => clearInterval(timer));
  const connect = (onReply) => bridge.connect(TCP, { onData: (bytes) => onReply(Buffer.from(bytes)), onEnd() {} });
  return { connect, sent };
}

async function startBoard(t, { connect }, options) {
  const ask = (frame, onReply) => {
    const client = connect((reply) => setImmediate(() => (client.reset(), onReply(reply.toString("latin1")))));
    client.write(Buffer.from(frame, "latin1"));
  };
  const { writes } = planUpload(configOf(SECTIONS), EMPTY_STORAGE, program("first"));
  return ScriptedBoard.start(t, {
    ask,
    files: new Map(writes.map(({ name, content }) => [name, content])),
    ...options,
  });
}

async function listen(t, server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => server.close());
  return server.address().port;
}

async function startSocket(t, { connect }) {
  const server = net.createServer((socket) => {
    const client = connect((reply) => socket.write(reply));
    socket.on("data", client.write).on("close", client.reset);
    socket.on("error", () => {});
  });
  return `tcp://127.0.0.1:${await listen(t, server)}`;
}

async function textOf(findings) {
  const lines = [];
  for await (const { verdict, topic, text, advice = [] } of findings) {
    lines.push([`${verdict} ${topic}: ${text}`, ...advice].join(" | "));
  }
  return lines.join("\n");
}

async function byCable(t, { port }, options) {
  const board = await BoardConsole.open(port);
  t.teardown(() => board.close());
  return textOf(examineByCable(board, { profile: "v1", joinLimitMs: 200, ...options }));
}

const byNetwork = (target, sections, options) =>
  textOf(examineByNetwork(parseTarget(target), configOf({ ...SECTIONS, ...sections }), options));

const ROUTES = {
  cable: async (t, gateway) => byCable(t, await startBoard(t, gateway)),
  network: async (t, gateway) => byNetwork(await startSocket(t, gateway)),
};

const LINES = {
  "a good line": [{}, /ok Serial line: unit 1 answers\nok Controller: battery \d+\.\d V, faults: none\n.*round trip/],
  silence: [
    { fault: { loseRequest: true } },
    /FAIL Serial line: silence.*A and B.*\^DMOD 4.*\^MNOD.*\nskip Controller/,
  ],
  "another unit id": [{ controller: { unit: 2 } }, /FAIL Serial line: silence.*may not be 1/],
  noise: [{ fault: { loseRequest: true, noise: "~x\0~" } }, /FAIL Serial line: noise[^|]*\| The baud rates.*115200/],
  "only an echo": [{ fault: { loseRequest: true, echo: true } }, /FAIL Serial line: only an echo/],
  "an echo and a reply": [{ fault: { echo: true } }, /ok Serial line: unit 1 answers, after an echo/],
  "damaged replies": [{ fault: { corrupt: true } }, /FAIL Serial line: replies arrive damaged.*termination/],
  "late replies": [{ fault: { delayMs: 200 } }, /FAIL Serial line: replies come after.*bus\.timeoutMs/],
  "one damaged reply": [{ fault: ({ sequence }) => ({ corrupt: sequence === 1 }) }, /warn Serial line.*checksums: 1/],
  "another byte order": [{ controller: { alignment: 2 } }, /FAIL Controller.*\^MDAL/],
};

for (const [route, examine] of Object.entries(ROUTES)) {
  for (const [name, [line, expected]] of Object.entries(LINES)) {
    test(`${route}: ${name} is named, and only reads are sent`, async (t) => {
      const gateway = startGateway(t, line);
      t.regex(await examine(t, gateway), expected);
      t.deepEqual([...new Set(gateway.sent.map(({ functionCode }) => functionCode))], [4]);
    });
  }
}

test("a unit that the bridge has given up is still diagnosed, and found when it is back", async (t) => {
  let fault = { loseRequest: true, echo: true };
  const gateway = startGateway(t, { fault: () => fault });
  const target = await startSocket(t, gateway);
  await byNetwork(target);
  await until("the bridge's own probe", () => gateway.sent.length >= 4);
  t.regex(await byNetwork(target), /only an echo/);
  fault = undefined;
  t.regex(await byNetwork(target), /ok Controller/);
});

test("it says how long the table takes at the measured rate, and warns if maxAgeMs is too short", async (t) => {
  const target = await startSocket(t, startGateway(t));
  const read = Array.from({ length: 30 }, (_, i) => `VAR:${i + 1}`);
  t.regex(
    await byNetwork(target, { table: { read, maxAgeMs: 10 } }),
    /warn Table: .*30 values take about \d+ ms.*Raise it/,
  );
  const patient = { table: { read, maxAgeMs: 3600000 }, failsafe: { action: "off" } };
  t.regex(await byNetwork(target, patient), /ok Table: .*30 values/);
});

test("it examines a bridge that arms and is unit 255, and warns of a cycle that outlasts the lease", async (t) => {
  const table = { read: ["STATE:1", "CAUSE:1", "FF"], write: ["CG:1", "MS:1"] };
  const sections = { bus: { ...SECTIONS.bus, ownUnit: 255 }, failsafe: { arming: true, timeoutMs: 300 }, table };
  t.regex(
    await byNetwork(await startSocket(t, startGateway(t, { sections })), sections),
    /ok Controller[^]*warn Table: .*value takes.*failsafe\.timeoutMs is 300.*Raise it to \d+/,
  );
});

test("over the cable it reports in order, measures, and leaves the bridge running", async (t) => {
  const board = await startBoard(t, startGateway(t));
  const report = await byCable(t, board);
  t.regex(
    report,
    /^ok Firmware: ESP32.*\nok Wi-Fi: joined as 192\.0\.2\.7, signal -58 dBm\nok Serial.*\nok Controller/,
  );
  t.regex(report, /round trip [\d.]+ ms.*\n.*\d+ steps a second.*\n.*free RAM 1860 of 3260 blocks/);
  t.deepEqual(board.events, []);
});

test("over the cable it names a trial, and each setting that differs, but shows no secret", async (t) => {
  const board = await startBoard(t, startGateway(t));
  const against = (sections) =>
    byCable(t, board, { file: { name: "f", isAboutIt: true, configOn: () => configOf({ ...SECTIONS, ...sections }) } });
  t.regex(await against({}), /\nok Settings: as in f\n/);
  board.context.roboteqBridge.trial = {};
  const report = await against({ wifi: { ssid: "Workshop", password: "s3cret" }, controller: { mode: "speed" } });
  t.regex(
    report,
    /FAIL Firmware: an update is on trial.*\nFAIL Settings: controller\.mode is "position" in the bridge/,
  );
  t.regex(report, /\nwarn Settings: wifi\.password is not that of f/);
  t.notRegex(report, /s3cret/);
});

const BOARDS = {
  "a lease": [{ report: { state: "ready", leases: 1 } }, /ok Controller[^]*skip Measured.*motor is being driven/],
  "no bridge": [{ files: new Map() }, /FAIL Firmware.*no bridge.*flash\S*\nok Measured/],
  "a fault": [{ ask: undefined, report: { state: "fault", fault: "damaged settings" } }, /FAIL Firmware.*damaged/],
  "a halted bridge": [{ ask: undefined, report: { state: "halted" } }, /FAIL Firmware.*halted.*Reset/],
  "2v29": [{ version: "2v29" }, /warn Firmware.*10 requests a second/],
  "a missing watchdog": [{ report: { state: "ready", watchdog: "absent" } }, /warn Firmware.*absent.*stays hung/],
  "a harmful watchdog": [{ report: { state: "ready", watchdog: "unusable" } }, /warn Firmware.*restart a healthy/],
  "release 1": [
    { files: new Map(release1Storage().map(({ name, content }) => [name, content])) },
    /warn Firmware.*0\.1\.0.*flash[^]*ok Controller/,
  ],
  "a USB console": [{ board: "ESP32S3_IDF4" }, /ok Controller[^]*free RAM/],
  "a crash": [{ report: { state: "ready", restartReason: "low memory" } }, /warn Firmware.*low memory/],
  "an event": [
    {
      report: {
        state: "ready",
        counters: Array(15).fill(100),
        events: [(ADDRESS_ABSENT << 24) | (2 << 16) | 8195, 0],
        eventSeconds: [30, 0],
      },
    },
    /warn Event.*1 min 10 s ago: No answer for A:3 from unit 2.*\nok Wi-Fi/,
  ],
  "a weak signal": [{ rssi: -85 }, /warn Wi-Fi.*-85 dBm/],
  "a wrong password": [{ report: { state: "joining", wifiFailure: "AUTH_FAIL" } }, /FAIL Wi-Fi.*password.*\nok Serial/],
};
for (const [name, [options, expected]] of Object.entries(BOARDS)) {
  test(`cable: ${name} is reported, and nothing is halted`, async (t) => {
    const board = await startBoard(t, startGateway(t), options);
    t.regex(await byCable(t, board), expected);
    t.deepEqual(board.events, []);
  });
}

test("over the network the status page adds the version, the signal, the last restart and the events", async (t) => {
  const bridge = { software: "1.2.3", platform: "board", lastRestart: "low memory" };
  const events = [{ code: DRIVER_SILENT, unit: 1, detail: 2, atSeconds: 0 }];
  const body = JSON.stringify({ bridge, events, wifi: { rssi: -60 }, serial: { baud: 9600 } });
  const page = http.createServer((_, response) => response.setHeader("connection", "close").end(body));
  const [target, sections] = [await startSocket(t, startGateway(t)), { listen: { http: await listen(t, page) } }];
  const reportIn = (state) => byNetwork(target, sections, { stateOf: async () => state });
  t.regex(await reportIn("on trial"), /FAIL Firmware: an update is on trial.*flash --target/);
  t.regex(await reportIn(undefined), /warn Firmware.*may be on trial/);
  const report = await reportIn("ready");
  t.regex(
    report,
    /1\.2\.3 on a board.*\nwarn Firmware.*low memory\nok Wi-Fi.*-60 dBm\nwarn Event.*s ago: Fail-safe on unit 1/,
  );
});

test("a bridge whose own unit is another is told from one that is not there", async (t) => {
  const target = await startSocket(t, startGateway(t));
  await t.throwsAsync(byNetwork(target, { bus: { ownUnit: 200 } }), { message: /bus\.ownUnit is not 200/ });
  await t.throwsAsync(byNetwork(`tcp://127.0.0.1:${await freePort()}`), { message: /nothing is listening[^]*cable/ });
});

test("the command exits 0 when all is well, 1 after a failure, and 2 for a wrong target", async (t) => {
  const target = await startSocket(t, startGateway(t));
  const args = ["doctor", "--config", writeConfig(t, SECTIONS), "--target"];
  t.like(await runCli([...args, target]), { code: 0, stderr: "" });
  const failed = await runCli([...args, target, "--unit", "9"]);
  t.like(failed, { code: 1, stderr: "Failed: Serial line.\n" });
  t.regex(failed.stdout, /^FAIL {2}Serial line {2}silence\n {6}- A and B/m);
  t.is((await runCli([...args, "/dev/ttyUSB0"])).code, 2);
});
