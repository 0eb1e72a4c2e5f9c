// A bridge run from a file that was written for release 1: its addresses, its routes and its status keys.
import { readFileSync } from "node:fs";
import test from "ava";
import { settingsFrom } from "../../dist/index.js";
import * as frames from "../support/frames.js";
import { testWith } from "../support/peers.js";
import { until } from "../support/processes.js";
import { openSocket } from "../support/serving.js";
import { COUNTERS, serveTheFile, swapWords } from "./serving.js";

const { acknowledgement, CG, EX, MG, MS, QUERY, read, rtuFrame, VAR, valueReply, write } = frames;
const FILE = readFileSync(new URL("version-1.json", import.meta.url), "utf8");
const OWN_UNIT = 200;

testWith("socat")("its units, table and fail-safe do what the file says", async (t) => {
  const { controller, serve, rtu, ask } = await serveTheFile(t, FILE);
  const volts = QUERY.V + 2;
  t.deepEqual(await ask(read(255, volts)), valueReply(255, volts));
  await ask(read(9, 7));
  await ask(read(OWN_UNIT, 0, 8));
  const table = [read(3, volts), read(4, QUERY.A + 1), read(3, 0x28a1), read(3, QUERY.FF)];
  t.deepEqual(controller.heard.splice(0), [read(3, volts), read(9, 7), ...table]);

  const socket = await openSocket(t, rtu, "localhost");
  socket.write(Uint8Array.from(rtuFrame(read(3, volts))));
  t.deepEqual([...(await until("the RTU reply", () => socket.read()))], rtuFrame(valueReply(3, volts)));
  controller.heard.length = 0;

  const entries = [[3, CG + 1, 500], [4, CG + 2, -5], [3, MS, 1], [3, EX, 1], [3, MG, 1], [3, VAR + 1, 70000]]; // prettier-ignore
  for (const [i, [unit, address, value]] of entries.entries()) {
    const request = write(OWN_UNIT, 1000 + 2 * i, value);
    t.deepEqual(await ask(request), acknowledgement(request));
    // The controller may resume the setpoint that it had before EX, so a stop follows MG.
    const frames = [write(unit, address, swapWords(value)), ...(address === MG ? [write(unit, MS, swapWords(1))] : [])];
    await until("its frames", () => controller.heard.length >= frames.length);
    t.deepEqual(controller.heard.splice(0), frames);
  }
  serve.child.kill("SIGTERM");
  t.deepEqual(await serve.exited, [0, null]);
  t.deepEqual(controller.heard, [write(4, EX, swapWords(1)), write(4, MS, swapWords(2))]);
});

testWith("socat")("the status keeps its routes and keys, and each counter its address", async (t) => {
  const { get, ask } = await serveTheFile(t, FILE);
  await ask(write(3, CG + 1, 0));
  await ask(read(3, QUERY.FF, 1));
  t.regex((await get("/")).headers.get("content-type"), /^text\/html/);
  const status = await (await get("/status.json")).json();
  t.like(status, {
    version: 1,
    bridge: { name: "rover-2", platform: "host", lastRestart: null },
    wifi: { ssid: null, rssi: null },
    serial: { path: "adapter", baud: 57600, format: "8N2", up: true },
    clients: { connected: 1, max: 4, readOnly: false },
    failsafe: { action: "estop", timeoutMs: 600000 },
    units: [{ unit: 3, state: "answering" }],
    leases: [{ unit: 3, channel: 1, stopping: false }],
    table: [
      { name: "V:2", unit: 3, address: 0, meaning: "Voltage", value: 0, symbol: "V", scale: 0.1, exception: null },
    ],
  });
  t.deepEqual([typeof status.bridge.software, typeof status.bridge.freeBytes], ["string", "number"]);
  t.is(status.table[3].flagNames[4], "emergency stop");
  t.deepEqual(Object.keys(status.counters).slice(0, COUNTERS.length), COUNTERS);

  const reply = Buffer.from(await ask(read(OWN_UNIT, 2000, 2 * COUNTERS.length)));
  const byAddress = Object.fromEntries(COUNTERS.map((name, i) => [name, reply.readUInt32BE(3 + 4 * i)]));
  // The page reads the flags and battery that the table lacks.
  const VITALS = 2;
  t.like(byAddress, { refusals: 1, connections: 1, framesSent: 5 + VITALS });
  for (const name of COUNTERS.filter((one) => !["requests", "replies", "uptimeSeconds"].includes(one))) {
    t.is(byAddress[name], status.counters[name], name);
  }
  t.is(byAddress.requests, status.counters.requests + 1);
});

test("the ends of its ranges are still allowed", (t) => {
  for (const sections of [
    { bus: { timeoutMs: 60000, guardMs: 60000, retries: 10 }, listen: { maxClients: 64, idleMs: 86400000 } },
    { bus: { timeoutMs: 10, guardMs: 0, retries: 0, broadcastMs: 0 }, listen: { idleMs: 100, readOnly: true } },
    { bus: { timeoutMs: 500 }, failsafe: { action: "off", timeoutMs: 10 } },
    { table: { read: Array(500).fill("FF"), write: Array(61).fill("MS") } },
  ]) {
    t.notThrows(() => settingsFrom(sections));
  }
});
