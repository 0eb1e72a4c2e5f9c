// A controller's value says what was read and when, so that a reply shows which frame it came from.
import { QUERY } from "../../support/frames.js";

/** This one's value is only the time, so that it fits a single register. */
export const SHORT = QUERY.VAR + 5;
/** This one's is negative. */
export const NEGATIVE = QUERY.VAR + 2;
const SHORT_MASK = 0x7fff;

const placeOf = ({ unit, address }) => ((unit & 7) << 6) | ((address & ~31) === QUERY.CR ? 32 : 0) | (address & 31);

export function stampOf(frame) {
  if (frame.address === SHORT) return 1 + (frame.at % SHORT_MASK);
  const stamp = ((frame.at + 64) << 9) | placeOf(frame);
  return frame.address === NEGATIVE ? -stamp : stamp;
}

/** When a step's value was read, at the latest: NaN if it is no value of that step's, and `now` if it cannot be told. */
export function timeOfStamp(value, step, isNarrow, now) {
  if (step.address === SHORT) return value > 0 ? now - ((now + SHORT_MASK + 1 - value) % SHORT_MASK) : NaN;
  if (isNarrow) return value === (step.address === NEGATIVE ? -0x8000 : 0x7fff) ? now : NaN;
  const stamp = step.address === NEGATIVE ? -value : value;
  return (stamp & 511) === placeOf(step) ? (stamp >> 9) - 64 : NaN;
}
