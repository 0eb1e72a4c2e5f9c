import { createHook } from "node:async_hooks";
import { once } from "node:events";
import { pathToFileURL } from "node:url";
import test from "ava";
import { createRig } from "../../src/testing/index.ts";
import { writeConfig } from "../support/processes.js";

const ARMED = {
  controller: { mode: "speed" },
  failsafe: { arming: true },
  table: { read: ["STATE:1", "CAUSE:1", "V:2"] },
};
const texts = (rig) => rig.frames.splice(0).map(({ text }) => text);
const nameOf = (request) => request.then(() => "ok").catch(({ name }) => name);

async function running(options) {
  const rig = createRig(ARMED, options);
  const client = rig.client();
  await client.arm(1);
  await client.write("CG", 1, 500);
  return { rig, client };
}

test("a request takes the time of the network and the line, and nothing else moves the clock", async (t) => {
  for (const [options, ms] of [
    [{}, 6],
    [{ networkMs: 20, frameMs: 10 }, 50],
    [{ platform: "board" }, 102],
  ]) {
    const rig = createRig({}, options);
    const client = rig.client();
    await client.connect();
    const before = rig.clock.now();
    await client.read("V", 2);
    await new Promise(setImmediate);
    t.is(rig.clock.now() - before, ms);
  }
});

test.serial("a run opens no socket, sets no timer, and is the same each time", async (t) => {
  const kinds = new Set();
  const hook = createHook({ init: (_, kind) => kinds.add(kind) }).enable();
  const run = async () => {
    const { rig, client } = await running();
    client.network.cut();
    await nameOf(client.read("FF"));
    await rig.advance(20_000);
    return [rig.frames, rig.events.map(({ at, text }) => [at, text])];
  };
  const runs = [await run(), await run()];
  hook.disable();
  t.deepEqual([...kinds].sort(), ["PROMISE", "TickObject"]);
  t.deepEqual(runs[0], runs[1]);
});

test("a cut network stops the motor a lease later, and the event names its client", async (t) => {
  const { rig, client } = await running();
  client.network.cut();
  texts(rig);
  await rig.advance(990);
  t.deepEqual([texts(rig), rig.motor(1).rpm], [[], 1500]);
  await rig.until(() => rig.motor(1).rpm === 0);
  t.deepEqual(texts(rig), ["CG:1=0", "MS=1"]);
  t.like(rig.events.at(-1), { name: "driverSilent", unit: 1 });
  t.is(rig.events.at(-1).client, client);
  t.is(await nameOf(client.read("FF")), "TimeoutError");
  client.network.restore();
  t.is(await nameOf(client.read("FF")), "ConnectionError");
  t.like(await client.exchange(), { "STATE:1": "locked", "CAUSE:1": "driver silent" });
});

test("a stalled network delivers late, on the same connection, and leaves other clients alone", async (t) => {
  const { rig, client } = await running();
  client.network.stall();
  const written = client.write("CG", 1, 100);
  await rig.advance(500);
  t.is((await rig.client().read("M", 1)).value, 500);
  client.network.restore();
  await written;
  t.is(rig.motor(1).setpoint, 100);
});

test("a cut line keeps a stop pending until it is restored", async (t) => {
  const { rig, client } = await running();
  rig.line.cut();
  await t.throwsAsync(client.stop(1), { code: 0x0b });
  await rig.advance(3000);
  t.is(rig.motor(1).rpm, 1500);
  rig.line.restore();
  await rig.until(() => rig.motor(1).rpm === 0, 10_000);
});

test("a test chooses which frames go wrong", async (t) => {
  const { rig, client } = await running();
  let tries = 0;
  rig.line.disturb(({ name }) => name === "V:2" && tries++ === 0 && { loseReply: true });
  texts(rig);
  t.deepEqual([(await client.read("V", 2)).unit, texts(rig)], ["V", ["V:2", "V:2"]]);
});

