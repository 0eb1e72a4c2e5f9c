// flash and doctor against Espruino's Linux build. Its Telnet port is fixed, so every such test is here, in turn.
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { SerialPort } from "serialport";
import { BoardConsole } from "../../src/provision/cable/console.ts";
import { writeStorage } from "../../src/provision/emulator/storage.ts";
import { RUNNING_FILES } from "../../src/provision/cable/firmware-console.ts";
import { builtProgram } from "../../src/provision/storage/image.ts";
import { PASSWORD_VARIABLE } from "../../src/config/load.ts";
import { RoboteqClient } from "../../src/client/client.ts";
import { SimulatedBus } from "../../src/simulator/bus.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { peerPath, testWith } from "../support/peers.js";
import { freePort, ptyPair, run, runCli, start, tempDir, until, writeConfig } from "../support/processes.js";
import { AWKWARD_TEXTS, PASSWORD, release1Storage, runFlash } from "./flashing.js";

const test = testWith("espruino");
const TELNET = { host: "127.0.0.1", port: 2323 };
const port = `tcp://${TELNET.host}:${TELNET.port}`;
const SETTINGS = 'require("Storage").readJSON(roboteqBridge.files.settings)';

async function evaluate(expression) {
  const board = await until("the console", () => BoardConsole.open(port).catch(() => undefined));
  return board.evaluate(expression).finally(() => board.close());
}

/** Gives the file that is its flash memory. */
async function powerOn(t, files) {
  const cwd = tempDir(t);
  if (files) await writeStorage(peerPath("espruino"), cwd, files);
  start(t, peerPath("espruino"), ["--telnet"], { cwd });
  await evaluate("true");
  return join(cwd, "espruino.flash");
}

async function readUptime(tcp, unit) {
  const client = new RoboteqClient(`tcp://127.0.0.1:${tcp}`, { timeoutMs: 10000 });
  return client.readAddress(2020, { unit }).finally(() => client.close());
}

test("the command installs a bridge, replaces it while it runs, and changes only its settings", async (t) => {
  await powerOn(t);
  const listen = { tcp: await freePort(), http: await freePort() };
  const env = { [PASSWORD_VARIABLE]: PASSWORD };
  const flash = async (ownUnit, ...flags) => {
    const config = writeConfig(t, { wifi: { ssid: "Workshop" }, listen, bus: { ownUnit } });
    const { code, stdout, stderr } = await runCli(["flash", "--port", port, "--config", config, ...flags], { env });
    t.deepEqual({ code, stderr }, { code: 0, stderr: "" });
    t.regex(stdout, /100%[^]*no Wi-Fi/);
    t.false(stdout.includes(PASSWORD));
    t.true((await readUptime(listen.tcp, ownUnit)) >= 0);
    return { stdout, files: await evaluate(RUNNING_FILES) };
  };
  const first = await flash(201);
  t.is(await evaluate(`atob(${SETTINGS}.password)`), PASSWORD);
  t.regex((await flash(202)).stdout, /Halting the running bridge/);
  const last = await flash(203, "--config-only");
  t.is(last.files.bundle, first.files.bundle);
  const stored = await evaluate('require("Storage").list()');
  t.deepEqual(stored.toSorted(), [".boot0", "bridge.0", ...Object.values(last.files)].toSorted());
});

/** Puts a simulated controller on the running bridge's Serial2. Gives a function for channel 1's setpoint. */
async function connectController(t) {
  const { near, far } = await ptyPair(t);
  const line = new SerialPort({ path: far, baudRate: 115200 }).on("error", () => {});
  t.teardown(() => new Promise((done) => line.close(done)));
  const controller = new SimulatedController();
  const bus = new SimulatedBus({
    controllers: [controller],
    now: () => performance.now(),
    schedule: (ms, action) => setTimeout(action, ms),
    output: (bytes) => line.write(bytes),
  });
  await once(
    line.on("data", (bytes) => bus.receive(bytes)),
    "open",
  );
  await evaluate(`Serial2.setup(115200,{path:${JSON.stringify(near)}})`);
  return () => controller.state(performance.now()).channels[0].setpoint;
}

testWith("espruino", "socat")("doctor leaves a driven motor alone, and flash stops it first", async (t) => {
  await powerOn(t);
  const tcp = await freePort();
  const sections = { listen: { tcp, http: null }, bus: { timeoutMs: 5000 }, failsafe: { timeoutMs: 600000 } };
  const job = { sections, program: builtProgram() };
  t.is((await runFlash({ port }, job)).error, undefined);
  const setpoint = await connectController(t);
  const doctor = async () => (await runCli(["doctor", "--port", port], { cwd: tempDir(t) })).stdout;
  t.regex(
    await doctor(),
    /skip +Wi-Fi.*\nok +Serial line.*\nok +Controller[^]*round trip[^]*steps a second[^]*free RAM/,
  );

  const client = new RoboteqClient(`tcp://127.0.0.1:${tcp}`, { timeoutMs: 10000 });
  t.teardown(() => client.close());
  await client.writeRaw("CG", 1, 500);
  const file = writeConfig(t, { ...sections, wifi: { ssid: "Workshop", password: PASSWORD } });
  const { stdout } = await runCli(["doctor", "--port", port, "-c", file]);
  t.regex(stdout, /ok +Settings +as in[^]*ok +Controller[^]*skip +Measured/);
  t.is(setpoint(), 500);
  t.is((await runFlash({ port }, { ...job, configOnly: true })).error, undefined);
  t.is(setpoint(), 0);
});

