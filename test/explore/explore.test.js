import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import test from "ava";
import { REPEATABLE } from "../../src/gateway/settings.ts";
import { settingsOf } from "../support/bridges.js";
import { MG } from "../support/frames.js";
import { EVENTS } from "./events.js";
import { explore } from "./search.js";
import { Snapshot } from "./snapshot.js";
import { Stage } from "./stage.js";
import { STARTS } from "./starts.js";

const run = (...args) =>
  promisify(execFile)(process.execPath, ["--import=tsx", fileURLToPath(import.meta.resolve("./run.js")), ...args]);

/** The others get one event less, to keep the tests quick. */
const SEARCHED_DEEPER = ["a PLC driving in speed mode", "a paused controller"];

for (const [name, start] of Object.entries(STARTS)) {
  const depth = SEARCHED_DEEPER.includes(name) ? 4 : 3;
  test(`no ${depth} events break a promise, from ${name}`, (t) => t.true(explore(start, { depth, requests: 3 }) > 100));
}

test("a restored state has its old digest, and goes on in the same way", (t) => {
  const stage = new Stage({ sections: {} });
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

/** Searches a gateway that is told `lies`, after these events, and gives the names of those that break a promise. */
function findFault(t, name, prologue, lies, message) {
  const start = { ...STARTS[name], prologue };
  return t.throws(() => explore(start, { depth: 3, requests: 2, lies }), { message }).sequence;
}

const {
  answer,
  answerAll,
  drive1,
  hold,
  late,
  otherPoll,
  poll,
  reconnect,
  rest,
  run: drive,
  stop1,
  wait,
  withhold,
} = EVENTS;
const PLC = "a PLC driving in speed mode";

test("it finds the shortest way for a late reply to be taken for another's", (t) => {
  const sequence = findFault(
    t,
    "three motors running",
    [drive1, answer, poll, withhold, otherPoll],
    { guardMs: 0, retries: 0 },
    /^own data/,
  );
  t.deepEqual(sequence.slice(0, -1), [wait.name, answer.name, late.name]);
});

test("it finds that a PLC drives on after a panel's stop, if nothing locks", (t) => {
  const prologue = [answerAll, rest, answerAll, drive, answerAll, stop1];
  t.true(findFault(t, PLC, prologue, { arming: false }, /^(locked|true state: 3)/).length <= 2);
});

test("it finds an MG that acts though it was held across a reconnect", (t) => {
  const { commandTraits } = settingsOf({});
  const lies = { commandTraits: commandTraits.with(MG >> 5, commandTraits[MG >> 5] | REPEATABLE) };
  t.is(findFault(t, PLC, [answerAll, rest, answerAll, reconnect], lies, /^button/)[0], hold.name);
});

test("it finds a PLC that can never arm", (t) => {
  t.is(findFault(t, PLC, [answerAll], { hasZeros: false }, /^gets going/).length, 1);
});

test("the command takes a depth and a count, and refuses anything else", async (t) => {
  t.regex((await run("1", "1")).stdout, /No promise was broken/);
  t.like(await t.throwsAsync(run("deep"), { message: /Usage/ }), { code: 2 });
});
