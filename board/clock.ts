import { CLOCK_MASK } from "../src/gateway/clock.js";

/** A built-in is only found after every global has been looked at. */
const seconds = getTime;

/** The core's time. Nothing sets the board's clock, so it never jumps. @hot */
export function now(): number {
  return (seconds() * 1000) & CLOCK_MASK;
}
