// Runs the simulation for a long time: npm run soak -- [SEED [REQUESTS]]
// Each run of about 2,000 requests has the next seed, so `npm run soak -- SEED 1` repeats one that failed.
import { addUp, simulate } from "./simulate.js";

const DEFAULT_REQUESTS = 10_000_000;
const PROGRESS_EVERY = 1_000_000;
const MAX_SEED = 2 ** 31;

const given = process.argv.slice(2).map(Number);
if (given.length > 2 || given.some((number) => !Number.isSafeInteger(number) || number < 1) || given[0] > MAX_SEED) {
  console.error(`Usage: npm run soak -- [SEED [REQUESTS]], with whole numbers from 1 and a seed up to ${MAX_SEED}.`);
  process.exit(2);
}
const [firstSeed = 1 + Math.floor(Math.random() * 1e9), wanted = DEFAULT_REQUESTS] = given;

const count = (number) => number.toLocaleString("en");
const list = (counts) => Object.entries(counts).map(([name, number]) => `${name} ${count(number)}`);

console.log(`Soaking ${count(wanted)} requests from seed ${firstSeed}.`);
const totals = { requests: 0 };
let seed = firstSeed;
for (let shown = 0; totals.requests < wanted; seed++) {
  try {
    addUp(totals, simulate(seed));
  } catch (error) {
    console.error(`${error.rule ? error.message : error.stack}\nRepeat it with: npm run soak -- ${seed} 1`);
    process.exit(1);
  }
  if (totals.requests >= shown + PROGRESS_EVERY) console.log(`${count((shown += PROGRESS_EVERY))} ...`);
}

console.log(`No rule was broken in seeds ${firstSeed} to ${seed - 1}, which took ${process.uptime().toFixed()} s.
${count(totals.requests)} requests, ${count(totals.framesSent)} frames, ${count(totals.connections)} connections, ${count(totals.restarts)} restarts, \
${(totals.virtualMs / 3_600_000).toFixed(1)} virtual hours
Replies: ${list(totals.outcomes).sort().join("; ")}
Faults: ${list(totals.faults).sort().join("; ")}`);
