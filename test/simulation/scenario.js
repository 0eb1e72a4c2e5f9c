// What one run is made of: its configuration, and how hard its line and its clients are.
import { CLOCK_PERIOD_MS, settingsOf } from "../support/bridges.js";
import { QUERY } from "../support/frames.js";
import { PASSTHROUGH_UNIT } from "./commands.js";
import { FAULTS } from "./line/faults.js";
import { MACHINES } from "./clients/plc.js";
import { HEALTHY_WRITES, READS, SCANNED_ONLY, WRITES } from "./table.js";

export const CONTROLLERS = [1, 2, 3];
/** Other clients only read it. */
export const HEALTHY_UNIT = 4;
export const MISTYPED_UNIT = 6;

/** Many stops, with late replies among lost requests: where one reply is likeliest to be taken for another. */
const CONFUSING = { faultRate: 0.35, faultNames: ["lateReply", "lateReply", "lostRequest"], stopShare: 0.3 };
/** Under the default timing, one driver does all that it should while its neighbours and their units do not. */
const CARELESS_NEIGHBOURS = {
  hasHealthyDriver: true,
  hasBroadcasts: false,
  upsetRate: 0,
  pollMs: 0,
  faultNames: ["lostRequest", "lostReply", "corruption", "noise"],
};
/** The line is good, but the neighbours' controllers keep losing their power. */
const BLACKOUTS = { ...CARELESS_NEIGHBOURS, faultRate: 0, blackoutRate: 0.05, stubbornness: null };
/** Two motors are driven at 100 ms a frame, while the others read all sorts of things. */
const SLOW_BOARD = { ...CARELESS_NEIGHBOURS, pollMs: 100, othersOnlyRead: true, plcs: [], hasPanel: false };
/** A PLC and a panel have the vehicle to themselves, so that it is mostly running when something happens. */
const PLANT = { othersOnlyRead: true, plcs: [MACHINES.vehicle], hasPanel: true };
/** Its controllers keep pausing. */
const PAUSES = { ...PLANT, faultRate: 0.02, faultNames: ["pause"] };
/** The bridge keeps losing its power, its network and its port. */
const UNSTEADY = { upsetRate: 0.03, faultRate: 0.1 };

const KINDS = [CARELESS_NEIGHBOURS, BLACKOUTS, SLOW_BOARD, PLANT, PLANT, PAUSES, CONFUSING, UNSTEADY, {}, {}, {}, {}];
const BOARD_CLIENTS = 5;

const chooseTiming = (random) => ({
  timeoutMs: random.pick([250, 250, 40]),
  guardMs: random.pick([150, 250, 0, 40, 600]),
  answerMs: random.pick([450, null]),
  retries: random.pick([1, 1, 0, 2]),
  maxWaitMs: random.pick([500, 500, 60, 5000]),
  probeMs: random.pick([1000, 200]),
  broadcastMs: random.pick([100, 10, 0]),
  pauseMs: random.pick([0, 0, 0, 5]),
});

function chooseCast(random, mayFeed) {
  const plcs = random.chance(0.4) ? [MACHINES.vehicle] : [];
  if (mayFeed && random.chance(0.25)) plcs.push(MACHINES.feeder);
  return {
    plcs,
    hasPanel: random.chance(0.2),
    /** How the PLCs and the panel speak. `isCombined` is function 23. */
    dialect: {
      framing: random.pick(["tcp", "tcp", "rtu"]),
      isNarrow: random.chance(0.3),
      isCombined: random.chance(0.5),
    },
    pollMs: random.chance(0.15) ? 100 : 0,
    faultRate: random.pick([0, 0.003, 0.01, 0.03, 0.1, 0.3]),
    faultNames: Object.keys(FAULTS),
    upsetRate: 0.003,
    /** How often the status page asks for a sweep. */
    lookRate: random.pick([0, 0, 0.1]),
    blackoutRate: 0.001,
    stopShare: random.pick([0.003, 0.003, 0.01, 0.05, 0.2]),
    mistypedShare: random.pick([0, 0, 0.01, 0.1]),
    hasBroadcasts: random.chance(0.5),
    /** What unit 3 does about every stop but EX. */
    stubbornness: random.pick([null, null, null, "refuses", "ignores"]),
    ...random.pick(KINDS),
  };
}

function chooseSections(random, { hasHealthyDriver }, { arming, mode, isDefault, maxClients }) {
  return {
    serial: { baud: isDefault ? 115200 : random.pick([115200, 115200, 19200]) },
    listen: { maxClients, idleMs: random.pick([4000, null]) },
    bus: {
      defaultUnit: random.pick(CONTROLLERS),
      passthrough: [PASSTHROUGH_UNIT],
      ...(!isDefault && chooseTiming(random)),
    },
    controller: { mode, alignment: random.below(4), mixed: random.chance(0.25), profile: random.pick(["v1", "v2"]) },
    failsafe: {
      action: random.pick(["stop", "stop", "stop", "stop", "estop", isDefault || arming ? "stop" : "off"]),
      timeoutMs: isDefault ? 1000 : random.pick([1000, 1000, 150]),
      onStart: arming || random.chance(0.6),
      arming,
    },
    table: {
      read: [...READS, SCANNED_ONLY].map(({ name }) => name),
      write: [...WRITES, ...(hasHealthyDriver ? HEALTHY_WRITES : [])].map(({ name }) => name),
      maxAgeMs: random.pick([null, null, 30, 200, 2000]),
    },
  };
}

/** The bundle keeps a board's capacities, and its counters start at 0. */
export function chooseScenario(random, isBundle) {
  const arming = random.chance(0.5);
  const mode = random.pick(["speed", "position"]);
  const cast = chooseCast(random, mode === "speed" || !arming);
  const stations = cast.plcs.length + cast.hasPanel + Boolean(cast.hasHealthyDriver);
  const maxClients = random.between(Math.min(stations + 2, BOARD_CLIENTS), BOARD_CLIENTS);
  const isDefault = cast.hasHealthyDriver || cast.pollMs > 0 || random.chance(0.3);
  const sections = chooseSections(random, cast, { arming, mode, isDefault, maxClients });
  const settings = {
    ...settingsOf(sections, !isBundle && random.chance(0.15) ? "host" : "board"),
    pollMs: cast.pollMs,
  };
  // The judge takes every FF for a probe, so the status page reads another value in its place.
  settings.vitals = settings.vitals.map((entry) => (entry & 31 ? entry : entry - QUERY.FF + QUERY.V + 1));
  if (!isBundle && !isDefault && !arming && !cast.plcs.length && random.chance(0.4)) settings.leaseCapacity = 4;
  // At 100 ms a frame, two PLCs that read afresh fill a lease once their stops are added. `flash` warns of that.
  const isOverloaded = cast.pollMs > 0 && cast.plcs.length > 1 && !settings.maxAgeMs;
  return {
    ...cast,
    sections,
    settings,
    // Every run crosses the clock's wrap, and a counter's sign bit or its end.
    clock: CLOCK_PERIOD_MS - random.between(1, 10000),
    countersAt: isBundle ? 0 : random.pick([2 ** 31, 2 ** 32]) - random.between(1, 200),
    hasSafetyStop: sections.controller.profile === "v2",
    clients: Math.max(1, maxClients - stations + random.pick([-1, -1, 0, 0, 0, 1])),
    doCyclesFit: !isOverloaded && (settings.baud > 19200 || Math.min(settings.failsafeMs, settings.maxWaitMs) >= 500),
    requests: cast.pollMs ? 1000 : 2000,
  };
}
