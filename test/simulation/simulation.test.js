import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import test from "ava";
import { startBundle, startCore } from "../support/bridges.js";
import { FAULTS } from "./line/faults.js";
import { addUp, simulate } from "./simulate.js";

const soak = (...args) =>
  promisify(execFile)(process.execPath, ["--import=tsx", fileURLToPath(import.meta.resolve("./soak.js")), ...args]);

function assertEventful(t, start, runs, outcomes) {
  const totals = {};
  for (let seed = 1; seed <= runs; seed++) addUp(totals, simulate(seed, start));
  // A gateway that refused everything, or armed nobody, would break no rule.
  t.true(totals.outcomes.ok > totals.requests / 3, JSON.stringify(totals));
  t.true(totals.armedMoves > totals.requests / 100, JSON.stringify(totals));
  for (const outcome of outcomes) t.true(totals.outcomes[outcome] > 0, outcome);
  for (const fault of Object.keys(FAULTS)) t.true(totals.faults[fault] > 0, fault);
}

test("the core breaks no rule", (t) => assertEventful(t, startCore, 60, ["01", "02", "03", "04", "06", "0A", "0B"]));

test("the board's bundle breaks no rule", (t) => assertEventful(t, startBundle, 5, ["02", "04", "06", "0B"]));

test("a run comes to an end though a controller ignores MS, and every answer to a zero is in doubt", (t) => {
  t.true(simulate(5698).virtualMs < 200_000);
});

test("a seed always gives the same run", (t) => {
  t.deepEqual(simulate(7), simulate(7));
  t.notDeepEqual(simulate(7), simulate(8));
});

test("the soak takes a seed and a count, and refuses anything else", async (t) => {
  t.regex((await soak("5", "3000")).stdout, /No rule was broken in seeds 5 to 6,/);
  t.like(await t.throwsAsync(soak("five"), { message: /Usage/ }), { code: 2 });
});

test("a zero that is answered in doubt does not use up the minute of the stops that are ignored beside it", (t) => {
  t.notThrows(() => simulate(82548));
});
