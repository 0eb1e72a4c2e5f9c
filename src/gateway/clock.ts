/**
 * Time is in whole milliseconds and wraps at 30 bits (12 days), so that it is a small integer on every engine and
 * never allocates. Platforms pass `milliseconds & CLOCK_MASK`, from a clock that is never set.
 */
export const CLOCK_MASK = 0x3fffffff;

/** @inline */
export function elapsed(since: number, now: number): number {
  return (now - since) & CLOCK_MASK;
}

/** Negative once the deadline has passed. A deadline may be six days away at most, and need not be masked. @inline */
export function remaining(deadline: number, now: number): number {
  return ((deadline - now) << 2) >> 2;
}
