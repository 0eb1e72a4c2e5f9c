// `serve`'s log, and who may write.
import { closeSync, existsSync, openSync, readFileSync } from "node:fs";
import { acknowledgement, CG, EX, exceptionReply, MS, QUERY, read, valueReply, write } from "../support/frames.js";
import { testWith } from "../support/peers.js";
import { runCli, until, writeConfig } from "../support/processes.js";
import { PtyController } from "../support/pty-controller.js";
import { connectClient, openSocket, startServe } from "../support/serving.js";

const test = testWith("socat");
/** Only Linux has all of 127.0.0.0/8, /proc and /dev/full. */
const linuxTest = existsSync("/proc/net/tcp") ? test : () => {};
const VOLTS = read(1, QUERY.V + 2);
const MOVE = write(1, CG + 2, 500);

async function startRig(t, config, args = [], options = {}) {
  const controller = await PtyController.start(t);
  const serve = await startServe(t, controller.path, config, { args, ...options });
  const entries = () => (serve.output.match(/^\{.*\n/gm) ?? []).map((line) => JSON.parse(line));
  const logged = (name) => until(name, () => entries().find(({ event }) => event === name));
  return { controller, serve, entries, logged };
}

test("the log tells who came and went, why a motor was stopped, and how the bridge ended", async (t) => {
  const { serve, logged, entries } = await startRig(t, { failsafe: { timeoutMs: 100 } }, ["--log", "json"]);
  const socket = await openSocket(t, serve.port);
  const client = `127.0.0.1:${socket.localPort}`;
  t.like(await logged("clientConnected"), { level: "info", client, mayWrite: true });
  socket.end();
  t.like(await logged("clientLeft"), { client, cause: "closed" });

  await (
    await connectClient(t, serve.port)
  )(MOVE);
  const silence = await logged("driverSilent");
  const driver = entries().findLast(({ event }) => event === "clientConnected").client;
  t.like(silence, { level: "warn", unit: 1, client: driver });
  t.regex(silence.message, /^Fail-safe on unit 1: stop \(MS\) of motor 2, because the client .* fell silent or left\./);
  serve.child.kill("SIGTERM");
  await serve.exited;
  t.like(entries().at(-1), { event: "ended", level: "info", unconfirmed: [] });
  t.false(entries().some(({ level }) => level === "trace"));
});

test("--trace shows the frames, and an exception that never reached the line", async (t) => {
  const { serve } = await startRig(t, {}, ["--trace"]);
  const ask = await connectClient(t, serve.port);
  await ask(VOLTS);
  await ask(read(1, QUERY.V + 2, 4));
  await serve.printed(/trace Client 127\.0\.0\.1:\d+ gets exception 03 \(IllegalDataValue\) for unit 1\.\n/);
  t.regex(serve.output, /ms > unit 1 {2}read V:2 +:010421A2000236\n.* ms < unit 1 {2}V:2 = 861\.0 V +:/);
});

test("a log that nobody reads holds up neither requests nor the end", async (t) => {
  const { controller, serve } = await startRig(t, {}, ["--trace", "--log", "json"]);
  serve.child.stderr.pause();
  const socket = await openSocket(t, serve.port);
  const refused = Buffer.from([0, 1, 0, 0, 0, 6, ...read(1, QUERY.V + 2, 4)]);
  // A line each, and several times what the pipe and the log can hold.
  const count = 10000;
  socket.resume().write(Buffer.concat(Array(count).fill(refused)));
  await until("the replies", () => socket.bytesRead === 9 * count);
  t.deepEqual(await (await connectClient(t, serve.port))(MOVE), acknowledgement(MOVE));
  serve.child.kill("SIGTERM");
  await until("the end", () => serve.child.exitCode !== null);
  t.is(serve.child.exitCode, 0);
  t.deepEqual(controller.heard, [MOVE, write(1, MS, 2)]);
  serve.child.stderr.resume();
});

linuxTest("a log on a full disk does not end the bridge", async (t) => {
  const full = openSync("/dev/full", "w");
  t.teardown(() => closeSync(full));
  const { serve } = await startRig(t, {}, ["--trace"], { stdio: ["ignore", "pipe", full] });
  const ask = await connectClient(t, serve.port);
  for (let i = 0; i < 3; i++) t.deepEqual(await ask(VOLTS), valueReply(1, QUERY.V + 2));
});

linuxTest("a client outside listen.allow may read and stop, and nothing else", async (t) => {
  const { controller, serve } = await startRig(t, { listen: { allow: ["127.0.0.2"] } });
  const outsider = await connectClient(t, serve.port, "127.0.0.1", "127.0.0.3");
  const driver = await connectClient(t, serve.port, "127.0.0.1", "127.0.0.2");
  t.deepEqual(await outsider(MOVE), exceptionReply(MOVE, 1));
  const allowed = [VOLTS, write(1, MS, 2), write(1, EX, 1)];
  for (const request of allowed) await outsider(request);
  await driver(MOVE);
  t.deepEqual(controller.heard, [...allowed, MOVE]);
  await serve.printed(/Client 127\.0\.0\.3:\d+ has connected\. It is not in listen\.allow/);
});

test("emulate, which cannot honour listen.allow, refuses it", async (t) => {
  const { code, stderr } = await runCli(["emulate", "-c", writeConfig(t, { listen: { allow: [] } })]);
  t.is(code, 2);
  t.regex(stderr, /listen\.allow works only with serve/);
});

linuxTest("a client's connection has a keep-alive timer", async (t) => {
  const { serve } = await startRig(t);
  const { localPort } = await openSocket(t, serve.port);
  await serve.printed(/has connected/);
  const [near, far] = [serve.port, localPort].map((port) => port.toString(16).toUpperCase().padStart(4, "0"));
  t.regex(readFileSync("/proc/net/tcp", "latin1"), RegExp(`:${near} \\w+:${far} 01 \\S+ 02:`));
});

test("serial.de earns a warning, since serve drives no pin, and so does a cycle that outlasts the lease", async (t) => {
  const controller = await PtyController.start(t);
  const cycle = { table: { write: ["CG:1"] }, failsafe: { timeoutMs: 1000 } };
  const serve = await startServe(t, controller.path, { serial: { path: controller.path, de: "D4" }, ...cycle });
  await t.notThrowsAsync(serve.printed(/warn {2}serial\.de is for a board.*must switch direction by itself/));
  await t.notThrowsAsync(serve.printed(/warn {2}failsafe\.timeoutMs is 1000, .* Raise it to 30300\./));
});
