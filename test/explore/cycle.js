// The PLC of the search: its table, its cycle, and the proof that it can always get going.
import { DRIVEN, READY } from "../simulation/commands.js";
import { isState, readRange, tableRequest, writeRange } from "../simulation/table.js";
import { Violation } from "../simulation/violation.js";

const reads = { from: 0, entries: readRange("1/STATE:1", "1/CAUSE:2").entries };
const writes = { from: 0, entries: writeRange("1/CG:1", "1/MG").entries };
const namesOf = ({ entries }) => entries.map(({ name }) => name);

export const TABLE = { read: namesOf(reads), write: namesOf(writes) };

const MOST_CYCLES = 30;
const CYCLE_MS = 400;

/** One request with function 23. `manner` is "rests", "runs" or "releases". It may use three values from `ownValue` on. */
export function plcCycle(stage, manner, ownValue) {
  const { settings } = stage.judge;
  const isHeldByMs = manner !== "runs" && !settings.hasZeros;
  const setpoints = manner === "runs" || isHeldByMs ? [ownValue, ownValue + 1] : [0, 0];
  stage.heldValue = manner === "releases" ? (settings.arming && stage.heldValue) || ownValue + 2 : 0;
  const values = [...setpoints, +isHeldByMs, +isHeldByMs, 0, stage.heldValue];
  return tableRequest({ reads, writes, values }, settings);
}

/** On a good line, client `who` rests until STATE is 3, and then writes its setpoints. */
export function checkGetsGoing(stage, who) {
  let states = [];
  stage.wire.mend();
  if (!stage.clients[who].session.isOpen) stage.reconnect(who);
  for (let cycles = 0; cycles < MOST_CYCLES; cycles++) {
    const isReady = states.length && states.every((state) => state === READY || state === DRIVEN);
    stage.ask(who, (ownValue) => plcCycle(stage, isReady ? "runs" : "rests", ownValue));
    const request = stage.clients[who].session.newest;
    while ((stage.wire.answerAll(), !request.isOver)) stage.wait(CYCLE_MS);
    states = request.steps.filter(isState).map(({ result }) => result);
    const hasMoved = isReady && request.steps.every((step) => !step.motor || step.isCarriedOut);
    if (hasMoved && states.every((state) => state === DRIVEN)) return;
    // STATE 4 may be another's lease, which only time ends.
    if (isReady || !states.every((state) => state === READY || state === DRIVEN)) stage.wait(CYCLE_MS);
  }
  throw new Violation("gets going", `the PLC still reads STATE ${states}`);
}
