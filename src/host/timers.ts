import { WakeTimer } from "./wake-timer.js";

/** A clock for code that also runs on a virtual one. */
export interface Timers {
  /** Milliseconds that never go back. */
  now(): number;
  /** Runs `action` in `ms`, unless the function that it returns is called first. A background timer keeps nothing alive. */
  after(ms: number, action: () => void, options?: { isBackground: boolean }): () => void;
}

export const IN_BACKGROUND = { isBackground: true };

export const REAL_TIMERS: Timers = {
  now: () => performance.now(),
  after(ms, action, options) {
    if (options?.isBackground) {
      const timer = setTimeout(action, ms).unref();
      return () => clearTimeout(timer);
    }
    const timer = new WakeTimer(action);
    timer.set(ms);
    return () => timer.clear();
  },
};
