// The table of every world, and the requests that use it.
import { CG, EX, long, MG, MS, PR, QUERY, read, S, VAR, word } from "../support/frames.js";
import { motorOf, OWN_UNIT } from "./commands.js";
import { newRequest, newStep } from "./request.js";
import { NEGATIVE, SHORT } from "./line/stamps.js";

// Stand-ins for the entries that have no address on a controller.
export const [STATE, CAUSE] = [0x3000, 0x3020];

const entry = (name, address, channel = 0) => ({ name, unit: Number(name[0]), address, channel });

export const READS = [
  entry("3/VAR:4", QUERY.VAR + 4),
  entry("2/VAR:2", NEGATIVE),
  entry("1/VAR:1", QUERY.VAR + 1),
  entry("1/VAR:5", SHORT),
  entry("1/STATE:1", STATE + 1),
  entry("1/STATE:2", STATE + 2),
  entry("1/CAUSE:1", CAUSE + 1),
  entry("1/CAUSE:2", CAUSE + 2),
  entry("2/STATE:1", STATE + 1),
  entry("2/CAUSE:1", CAUSE + 1),
  entry("2/VAR:3", QUERY.VAR + 3),
  entry("3/STATE:1", STATE + 1),
  entry("3/VAR:1", QUERY.VAR + 1),
  entry("4/STATE:1", STATE + 1),
  entry("4/STATE:2", STATE + 2),
  entry("4/VAR:1", QUERY.VAR + 1),
];
/** An entry behind those, which no client reads. */
export const SCANNED_ONLY = entry("2/VAR:9", QUERY.VAR + 9);

export const WRITES = [
  entry("1/CG:1", CG + 1),
  entry("1/CG:2", CG + 2),
  entry("1/MS:1", MS, 1),
  entry("1/MS:2", MS, 2),
  entry("1/EX", EX),
  entry("1/MG", MG),
  entry("1/MS", MS),
  entry("2/PR:2", PR + 2),
  entry("2/VAR:1", VAR + 1),
  entry("2/EX", EX),
  entry("2/S:1", S + 1),
];
/** Behind those, in a world with a healthy driver. */
export const HEALTHY_WRITES = [
  entry("3/VAR:1", VAR + 1),
  entry("4/CG:1", CG + 1),
  entry("4/CG:2", CG + 2),
  entry("4/MS:1", MS, 1),
  entry("4/MS:2", MS, 2),
];
const ALL_WRITES = [...WRITES, ...HEALTHY_WRITES];

export const isState = ({ address }) => (address & ~31) === STATE;
export const isCause = ({ address }) => (address & ~31) === CAUSE;
export const isStopEntry = ({ address }) => address === MS || address === EX;
export const isButtonEntry = ({ address }, { arming }) => arming && (address === MG || (address & ~31) === PR);

/** The entries from the one name to the other. */
function rangeOf(entries, first, last) {
  const [from, to] = [first, last].map((name) => entries.findIndex((one) => one.name === name));
  return { from, entries: entries.slice(from, to + 1) };
}
export const readRange = (first, last) => rangeOf(READS, first, last);
export const writeRange = (first, last) => rangeOf(ALL_WRITES, first, last);

/**
 * Reads a range, writes `values` to one, or does both with function 23. `isNarrow` takes one register for each entry.
 * Unpressed stops and buttons have no step.
 */
export function tableRequest({ reads, writes, values, isNarrow = false }, settings) {
  const size = isNarrow ? 1 : 2;
  const span = ({ from, entries }, base) => [...word(base + size * from), ...word(size * entries.length)];
  const steps = [];
  const buttons = [];
  let message = reads ? [OWN_UNIT, writes ? 0x17 : 4, ...span(reads, isNarrow ? 3000 : 0)] : [OWN_UNIT, 0x10];
  if (writes) {
    message.push(...span(writes, isNarrow ? 4000 : 1000), 2 * size * values.length);
    writes.entries.forEach((one, nth) => {
      const value = values[nth];
      const isPassive = !value && (isStopEntry(one) || one.address === MG || isButtonEntry(one, settings));
      const step = isPassive ? null : newStep(one.unit, one.address, one.channel || value);
      message.push(...(isNarrow ? word(value) : long(value)));
      if (step) steps.push(step);
      if (isButtonEntry(one, settings))
        buttons.push({ place: writes.from + nth, step, unit: one.unit, motor: motorOf(one.address) });
    });
    if (isNarrow && !reads && values.length === 1) message = read(OWN_UNIT, 4000 + writes.from, values[0], 6);
  }
  if (reads) for (const { unit, address } of reads.entries) steps.push(newStep(unit, address));
  const request = newRequest(message, steps);
  request.buttons = buttons;
  request.isNarrow = isNarrow;
  request.hidesWrite = Boolean(reads && writes && reads.entries.some(isState));
  return request;
}