testWith("espruino", "socat")("a running bridge of release 1 is recognised, stopped and upgraded", async (t) => {
  await powerOn(t, release1Storage());
  await until("the bridge", () => evaluate("Boolean(roboteqBridge.ask)"));
  const setpoint = await connectController(t);
  const doctor = async () => (await runCli(["doctor", "--port", port], { cwd: tempDir(t) })).stdout;
  t.regex(await doctor(), /warn +Firmware +the bridge is from 0\.1\.0[^]*ok +Controller/);
  const client = new RoboteqClient("tcp://127.0.0.1:9502", { timeoutMs: 10000 });
  t.teardown(() => client.close());
  await client.writeRaw("CG", 1, 500);

  const sections = { listen: { tcp: await freePort(), http: null }, bus: { timeoutMs: 5000 } };
  t.is((await runFlash({ port }, { sections, program: builtProgram() })).error, undefined);
  t.is(setpoint(), 0);
  await connectController(t);
  const report = await doctor();
  t.regex(report, /ok +Controller/);
  t.notRegex(report, /0\.1\.0/);
});

/** The real loader, and a bundle that only says who it is. It takes more than one write. */
function toy(name, loaderSuffix = "") {
  const firmware = `var report={state:"ready",hasWifi:false,name:"${name}"};
    roboteqBridge.report=()=>report;roboteqBridge.halt=()=>{report.state="halted"};`;
  return {
    loader: Buffer.concat([builtProgram().loader, Buffer.from(loaderSuffix)]),
    bundle: Buffer.from(`/*${" ".repeat(3100)}*/${firmware}`),
  };
}
const job = (name, loaderSuffix) => ({
  program: toy(name, loaderSuffix),
  sections: { wifi: { hostname: name }, listen: { http: null } },
});
const IDENTITY = `roboteqBridge.report().name+" with "+${SETTINGS}.hostname`;

test("any SSID and password arrive byte for byte", async (t) => {
  await powerOn(t);
  const [quotes, code, template, unicode, controls] = AWKWARD_TEXTS;
  for (const [ssid, password] of [
    [quotes + code, unicode + controls],
    [unicode, quotes + template],
  ]) {
    const sections = { wifi: { ssid, password }, listen: { http: null } };
    t.is((await runFlash({ port }, { program: toy("any"), sections })).error, undefined);
    const stored = await evaluate(
      `[${SETTINGS}.ssid,${SETTINGS}.password].map(s=>[].slice.call(E.toUint8Array(atob(s))))`,
    );
    t.deepEqual(stored, [[...Buffer.from(ssid)], [...Buffer.from(password)]]);
  }
});

/** A cable on which `onChunk` sees what the host sends first. If it gives bytes, they are the last to get through. */
async function cable(t, onChunk) {
  const server = net.createServer({ noDelay: true }, (host) => {
    const board = net.connect({ ...TELNET, noDelay: true }).on("error", () => {});
    board.pipe(host).on("error", () => {});
    host.on("close", () => board.end());
    host.on("data", (chunk) => {
      const last = onChunk(chunk);
      board.write(last ?? chunk);
      if (last) host.destroy();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => server.close());
  return { port: `tcp://127.0.0.1:${server.address().port}` };
}

async function bootFrom(t, memory) {
  const cwd = tempDir(t);
  writeFileSync(join(cwd, "espruino.flash"), memory);
  const { stdout } = await run(peerPath("espruino"), ["-e", `print("<"+${IDENTITY}+">")`], { cwd });
  return stdout.includes("Uncaught") ? stdout : /<(\w+ with \w+)>/.exec(stdout)?.[1];
}

test("power lost between any two lines of an upload, with a new loader, leaves one whole bridge", async (t) => {
  const memoryFile = await powerOn(t);
  t.is((await runFlash({ port }, job("old"))).error, undefined);
  const memories = [];
  const note = () => {
    const memory = readFileSync(memoryFile);
    if (!memories.at(-1)?.equals(memory)) memories.push(memory);
  };
  t.is((await runFlash(await cable(t, note), job("new", "\n// revised"))).error, undefined);
  const booted = [];
  for (const memory of memories) booted.push(await bootFrom(t, memory));
  t.true(memories.length >= 10, "six writes and four erasures");
  t.deepEqual(
    booted.filter((name, i) => name !== booted[i - 1]),
    ["old with old", "new with new"],
  );
});

test("after a cable pulled in mid-line, again and again, one whole bridge boots and flash still works", async (t) => {
  const memoryFile = await powerOn(t);
  t.is((await runFlash({ port }, job("old"))).error, undefined);
  const cuts = [
    [/getTime\(\)-/, "old"],
    [/data=atob/, "old"],
    [/write\("\.boot0"/, "old"],
    [/write\("bundle[^,]*,[^,]*,3072/, "old"],
    [/write\("bridge/, "old"],
    [/erase\("bundle/, "new"],
  ];
  for (const [line, name] of cuts) {
    const cut = (chunk) => (line.test(chunk) ? chunk.subarray(0, chunk.length >> 1) : undefined);
    const { error } = await runFlash(await cable(t, cut), job("new", "\n// revised"));
    t.regex(error.message, /was lost/, String(line));
    t.is(await bootFrom(t, readFileSync(memoryFile)), `${name} with ${name}`, String(line));
  }
  t.is((await runFlash({ port }, job("new", "\n// revised"))).error, undefined);
  t.is(await evaluate(IDENTITY), "new with new");
  t.is(await evaluate('require("Storage").list().length'), 4, "a loader, a manifest, a bundle and settings");
});
