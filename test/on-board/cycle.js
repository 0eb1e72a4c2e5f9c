// How long a vehicle's cycle takes, by the board's clock. A check throws for a wrong value, and gives its figures.
import assert from "node:assert/strict";
import { CG, QUERY, read, readWrite, write } from "../support/frames.js";
import { OWN_UNIT, UNIT } from "./bench.js";
import { BoardClock } from "./board-clock.js";
import { untilProven } from "./receive.js";

const VALUES = 4;
const CYCLES = 40;
const READS = 100;
const PANEL_PAUSE_MS = 500;
/** As the page itself has it. */
const PAGE_PAUSE_MS = 600;

/** The timings are those that `init` writes for a board. */
export const VEHICLE = {
  controller: { mode: "speed" },
  failsafe: { arming: true },
  table: { read: ["VAR:1", "VAR:2", "VAR:3", "VAR:4"], write: ["CG:1", "CG:2"], maxAgeMs: 1900 },
};

const READ_VALUES = read(OWN_UNIT, 0, 2 * VALUES);
const setpoints = (speed) => write(OWN_UNIT, 1000, speed, -speed);

const FORMS = {
  "two requests": async (plc, speed) => (await plc.ask(setpoints(speed)), plc.ask(READ_VALUES)),
  "function 23": (plc, speed) => plc.ask(readWrite(READ_VALUES, setpoints(speed))),
};

async function panel(bench, clock, isOver) {
  const client = await bench.connect();
  while (!isOver()) await Promise.all([client.ask(READ_VALUES), clock.sleep(PANEL_PAUSE_MS)]);
}

/** Gives the times at which each answer was asked for and came. */
async function page(bench, clock, isOver) {
  const spans = [];
  while (!isOver()) {
    const askedAt = performance.now();
    JSON.parse(await bench.fetchPage("/status.json"));
    spans.push([askedAt, performance.now()]);
    await clock.sleep(PAGE_PAUSE_MS);
  }
  return { page: spans };
}

const COMPANY = { alone: [], "with a panel": [panel], "with a panel and the page": [panel, page] };

/** Each of the PLC's cycles follows the last at once. Gives spans of this computer's time. */
async function drive(plc, cycle, frames) {
  const spans = { cycle: [], wheels: [], age: [] };
  for (let speed = 1; speed <= CYCLES; speed++) {
    const [beganAt, firstFrame] = [performance.now(), frames.length];
    const values = await cycle(plc, speed);
    const endedAt = performance.now();
    const left = frames.findIndex(({ address }, i) => i >= firstFrame && address === CG + 1);
    assert.deepEqual([frames[left]?.value, frames[left + 1]?.value], [speed, -speed], "not back to back");
    values.forEach((frame, i) => assert.equal(frames[frame]?.address, QUERY.VAR + 1 + i, "a wrong value"));
    spans.cycle.push([beganAt, endedAt]);
    spans.wheels.push([frames[left].at, frames[left + 1].at]);
    spans.age.push([frames[Math.min(...values)].at, endedAt]);
  }
  await cycle(plc, 0);
  return spans;
}

function medianAndWorst(clock, spans) {
  const sorted = spans.map(([from, to]) => clock.msAt(to) - clock.msAt(from)).sort((a, b) => a - b);
  return `${sorted[sorted.length >> 1].toFixed(0)} (${sorted.at(-1).toFixed(0)})`;
}

async function measure(bench, cycle, company, frames) {
  const plc = await bench.connect();
  let spans;
  const clock = await BoardClock.during(bench, async (clock) => {
    // No value may be from before the clock.
    await clock.sleep(VEHICLE.table.maxAgeMs);
    for (const speed of [0, 1]) await cycle(plc, speed);
    let isOver = false;
    const driving = drive(plc, cycle, frames).finally(() => (isOver = true));
    const visits = company.map((visit) => visit(bench, clock, () => isOver));
    spans = Object.assign(...(await Promise.all([driving, ...visits])));
  });
  bench.closeClients();
  return Object.entries(spans).map(([name, each]) => `${name} ${medianAndWorst(clock, each)}`);
}

async function singleReads(bench) {
  const client = await bench.connect();
  const start = await bench.clock();
  for (let i = 0; i < READS; i++) await client.ask(read(UNIT, QUERY.FF));
  return `single reads: ${(READS / ((await bench.clock()) - start)).toFixed(1)} a second`;
}

async function vehicleCycle(bench) {
  return bench.withSettings(VEHICLE, async () => {
    await untilProven(bench);
    const lines = ["median (worst) in ms", await singleReads(bench)];
    const frames = bench.watchLine();
    for (const [form, cycle] of Object.entries(FORMS)) {
      for (const [name, company] of Object.entries(COMPANY))
        lines.push(`${form}, ${name}: ${(await measure(bench, cycle, company, frames)).join(", ")}`);
    }
    return lines.join("\n        ");
  });
}

export const CYCLE_CHECKS = { "a vehicle's cycle": vehicleCycle };
