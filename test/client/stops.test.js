// The bridge's rules for motion, in the client's own queue.
import test from "ava";
import { RoboteqClient } from "../../src/client/client.ts";
import { clientRig, GUARD_MS, TIMEOUT_MS } from "../support/client-rig.js";

const writes = (rig) => rig.sent().filter((request) => request.includes("="));

async function answerFrom(rig, first) {
  for (let nth = first; nth < rig.frames.length; nth++) await rig.answer(nth);
}

test("EX goes ahead of the stops that wait, and SFT cancels its channel's motion", async (t) => {
  const rig = await clientRig("rtu+tcp");
  rig.ask("FF");
  const overtaken = rig.ask("CG:2", 5);
  rig.ask("CG:1", 6);
  rig.ask("SFT", 2);
  rig.ask("2/EX", 1);
  await answerFrom(rig, 0);
  t.deepEqual(rig.sent(), ["FF", "2/EX=1", "SFT=2", "CG:1=6"]);
  t.regex(overtaken.error.message, /a stop overtook it/);
});

for (const mode of ["tcp", "ascii"]) {
  test(`${mode}: no number of stops keeps another one out`, async (t) => {
    const rig = await clientRig(mode);
    const stops = [...Array.from({ length: 600 }, () => rig.ask("MS", 1)), rig.ask("MS", 2)];
    await answerFrom(rig, 0);
    t.true(stops.every((stop) => "bits" in stop));
    t.deepEqual(rig.sent(), ["MS=1", "MS=2", "MS=1"]);
  });
}

test("an unanswered stop is repeated, and later motion waits until it is heard", async (t) => {
  const rig = await clientRig("tcp");
  const stop = rig.ask("MS", 1);
  await rig.wait(TIMEOUT_MS);
  t.is(stop.error.name, "TimeoutError");
  rig.ask("CG:1", 7);
  await rig.wait(GUARD_MS);
  t.deepEqual(rig.sent(), ["MS=1", "MS=1"]);
  await answerFrom(rig, 1);
  await rig.wait(60_000);
  t.deepEqual(rig.sent(), ["MS=1", "MS=1", "CG:1=7"]);
});

test("a stop outlasts a connection that cannot be made, and an abort", async (t) => {
  const rig = await clientRig("tcp");
  rig.links[0].onEnd();
  rig.refusal = new Error("refused");
  const abort = new AbortController();
  const stop = rig.ask("EX", 1, abort.signal);
  abort.abort("impatient");
  await rig.wait(3000);
  t.deepEqual([stop, rig.sent()], [{ error: "impatient" }, []]);
  rig.refusal = undefined;
  await rig.wait(1000);
  t.deepEqual(rig.sent(), ["EX=1"]);
});

test("a stop for a silent unit lets other units be served, and is given up in the end", async (t) => {
  const rig = await clientRig("tcp");
  rig.ask("2/MS", 1);
  const motion = rig.ask("CG:1", 9);
  await rig.wait(TIMEOUT_MS);
  await rig.answer();
  t.true("bits" in motion);
  await rig.wait(600_000);
  t.deepEqual([rig.sent().filter((request) => request === "2/MS=1").length, rig.timersLeft()], [16, 0]);
});

test("an exception ends a stop, since a bridge keeps it; closing ends the repeats", async (t) => {
  const rig = await clientRig("tcp");
  rig.ask("MS", 1);
  await rig.hear(rig.frame(0, "01 90 0b"));
  await rig.wait(5000);
  rig.ask("MS", 2);
  await rig.wait(TIMEOUT_MS);
  await rig.client.close();
  t.deepEqual([rig.sent(), rig.timersLeft()], [["MS=1", "MS=2"], 0]);
});

test("a full queue takes the newest setpoint in place of older ones, but no relative move", async (t) => {
  const rig = await clientRig("tcp");
  const older = Array.from({ length: 256 }, (_, i) => (i === 100 ? rig.ask("CG:1", 900) : rig.ask("FF")))[100];
  rig.ask("FF");
  const calls = [older, rig.ask("CG:1", 0), rig.ask("S:2", 3), rig.ask("PR:3", 4)];
  await answerFrom(rig, 0);
  t.deepEqual(writes(rig), ["CG:1=0", "S:2=3"]);
  t.deepEqual(
    calls.map(({ error }) => error?.name),
    [undefined, undefined, undefined, "CancelledError"],
  );
});