test("a bridge that is off sends no stop and takes no client, and stops the motors when it starts", async (t) => {
  const { rig, client } = await running();
  rig.switchBridgeOff();
  await t.throwsAsync(rig.client().connect(), { name: "ConnectionError", message: /no answer in 5 s/ });
  t.is(rig.motor(1).rpm, 1500);
  rig.switchBridgeOn();
  await rig.until(() => rig.motor(1).rpm === 0);
  t.is(await nameOf(client.read("FF")), "ConnectionError");
  await client.arm(1);
  rig.restartBridge();
  await nameOf(client.read("FF"));
  t.like(await client.exchange(), { "STATE:1": "locked", "CAUSE:1": "bridge started" });
});

test("the controllers are those of the configuration, unless a test lists its own", async (t) => {
  const file = writeConfig(t, { controller: { mode: "position", channels: 3 }, table: { write: ["2/CG:3"] } });
  for (const source of [file, pathToFileURL(file)]) {
    t.is(createRig(source).controller(2).state().channels[2].mode, "position tracking");
  }
  const rig = createRig({}, { controllers: [{ unit: 5, operatingMode: ["torque"], channels: 1 }] });
  t.is((await rig.client({ unit: 5 }).read("V", 2)).value, 24.6);
  t.deepEqual(texts(rig), ["5/V:2"]);
});

test("a program's sleeps and timers end only as time passes, in order", async (t) => {
  const rig = createRig();
  const { now, sleep, setTimeout, setInterval, clearInterval, clearTimeout } = rig.clock;
  const seen = [];
  const abort = new AbortController();
  const interval = setInterval(() => seen.push(`tick ${now()}`), 40);
  clearTimeout(setTimeout(() => seen.push("cleared"), 10));
  sleep(50, "slept").then((word) => seen.push(word) && sleep(50).then(() => seen.push(`again ${now()}`)));
  sleep(70, 0, abort).catch((reason) => seen.push(reason));
  await new Promise(setImmediate);
  abort.abort("aborted");
  await rig.advance(100);
  clearInterval(interval);
  t.is(await rig.until(sleep(500, "last")), "last");
  t.deepEqual([seen, now()], [["aborted", "tick 40", "slept", "tick 80", "again 100"], 600]);
});

test("a wait has its limit, and an error in a timer fails the advance", async (t) => {
  const rig = createRig();
  await t.throwsAsync(rig.until(new Promise(() => {}), 50), { message: /has not happened in 50 ms/ });
  rig.clock.setTimeout(() => JSON.parse("{"), 10);
  await t.throwsAsync(rig.advance(100), { instanceOf: SyntaxError });
  t.is(rig.clock.now(), 60);
});

test("a program that always has a request under way does not keep the clock running for ever", async (t) => {
  const rig = createRig({}, { networkMs: 500 });
  const client = rig.client();
  (async () => {
    for (;;) await client.read("FF");
  })();
  t.regex((await once(process, "warning"))[0].message, /requests alone have run it for ten minutes/);
  t.is(Math.round(rig.clock.now() / 60_000), 10);
  t.is((await rig.client().read("V", 2)).raw, 246);
});

test("a wrong option or name throws at once, and names itself", (t) => {
  const rig = createRig();
  for (const [action, message] of [
    [() => createRig({ failsafe: { armed: true } }), /"failsafe.armed" is not a known key/],
    [() => createRig({}, { frameMS: 5 }), /no option "frameMS". Did you mean "frameMs"/],
    [() => createRig({}, { controllers: [{ watchdog: 5 }] }), /no option "watchdog". Did you mean "watchdogMs"/],
    [() => createRig({}, { controllers: [{ operatingMode: "fast" }] }), /^operatingMode must be .* not "fast"/],
    [() => rig.client({ timeout: 5 }), /no option "timeout"/],
    [() => rig.controller(2), /no controller with unit 2. It has 1/],
    [() => rig.motor(3), /^channel must be .* 1 to 2, not 3/],
    [() => rig.motor(1).set({ stall: true }), /no condition "stall". Did you mean "stalled"/],
    [() => (rig.motor(1).stalled = true), /stalled/],
    [() => rig.controller().set({ faults: ["overheating"] }), /^Each of faults must be "overheat" or/],
    [() => rig.clock.setTimeout(100, () => {}), /^A timer takes a function, and then/],
    [() => rig.advance(), /^The time to advance by must be a number/],
  ]) {
    t.throws(action, { message });
  }
});
