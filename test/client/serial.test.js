// The core that the client runs on a serial port.
import test from "ava";
import { RoboteqClient } from "../../src/index.ts";
import { clientRig, TIMEOUT_MS, WIRE_MS } from "../support/client-rig.js";

const SPEED = { controller: { mode: "speed" } };

/** Answers each frame from now on, 5 ms later. */
async function play(rig, ms, answered = rig.frames.length) {
  for (let passed = 0; passed < ms; passed += 5) {
    await rig.wait(5);
    if (answered < rig.frames.length) await rig.answer(answered++);
  }
}

test("a silent program's motor is stopped only if it has asked for the fail-safe", async (t) => {
  for (const [failsafe, stops] of [
    [undefined, []],
    [true, ["CG:1=0", "MS=1"]],
  ]) {
    const rig = await clientRig("ascii", { config: SPEED, failsafe });
    rig.ask("CG:1", 500);
    await play(rig, 1500, 0);
    t.deepEqual(rig.sent(), ["CG:1=500", ...stops]);
  }
});

test("so it is when the client is closed", async (t) => {
  for (const failsafe of [false, true]) {
    const rig = await clientRig("ascii", { failsafe });
    rig.ask("CG:1", 500);
    await rig.answer();
    await Promise.all([play(rig, 100), rig.client.close()]);
    t.deepEqual([rig.sent().slice(1), rig.timersLeft()], [failsafe ? ["MS=1"] : [], 0]);
  }
});

test("with the fail-safe it has the configuration's arming, and without it only the table", async (t) => {
  const config = { ...SPEED, failsafe: { arming: true }, table: { read: ["STATE:1", "V:2"], write: ["CG:1"] } };
  for (const [failsafe, state] of [
    [true, "locked"],
    [false, "driven"],
  ]) {
    const rig = await clientRig("ascii", { config, failsafe });
    const [values] = await Promise.all([rig.client.exchange({ "CG:1": 500 }), play(rig, 200, 0)]);
    t.deepEqual([values["STATE:1"], rig.sent().includes("CG:1=500")], [state, !failsafe]);
  }
});

test("one request may wait for longer than the others, or for less long", async (t) => {
  const rig = await clientRig("ascii");
  const saved = rig.ask("EES", 0, { timeoutMs: 3000 });
  await rig.wait(2900);
  await rig.answer();
  const hasty = rig.ask("3/FF", undefined, { timeoutMs: 50 });
  rig.ask("EX", 1);
  await rig.wait(50 + WIRE_MS);
  t.deepEqual([saved, hasty.error.name, rig.sent().at(-1)], [{ bits: undefined }, "TimeoutError", "EX=1"]);
  await rig.answer();
  const usual = rig.ask("2/FF");
  await rig.wait(TIMEOUT_MS + WIRE_MS);
  t.is(usual.error.message, "Reading address 8768 from unit 2 got no reply from there in 500 ms.");
});

test("a stop that is owed when the port goes is sent when it is back, and is given up in the end", async (t) => {
  for (const returnsAfterMs of [5000, 100_000]) {
    const rig = await clientRig("ascii", { failsafe: true });
    rig.ask("CG:1", 500);
    await rig.answer();
    rig.refusal = new Error("no such device");
    rig.links[0].onEnd();
    await rig.wait(returnsAfterMs);
    rig.refusal = undefined;
    await play(rig, 1100);
    t.deepEqual([rig.sent().slice(1), rig.timersLeft()], returnsAfterMs > 60_000 ? [[], 0] : [["MS=1"], 1]);
  }
});

test("the fail-safe cannot be asked of a network, nor of a configuration that turns it off", (t) => {
  t.throws(() => new RoboteqClient("192.0.2.7", { failsafe: true }), { message: /^failsafe is for a serial port/ });
  const config = { failsafe: { action: "off" } };
  t.throws(() => new RoboteqClient("COM3", { config, failsafe: true }), { message: /its action is "off"/ });
});

test("a stop that gets no reply rejects, and is repeated by the core alone until it is heard", async (t) => {
  const rig = await clientRig("ascii");
  const stop = rig.ask("MS", 1);
  await rig.wait(1000);
  t.deepEqual([stop.error.name, rig.sent()], ["TimeoutError", ["MS=1"]]);
  await play(rig, 3000);
  rig.ask("CG:1", 7);
  await play(rig, 6000, 2);
  t.deepEqual(rig.sent(), ["MS=1", "MS=1", "CG:1=7"]);
});

test("every request is tried: for a unit that has been silent, an address that was, or one that is no query's", async (t) => {
  const rig = await clientRig("ascii");
  rig.ask("CG:1", 300);
  await rig.answer();
  for (let i = 0; i < 6; i++) rig.ask("A:1");
  await rig.wait(10_000);
  t.is(rig.sent().filter((text) => text === "A:1").length, 6);
  const answered = rig.frames.length;
  rig.ask("CG:1", 0);
  await Promise.all([rig.client.readAddress(256), play(rig, 100, answered)]);
  t.deepEqual(rig.sent().slice(answered), ["CG:1=0", "DS"]);
});

test("a setpoint that the core has no time for leaves no motor on the old one", async (t) => {
  const rig = await clientRig("ascii", { guardMs: 2000 });
  await rig.wait(2000);
  rig.ask("CG:1", 300);
  await rig.answer();
  rig.ask("VAR:1", 1);
  await rig.wait(600);
  const zero = rig.ask("CG:1", 0);
  await rig.wait(1100);
  t.deepEqual([zero.error.name, rig.sent().at(-1)], ["CancelledError", "MS=1"]);
});
