import { remaining } from "./clock.js";
import type { Platform } from "./platform.js";

/** The longest time between ticks. */
const TICK_MS = 1000;

/**
 * The gateway's one timer. Between ticks it only ever moves earlier, and each tick works out afresh what is due,
 * so a request that is answered in time costs no timer call at all.
 */
export class Alarm {
  private at = 0;

  constructor(private readonly platform: Platform) {}

  reset(now: number): void {
    this.at = now + TICK_MS;
    this.platform.wake(TICK_MS);
  }

  /** @hot */
  ringBy(deadline: number, now: number): void {
    if (remaining(deadline, this.at) < 0) this.platform.wake(Math.max(0, remaining((this.at = deadline), now)));
  }

  /** Whether `deadline` has come. If it has not, there will be a tick when it does. */
  hasReached(deadline: number, now: number): boolean {
    if (remaining(deadline, now) <= 0) return true;
    this.ringBy(deadline, now);
    return false;
  }
}
