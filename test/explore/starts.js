// Where a search begins: a configuration, the events that have happened, and those that can.
import { TABLE } from "./cycle.js";
import { EVENTS } from "./events.js";

const named = (names) => names.split(" ").map((name) => EVENTS[name]);

const COMMANDS = named(
  "drive1 drive2 poll otherPoll move broadcast stop1 stop2 estop disconnect answer refuse withhold late wait",
);
const CYCLES = "rest run hold reconnect stop1 estop release answer answerAll withhold wait";

const commands = (sections, prologue) => ({ sections, prologue: prologue ? named(prologue) : [], events: COMMANDS });

/** A PLC and a panel share one controller. */
const plant = (controller, arming, prologue, events, pollMs = 0) => ({
  sections: { controller, failsafe: { arming, onStart: true }, table: TABLE },
  pollMs,
  units: 1,
  hasPlc: true,
  prologue: named(prologue),
  events: named(events),
});

const SPEED = { mode: "speed" };
const POSITION = { mode: "position" };
const RUNNING = "answerAll rest answerAll run answerAll";

export const STARTS = {
  "a new bridge": commands({ failsafe: { onStart: true } }, ""),
  "three motors running": commands({}, "drive1 answer drive2 answer move answer"),
  "a refused stop's EX, lost twice": commands({}, "drive1 answer wait wait refuse wait wait"),
  "a mixed vehicle moving": commands({ controller: { mixed: true } }, "drive1 answer"),
  "a PLC driving in speed mode": plant(SPEED, true, RUNNING, `${CYCLES} otherZero refuse`),
  "a PLC driving in position mode": plant(POSITION, true, RUNNING, `${CYCLES} refuse`),
  "a PLC driving without arming": plant(SPEED, false, RUNNING, `${CYCLES} otherZero`),
  "a PLC's mixed vehicle after EX": plant(
    { ...SPEED, mixed: true },
    true,
    `${RUNNING} estop answer`,
    `${CYCLES} zero1`,
  ),
  "a PLC at 100 ms a frame": plant(
    SPEED,
    true,
    RUNNING,
    "rest run stop1 otherPoll answer answerAll pause burst wait",
    100,
  ),
  "a paused controller": {
    sections: {},
    units: 1,
    prologue: named("drive1 answer poll pause wait wait"),
    events: named("drive1 poll otherPoll stop1 stop2 answer pause burst wait"),
  },
};