for (const [isMixed, stops] of [
  [false, ["MS=1"]],
  [true, ["MS=1", "MS=2"]],
]) {
  test(`a motor whose newest setpoint waited too long gets ${stops.join(" and ")}`, async (t) => {
    const rig = await clientRig("tcp", { mixed: isMixed });
    rig.ask("CG:1", 500);
    await rig.answer();
    for (let i = 0; i < 3; i++) rig.ask("FF");
    const zero = rig.ask("CG:1", 0);
    await rig.wait(1000);
    t.regex(zero.error.message, /its motor is being stopped/);
    t.deepEqual(writes(rig), ["CG:1=500", ...stops]);
  });
}

test("a setpoint that waited too long causes no stop while a newer one waits", async (t) => {
  const rig = await clientRig("tcp");
  rig.ask("CG:1", 500);
  await rig.answer();
  for (let i = 0; i < 3; i++) rig.ask("FF");
  rig.ask("CG:1", 400);
  await rig.wait(900);
  rig.ask("CG:1", 300);
  await rig.wait(600);
  t.deepEqual(writes(rig), ["CG:1=500", "CG:1=300"]);
});

test("a value that looks word-swapped is refused before anything is opened", async (t) => {
  const client = new RoboteqClient("./no-such-port", { profile: "v2" });
  for (const [name, index] of Object.entries({ CG: 1, S: 1, MS: 0, SFT: 0 })) {
    await t.throwsAsync(client.writeRaw(name, index, 1 << 16), { name: "InvalidRequestError" });
  }
});

test("in mixed mode a stop of either channel goes to both, and cancels the motion that waits for both", async (t) => {
  const rig = await clientRig("tcp", { mixed: true });
  rig.ask("FF");
  const steering = rig.ask("CG:2", 300);
  rig.ask("MS", 1);
  await answerFrom(rig, 0);
  t.deepEqual([writes(rig), steering.error.name], [["MS=1", "MS=2"], "CancelledError"]);
});

test("a motor whose newest setpoint is aborted is stopped, and an older caller's abort changes nothing", async (t) => {
  for (const [aborted, last] of ["CG:1=100", "MS=1"].entries()) {
    const rig = await clientRig("tcp");
    const aborts = [new AbortController(), new AbortController()];
    rig.ask("CG:1", 500);
    rig.ask("CG:1", 300, aborts[0].signal);
    rig.ask("CG:1", 100, aborts[1].signal);
    aborts[aborted].abort();
    await answerFrom(rig, 0);
    t.deepEqual(writes(rig), ["CG:1=500", last]);
  }
});

test("the newest setpoint goes in the turn of the oldest that waits, and its outcome is theirs", async (t) => {
  const rig = await clientRig("tcp");
  rig.ask("FF");
  const calls = Array.from({ length: 50 }, (_, i) => [
    rig.ask("CG:1", 1 + i),
    rig.ask("CG:2", -1 - i),
    rig.ask("A:1"),
  ]).flat();
  await answerFrom(rig, 0);
  t.deepEqual([rig.sent().slice(0, 3), writes(rig).length], [["FF", "CG:1=50", "CG:2=-50"], 2]);
  t.true(calls.every((call) => "bits" in call));
});

test("it passes no other motion for its motor and replaces no zero, and no release outlives a later stop", async (t) => {
  for (const [asked, sent] of [
    ["P:1=1 PR:1=2 P:1=3 P:1=4", "P:1=1 PR:1=2 P:1=4"],
    ["CG:1=1 S:1=2 CG:1=3 S:1=4 CG:1=5", "CG:1=1 S:1=2 S:1=4 CG:1=5"],
    ["CG:1=7 CG:1=0 CG:1=8 CG:1=9", "CG:1=0 CG:1=9"],
    ["MG=1 MS=1", "MS=1"],
  ]) {
    const rig = await clientRig("tcp");
    rig.ask("FF");
    for (const [name, raw] of asked.split(" ").map((write) => write.split("="))) rig.ask(name, Number(raw));
    await answerFrom(rig, 0);
    t.is(writes(rig).join(" "), sent);
  }
});
