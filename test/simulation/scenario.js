// What one run is made of: its configuration, and how hard its line and its clients are.
import { CLOCK_PERIOD_MS, settingsOf } from "../support/bridges.js";
import { CG, EX, MS, PR, QUERY, VAR } from "../support/frames.js";
import { FAULTS } from "./faults.js";

export const CONTROLLERS = [1, 2, 3];
export const PASSTHROUGH_UNIT = 5;
export const OWN_UNIT = 247;
export const TABLE_READS = [
  { name: "1/VAR:1", unit: 1, address: QUERY.VAR + 1 },
  { name: "2/VAR:2", unit: 2, address: QUERY.VAR + 2 },
  { name: "1/VAR:3", unit: 1, address: QUERY.VAR + 3 },
  { name: "3/VAR:4", unit: 3, address: QUERY.VAR + 4 },
];
export const TABLE_WRITES = [
  { name: "1/CG:1", unit: 1, address: CG + 1 },
  { name: "2/PR:2", unit: 2, address: PR + 2 },
  { name: "3/VAR:1", unit: 3, address: VAR + 1 },
  { name: "1/CG:2", unit: 1, address: CG + 2 },
  { name: "1/MS", unit: 1, address: MS },
  { name: "2/EX", unit: 2, address: EX },
  { name: "1/PR:1", unit: 1, address: PR + 1 },
];

/** Small enough to run out all the time. */
const TIGHT = { stopCapacity: 3, leaseCapacity: 4 };
/** Many stops, with late replies among lost requests: where one reply is likeliest to be taken for another. */
const CONFUSING = { faultRate: 0.35, faultNames: ["lateReply", "lateReply", "lostRequest"], stopShare: 0.3 };

/** The bundle keeps a board's capacities, and its counters start at 0. */
export function chooseScenario(random, isBundle) {
  const sections = {
    serial: { baud: random.pick([115200, 115200, 19200]) },
    listen: { maxClients: random.between(2, 5), idleMs: random.pick([4000, 60000]) },
    bus: {
      defaultUnit: random.pick(CONTROLLERS),
      passthrough: [PASSTHROUGH_UNIT],
      timeoutMs: random.pick([250, 250, 40]),
      guardMs: random.pick([250, 250, 0, 40, 600]),
      retries: random.pick([1, 1, 0, 2]),
      maxWaitMs: random.pick([500, 500, 60, 5000]),
      probeMs: random.pick([1000, 200]),
      broadcastMs: random.pick([100, 10, 0]),
    },
    controller: { alignment: random.below(4) },
    failsafe: {
      action: random.pick(["stop", "stop", "stop", "estop", "off"]),
      timeoutMs: random.pick([1000, 1000, 150]),
    },
    table: { read: TABLE_READS.map(({ name }) => name), write: TABLE_WRITES.map(({ name }) => name) },
  };
  const size = isBundle ? "board" : random.pick(["board", "board", "board", "board", "tight", "tight", "host"]);
  return {
    sections,
    settings: size === "tight" ? { ...settingsOf(sections), ...TIGHT } : settingsOf(sections, size),
    // Every run crosses the clock's wrap, and a counter's sign bit or its end.
    clock: CLOCK_PERIOD_MS - random.between(1, 10000),
    countersAt: isBundle ? 0 : random.pick([2 ** 31, 2 ** 32]) - random.between(1, 200),
    faultRate: random.pick([0, 0.01, 0.03, 0.03, 0.1, 0.3]),
    faultNames: Object.keys(FAULTS),
    stopShare: random.pick([0.01, 0.05, 0.2]),
    ...(random.chance(0.15) && CONFUSING),
    clients: sections.listen.maxClients + random.between(-1, 1),
  };
}
