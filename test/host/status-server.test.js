import { once } from "node:events";
import net from "node:net";
import test from "ava";
import { HostBridge } from "../../src/host/bridge.ts";
import { Log } from "../../src/host/log/log.ts";
import { parseConfig } from "../../src/config/load.ts";
import { simulatedLine } from "../../src/simulator/line.ts";
import { UserError } from "../../src/user-error.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { EX, tcpFrame, write } from "../support/frames.js";
import { freePort, until } from "../support/processes.js";
import { BATTERY_VOLTS, read } from "../support/sandbox/requests.js";

async function startBridge(t, http) {
  const listen = { tcp: await freePort(), http: http ?? (await freePort()), maxClients: 1 };
  const sections = { listen, wifi: { password: "open sesame" }, bus: { timeoutMs: 10000 }, table: { read: ["V:2"] } };
  const bridge = new HostBridge(
    parseConfig(sections, "host", "test"),
    simulatedLine([new SimulatedController()]),
    new Log({ backlog: 0, write() {} }, "text"),
  );
  t.teardown(() => bridge.halt().then(() => bridge.close()));
  await bridge.listen();
  return { bridge, listen, get: (path, options) => fetch(`http://127.0.0.1:${listen.http}${path}`, options) };
}

async function connect(t, port) {
  const socket = net.connect(port, "127.0.0.1").on("error", () => {});
  t.teardown(() => socket.destroy());
  await once(socket, "connect");
  return socket;
}

test("the page and the JSON are served, uncached and without the password", async (t) => {
  const { get } = await startBridge(t);
  const [page, json] = await Promise.all([get("/?from=bookmark"), get("/status.json")]);
  t.regex(page.headers.get("content-type"), /^text\/html/);
  t.is(json.headers.get("content-type"), "application/json");
  t.is(json.headers.get("cache-control"), "no-store");
  const texts = [await page.text(), await json.text()];
  t.notRegex(texts.join(), /sesame/);
  t.regex(texts[0], /default-src 'none'; script-src 'sha256-/);
  const { bridge, table } = JSON.parse(texts[1]);
  t.true(table[0].value > 20 && table[0].value < 30);
  t.true(bridge.freeBytes > 0);
});

test("only a GET of the JSON reads the table", async (t) => {
  const { get } = await startBridge(t);
  const statusOf = async (path, method) => (await get(path, { method })).status;
  t.is(await statusOf("/", "HEAD"), 200);
  t.is(await statusOf("/status.json", "HEAD"), 200);
  t.is(await statusOf("/status.json", "POST"), 405);
  t.is(await statusOf("/index.html", "GET"), 200);
  t.is(await statusOf("/favicon.ico", "GET"), 404);
  t.regex(await (await get("/constructor")).text(), /^There is only .*\/metrics here/);
  t.is((await (await get("/status.json")).json()).counters.framesSent, 2);
});

test("/metrics has the counters and each motor's state, and events have their client's address and a time", async (t) => {
  const { get, listen } = await startBridge(t);
  const client = await connect(t, listen.tcp);
  client.write(Buffer.from(tcpFrame(1, write(1, EX, 1))));
  await once(client, "data");
  const response = await get("/metrics");
  t.regex(response.headers.get("content-type"), /^text\/plain; version=0.0.4/);
  const lines = (await response.text()).replaceAll("roboteq_bridge_", "").split("\n");
  const expected = [
    "# TYPE frames_sent_total counter",
    "requests_total 1",
    'motor_state{unit="1",channel="1"} 3',
    'controller_fault_flags{unit="1"} 16',
  ];
  t.deepEqual(
    expected.filter((line) => !lines.includes(line)),
    [],
  );
  const { address, time } = (await (await get("/status.json")).json()).events.at(-1);
  t.is(address, `127.0.0.1:${client.localPort}`);
  t.true(Math.abs(Date.parse(time) - Date.now()) < 120000);
});

test("browsers share sweeps", async (t) => {
  const { get } = await startBridge(t);
  const began = performance.now();
  const answers = await Promise.all(Array.from({ length: 20 }, async () => (await get("/status.json")).json()));
  const mostSweeps = 1 + (performance.now() - began) / 500;
  t.true(answers.every(({ table, counters }) => table[0].value > 20 && counters.framesSent <= 2 * mostSweeps));
});

test("silent browsers are bounded in number and in time, and take no Modbus client's place", async (t) => {
  const { listen, get } = await startBridge(t);
  const client = await connect(t, listen.tcp);
  const browsers = [];
  while (browsers.length < 40) browsers.push((await connect(t, listen.http)).resume());
  const open = () => browsers.filter((socket) => !socket.destroyed).length;
  await until("the surplus to be closed", () => open() === 32);
  client.write(read(BATTERY_VOLTS));
  t.is((await once(client, "data"))[0].length, 13);
  await until("the rest to be closed", () => open() === 0);
  t.is((await get("/")).status, 200);
});

test("a request that is not HTTP gets 400, and the server carries on", async (t) => {
  const { listen, get } = await startBridge(t);
  const socket = await connect(t, listen.http);
  socket.write(read(BATTERY_VOLTS));
  t.regex(String(await once(socket, "data")), /^HTTP\/1.1 400/);
  t.is((await get("/status.json")).status, 200);
});

/** Sends `parts` one by one, and gives all that comes back before the connection closes. */
async function exchange(t, port, ...parts) {
  const socket = await connect(t, port);
  let answer = "";
  const closed = new Promise((done) => socket.on("data", (chunk) => (answer += chunk)).on("close", done));
  for (const part of parts) await new Promise((done) => socket.write(part, () => setImmediate(done)));
  socket.end();
  await closed;
  return answer;
}

test("of pipelined requests only the first is read, and one that comes in parts is put together", async (t) => {
  const { listen } = await startBridge(t);
  const request = "GET /status.json HTTP/1.1\r\nHost: x\r\n\r\n";
  for (const parts of [[request.repeat(500)], [...request]]) {
    t.deepEqual((await exchange(t, listen.http, ...parts)).match(/HTTP\/1\.1 \d+/g), ["HTTP/1.1 200"]);
  }
});

test("a head without end is cut off, and half a request gets nothing", async (t) => {
  const { listen } = await startBridge(t);
  t.regex(await exchange(t, listen.http, `GET / HTTP/1.1\r\nCookie: ${"x".repeat(20000)}`), /^HTTP\/1.1 431/);
  t.is(await exchange(t, listen.http, "GET / HT"), "");
});

test("stopping the bridge closes the port", async (t) => {
  const { bridge, get } = await startBridge(t);
  t.is((await get("/")).status, 200);
  await bridge.halt();
  await t.throwsAsync(get("/"));
});

test("a busy port gets one line with the remedy", async (t) => {
  const { listen } = await startBridge(t);
  await t.throwsAsync(startBridge(t, listen.http), {
    instanceOf: UserError,
    message: /^[^\n]*another program[^\n]*--http\.$/,
  });
});
