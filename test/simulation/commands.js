// What a frame, or one step of a request, means for the motors. It owes nothing to the gateway's own tables.
import { CG, EX, MG, MS, P, PR, QUERY, S } from "../support/frames.js";
import { PRX, PX } from "../support/register-names.js";
import { PASSTHROUGH_UNIT } from "./scenario.js";

export const MOVES = [CG, S, P, PR, PX, PRX];
export const CHANNELS = [1, 2];
/** No controller has this address, nor the 4095 after it. */
export const UNKNOWN = 0x7000;

const registerOf = (address) => address & ~31;

export const channelOf = ({ address }) => address & 31;
export const isMotion = ({ address }) => MOVES.includes(registerOf(address));
export const isStop = ({ address }) => address === EX || address === MS;
export const isUnknown = ({ address }) => address >= UNKNOWN;

export function isRepeatable({ unit, address, value }) {
  if (unit === 0) return false;
  if (unit === PASSTHROUGH_UNIT) return value === undefined;
  return address < UNKNOWN && ![PR, PX, PRX, MG, QUERY.CR].includes(registerOf(address));
}

/** Whether `frame` does all that `stop` would. */
export const covers = (frame, stop) =>
  frame.unit === stop.unit &&
  (frame.address === EX || (frame.address === MS && stop.address === MS && frame.value === stop.value));

export function undoes(write, stop) {
  if (write.unit !== stop.unit && write.unit !== 0 && stop.unit !== 0) return false;
  if (stop.address === EX) return write.address === MG || isMotion(write);
  return isMotion(write) && channelOf(write) === stop.value;
}
