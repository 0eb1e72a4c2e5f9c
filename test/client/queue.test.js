import test from "ava";
import { clientRig, GUARD_MS, SETTLE_MS, TIMEOUT_MS, WIRE_MS } from "../support/client-rig.js";

const errorNames = (...outcomes) => outcomes.map(({ error }) => error?.name);

async function answerAll(rig) {
  for (let nth = 0; nth < rig.frames.length; nth++) await rig.answer(nth);
}

for (const mode of ["tcp", "rtu+tcp", "ascii"]) {
  test(`${mode}: MS overtakes the queue and cancels its channel's motion`, async (t) => {
    const rig = await clientRig(mode);
    rig.ask("V:2");
    const waiting = [rig.ask("CG:1", 1), rig.ask("PR:1", 2), rig.ask("CG:2", 3), rig.ask("2/CG:1", 4), rig.ask("A:1")];
    rig.ask("MS", 1);
    t.deepEqual(rig.sent(), mode === "tcp" ? ["V:2", "MS=1"] : ["V:2"]);
    rig.ask("CG:1", 5);
    await answerAll(rig);
    t.deepEqual(rig.sent(), ["V:2", "MS=1", "CG:2=3", "2/CG:1=4", "A:1", "CG:1=5"]);
    t.deepEqual(errorNames(...waiting), ["CancelledError", "CancelledError", undefined, undefined, undefined]);
  });

  test(`${mode}: EX cancels all of its unit's motion, and a release`, async (t) => {
    const rig = await clientRig(mode);
    for (const name of ["VAR:1", "CG:1", "S:2", "MG", "VAR:2", "2/MG", "EX"]) rig.ask(name, 1);
    await answerAll(rig);
    t.deepEqual(rig.sent(), ["VAR:1=1", "EX=1", "VAR:2=1", "2/MG=1"]);
  });

  test(`${mode}: reconnecting replays nothing, and only a stop outlives the loss`, async (t) => {
    const rig = await clientRig(mode);
    const [sent, unsent] = [rig.ask("PR:1", 100), rig.ask("PR:1", 200)];
    rig.links[0].onEnd();
    await rig.wait(5000);
    t.like(sent.error, { name: "ConnectionError", wasSent: true });
    t.like(unsent.error, { name: "ConnectionError", wasSent: false });
    t.deepEqual([rig.links.length, rig.disconnects], [1, 1]);
    const stop = rig.ask("MS", 1);
    await rig.wait();
    await rig.answer();
    t.deepEqual([rig.sent(), rig.links.length, "bits" in stop], [["PR:1=100", "MS=1"], 2, true]);
  });

  test(`${mode}: closing lets a stop finish, fails the rest and leaves no timer`, async (t) => {
    const rig = await clientRig(mode);
    const calls = [rig.ask("MS", 1), rig.ask("MS", 2), rig.ask("CG:3", 1)];
    const closed = rig.client.close();
    calls.push(rig.ask("FF"));
    await answerAll(rig);
    await closed;
    t.deepEqual(errorNames(...calls), [undefined, undefined, "CancelledError", "CancelledError"]);
    t.deepEqual([rig.sent(), Boolean(rig.links[0].closed.discard), rig.timersLeft()], [["MS=1", "MS=2"], false, 0]);
  });
}

test("closing discards a command that may still be on its way, but not a stop", async (t) => {
  for (const [name, discard] of Object.entries({ "CG:1": true, MS: false })) {
    const rig = await clientRig("tcp");
    rig.ask("VAR:1", 1);
    await rig.answer();
    rig.ask(name, 1);
    await rig.wait(TIMEOUT_MS);
    await rig.client.close();
    t.deepEqual(rig.links[0].closed, { discard });
  }
});

test("a stop that waits gets a new connection", async (t) => {
  const rig = await clientRig("rtu+tcp");
  rig.ask("FF");
  rig.ask("EX", 1);
  rig.links[0].onEnd();
  await rig.wait();
  t.deepEqual([rig.sent(), rig.links.length], [["FF", "EX=1"], 2]);
});

test("a stop does not wait for the guard, and a late exception is not its reply", async (t) => {
  const rig = await clientRig("ascii");
  rig.ask("CG:1", 500);
  await rig.wait(TIMEOUT_MS + WIRE_MS);
  const stop = rig.ask("MS", 1);
  t.deepEqual(rig.sent(), ["CG:1=500", "MS=1"]);
  await rig.hear(rig.frame(0, "01 90 04"));
  t.deepEqual(stop, {});
  await rig.answer(1);
  await rig.wait(SETTLE_MS);
  t.true("bits" in stop);
});

test("the late acknowledgement of one channel's stop does not pass for another's", async (t) => {
  const rig = await clientRig("ascii");
  rig.ask("MS", 1);
  const second = rig.ask("MS", 2);
  await rig.wait(TIMEOUT_MS);
  await rig.answer(0);
  await rig.wait(GUARD_MS);
  t.deepEqual([second, rig.sent()], [{}, ["MS=1", "MS=2"]]);
});

test("motion that has waited a second is not sent, while other commands are", async (t) => {
  const rig = await clientRig("tcp");
  for (let i = 0; i < 3; i++) rig.ask("FF");
  const calls = [rig.ask("CG:1", 500), rig.ask("MG", 1), rig.ask("VAR:1", 1)];
  await rig.wait(3 * TIMEOUT_MS);
  t.deepEqual(errorNames(...calls), ["CancelledError", "CancelledError", undefined]);
  t.deepEqual(rig.sent(), ["FF", "FF", "FF", "VAR:1=1"]);
});

test("a request aborted before its turn is never sent", async (t) => {
  const rig = await clientRig("tcp");
  const abort = new AbortController();
  const calls = [rig.ask("CG:1", 1, AbortSignal.abort("early")), rig.ask("FF"), rig.ask("CG:1", 2, abort.signal)];
  abort.abort("late");
  await answerAll(rig);
  t.deepEqual([calls, rig.sent()], [[{ error: "early" }, { bits: 0 }, { error: "late" }], ["FF"]]);
});

test("the queue has a bound, which does not hold up a stop", async (t) => {
  const rig = await clientRig("tcp");
  const reads = Array.from({ length: 258 }, () => rig.ask("FF"));
  rig.ask("EX", 1);
  await rig.wait();
  t.deepEqual(errorNames(...reads.slice(-2)), [undefined, "CancelledError"]);
  t.deepEqual(rig.sent(), ["FF", "EX=1"]);
});

test("a connection that cannot be made fails what waits, and the next request tries again", async (t) => {
  const rig = await clientRig("tcp");
  rig.links[0].onEnd();
  rig.refusal = new Error("refused");
  const calls = [rig.ask("CG:1", 1), rig.ask("V:2")];
  await rig.wait();
  t.deepEqual(calls, [{ error: rig.refusal }, { error: rig.refusal }]);
  rig.refusal = undefined;
  rig.ask("FF");
  await rig.wait();
  t.deepEqual(rig.sent(), ["FF"]);
});
