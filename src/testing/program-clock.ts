import type { Timers } from "../host/timers.js";

/** Stand-ins for a program's own timers. Each can be passed around by itself. */
export interface ProgramClock {
  /** Milliseconds since the rig was made, in place of `performance.now`. */
  now(): number;
  /** In place of `setTimeout` from node:timers/promises. */
  sleep<T = void>(ms: number, value?: T, options?: { readonly signal?: AbortSignal }): Promise<T>;
  setTimeout(action: () => void, ms?: number): number;
  setInterval(action: () => void, ms?: number): number;
  clearTimeout(id?: number): void;
  clearInterval(id?: number): void;
}

export function programClock({ now, after }: Timers): ProgramClock {
  const cancels = new Map<number | undefined, () => void>();
  let lastId = 0;

  /** As in Node, a timer takes a millisecond at least. So no loop can keep time from passing. */
  function start(action: () => void, ms: number | undefined, repeats: boolean, id = ++lastId): number {
    if (typeof action !== "function" || typeof (ms ?? 0) !== "number") {
      throw new RangeError("A timer takes a function, and then a number of milliseconds; a sleep takes the number.");
    }
    const fire = (): void => {
      if (repeats) start(action, ms, repeats, id);
      else cancels.delete(id);
      action();
    };
    cancels.set(id, after(Math.max(1, Math.ceil(ms ?? 0) || 0), fire));
    return id;
  }

  function clear(id?: number): void {
    cancels.get(id)?.();
    cancels.delete(id);
  }

  return Object.freeze({
    now,
    sleep: <T>(ms: number, value?: T, { signal }: { signal?: AbortSignal } = {}) =>
      new Promise<T>((resolve, reject) => {
        signal?.throwIfAborted();
        const abort = (): void => (clear(id), reject(signal?.reason));
        const id = start(() => (signal?.removeEventListener("abort", abort), resolve(value as T)), ms, false);
        signal?.addEventListener("abort", abort, { once: true });
      }),
    setTimeout: (action: () => void, ms?: number) => start(action, ms, false),
    setInterval: (action: () => void, ms?: number) => start(action, ms, true),
    clearTimeout: clear,
    clearInterval: clear,
  });
}
