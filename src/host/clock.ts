import { CLOCK_MASK } from "../gateway/clock.js";

/** The core's time. Setting the computer's clock does not move it. */
export function now(): number {
  return performance.now() & CLOCK_MASK;
}
