import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import test from "ava";
import { EVENTS, Stage } from "./stage.js";
import { explore, STARTS } from "./search.js";
import { Snapshot } from "./snapshot.js";

const run = (...args) =>
  promisify(execFile)(process.execPath, ["--import=tsx", fileURLToPath(import.meta.resolve("./run.js")), ...args]);

for (const [name, start] of Object.entries(STARTS))
  test(`no four events break a promise, from ${name}`, (t) => t.true(explore(start, { depth: 4, requests: 3 }) > 1000));

test("a restored state has its old digest, and goes on in the same way", (t) => {
  const stage = new Stage({});
  const digest = () => new Snapshot(stage, stage.bookkeeping).digest;
  const play = () =>
    [EVENTS.drive1, EVENTS.stop1, EVENTS.wait, EVENTS.answer].map((event) => (event.happen(stage), digest()));
  const snapshot = new Snapshot(stage, stage.bookkeeping);
  const digests = play();
  t.is(new Set([snapshot.digest, ...digests]).size, 5);
  snapshot.restore();
  t.is(digest(), snapshot.digest);
  t.deepEqual(play(), digests);
});

test("it finds the shortest way for one channel's late acknowledgement to settle another's MS", (t) => {
  const sabotage = (gateway) => (gateway.queues.motion.stops.isInDoubt = () => false);
  const { sections, prologue } = STARTS["three motors running"];
  const start = { sections, prologue: [...prologue, EVENTS.stop1, EVENTS.withhold] };
  const { sequence, message } = t.throws(() => explore(start, { depth: 4, requests: 1, sabotage }));
  t.is(sequence.length, 4);
  t.regex(message, /^own data: .*\n {2}B stops 1\/MS 2\n/);
});

test("it finds broadcast motion that cancels another unit's escalation", (t) => {
  const sabotage = ({ queues: { motion } }) => (motion.stops.noteBroadcast = () => motion.stops.remove(1, 0xff));
  const search = () => explore(STARTS["a refused stop's EX, lost twice"], { depth: 3, requests: 1, sabotage });
  t.deepEqual(t.throws(search, { message: /^abandoned: 1\/MS=1/ }).sequence, [
    EVENTS.broadcast.name,
    EVENTS.withhold.name,
  ]);
});

test("the command takes a depth and a count, and refuses anything else", async (t) => {
  t.regex((await run("1", "1")).stdout, /No promise was broken/);
  t.like(await t.throwsAsync(run("deep"), { message: /Usage/ }), { code: 2 });
});
