// What the sandbox cannot show: that the firmware means the same in Espruino's own dialect.
import { readdirSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { HALT, REPORT } from "../../src/provision/cable/firmware-console.ts";
import { EMPTY_STORAGE, planUpload } from "../../src/provision/storage/image.ts";
import { findEspruino, startInterpreter } from "../../src/provision/emulator/interpreter.ts";
import { CHIP_STAND_INS, serialStandIn } from "../../src/provision/emulator/stand-ins.ts";
import { beforeLoader, writeStorage } from "../../src/provision/emulator/storage.ts";
import { hex, tcpFrame, write as writeMessage } from "../support/frames.js";
import { testWith } from "../support/peers.js";
import { freePort, tempDir, until } from "../support/processes.js";
import { controllerOnPty, exchange } from "../support/real-board.js";
import { boardConfig } from "../support/sandbox/board.js";
import { BATTERY_VOLTS, GO, read, write } from "../support/sandbox/requests.js";

const test = testWith("espruino", "socat");
const MS_1 = ":011001C00002040000000127\r\n";
const EX = ":011001800002040000000167\r\n";

/** Gives a function that boots one and the same Storage. */
async function install(t, sections, { standIns = "", change = (files) => files } = {}) {
  const wire = await controllerOnPty(t);
  const tcp = await freePort();
  const patient = { bus: { timeoutMs: 1000, maxWaitMs: 5000 }, failsafe: { timeoutMs: 30000 } };
  const config = boardConfig({ listen: { tcp, http: null }, ...patient, ...sections });
  const folder = tempDir(t);
  const files = change(planUpload(config, EMPTY_STORAGE).writes);
  await writeStorage(findEspruino(), folder, [
    beforeLoader(CHIP_STAND_INS + serialStandIn(wire.path) + standIns),
    ...files,
  ]);
  const boot = () => {
    let [output, asked] = ["", 0];
    for (const name of readdirSync(folder)) if (name.endsWith(".js")) rmSync(join(folder, name));
    const board = startInterpreter(findEspruino(), folder, (line) => (output += `${line}\n`));
    t.teardown(async () => {
      board.end();
      await board.ended;
    });
    const printed = (pattern) =>
      until(pattern, () => output.match(pattern)).catch((error) => t.fail(`${error}\n${output}`));
    const evaluate = async (expression) => {
      board.run(`print("value", ${++asked}, JSON.stringify(${expression}))`);
      return JSON.parse((await printed(new RegExp(`value ${asked} (.*)`)))[1]);
    };
    return { ...board, printed, evaluate };
  };
  return { boot, wire, tcp };
}

test("a crash stops the leased motor, and the next boot knows why", async (t) => {
  const { boot, wire, tcp } = await install(t, { status: { led: 2 } });
  const board = boot();
  await board.printed(/ready/);
  await exchange(t, tcp, write(GO(1), 500));
  t.like(await board.evaluate(REPORT), { state: "ready", leases: 1, counters: [1, 1] });
  board.run(`setTimeout(() => { throw new Error("boom"); }, 0)`);
  // Under the stand-ins, a restart ends the process.
  await board.ended;
  t.true(wire.heard.includes(MS_1), wire.heard);
  const next = boot();
  await next.printed(/ready/);
  t.like(await next.evaluate(REPORT), { restartReason: "uncaught Error: boom", leases: 0 });
});

test("a core that throws is bypassed with EX", async (t) => {
  // The core's first stop is an MS.
  const standIns = `Serial2.write = (function (write, text) {
    if (text.indexOf(":011001C0") === 0) throw new Error("the write failed");
    write.call(Serial2, text);
  }).bind(undefined, Serial2.write);`;
  const { boot, wire, tcp } = await install(t, {}, { standIns });
  const board = boot();
  await board.printed(/ready/);
  await exchange(t, tcp, write(GO(1), 500));
  board.run(`throw new Error("broken")`);
  await board.printed(/fault: uncaught Error: broken/);
  await until("three of EX", () => wire.heard.endsWith(EX.repeat(3)));
  t.false(wire.heard.includes(MS_1));
});

test("any SSID and password arrive byte for byte, and losing Wi-Fi stops the motor", async (t) => {
  const wifi = { ssid: 'Büro "3" \\ 工场 🤖', password: '");quit();//\\x41${1}`é\u2028' };
  const standIns = `require("Wifi").connect = (function (connect, ssid, options) {
    global.attempts = (global.attempts || []).concat([[btoa(ssid), btoa(options.password)]]);
    connect();
  }).bind(undefined, require("Wifi").connect);`;
  const { boot, wire, tcp } = await install(t, { wifi }, { standIns });
  const board = boot();
  await board.printed(/ready/);
  await exchange(t, tcp, write(GO(1), 500));
  board.run(`require("Wifi").getIP = () => ({ ip: attempts.length > 1 ? "127.0.0.1" : "0.0.0.0" })`);
  await board.printed(/joining: LINK_LOST[^]*ready/);
  await until("the stop", () => wire.heard.includes(MS_1));
  const credentials = [wifi.ssid, wifi.password].map((text) => Buffer.from(text).toString("base64"));
  t.deepEqual(await board.evaluate("attempts"), [credentials, credentials]);
});

test("the console can ask the controller, and halt the bridge", async (t) => {
  const board = (await install(t, {})).boot();
  await board.printed(/ready/);
  board.run(`roboteqBridge.ask(atob("${read(BATTERY_VOLTS).toString("base64")}"), (text) => print("got", btoa(text)))`);
  const [, reply] = await board.printed(/got (\S+)/);
  t.regex(Buffer.from(reply, "base64").toString("hex"), /^123400000007010404[0-9a-f]{8}$/);
  t.is((await board.evaluate(`${HALT} || ${REPORT}`)).state, "halted");
  // No timer and no socket is left.
  await board.ended;
});

test("with damaged settings it says so, and closes the Telnet console", async (t) => {
  const change = (files) =>
    files.map((file) => (file.name.startsWith("settings") ? { ...file, content: Buffer.from("{}") } : file));
  const standIns = `Modules.addCached("TelnetServer", "exports.setOptions = (options) => print('telnet', options.mode)");`;
  const board = (await install(t, {}, { change, standIns })).boot();
  await board.printed(/telnet off[^]*fault: the program or its settings are missing or damaged/);
  t.like(await board.evaluate(REPORT), { state: "fault", hasWifi: true });
});

test("a frame longer than the board keeps is refused, and the next one is served", async (t) => {
  const { boot, tcp } = await install(t, {});
  await boot().printed(/ready/);
  const socket = connect({ port: tcp, host: "127.0.0.1", noDelay: true });
  t.teardown(() => socket.destroy());
  let received = "";
  socket.on("data", (chunk) => (received += hex(chunk)));
  const long = Buffer.from(tcpFrame(7, writeMessage(1, GO(1), ...Array(50).fill(1))));
  // The pauses let each piece arrive alone, the last two beyond the end of the buffer.
  for (const piece of [long.subarray(0, 40), long.subarray(40, 100), long.subarray(100), read(BATTERY_VOLTS)]) {
    socket.write(piece);
    await sleep(100);
  }
  await until("both replies", () => received.length >= 2 * (9 + 13));
  t.regex(received, /^000700000003019003123400000007010404/);
});
