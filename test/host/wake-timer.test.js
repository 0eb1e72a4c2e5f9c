import { mock } from "node:test";
import test from "ava";
import { WakeTimer } from "../../src/host/wake-timer.ts";

/** A timer on a virtual clock. `pass` moves the clock in one jump, and returns how often the timer has woken. */
function virtualTimer(t) {
  let [nowMs, wakes] = [0, 0];
  const pending = new Set();
  mock.method(performance, "now", () => nowMs);
  mock.method(globalThis, "setTimeout", (action, ms) => [...pending.add({ action, at: nowMs + ms })].at(-1));
  mock.method(globalThis, "clearTimeout", (timeout) => pending.delete(timeout));
  t.teardown(() => mock.restoreAll());
  return {
    timer: new WakeTimer(() => wakes++),
    pass(ms) {
      nowMs += ms;
      for (const timeout of [...pending]) if (timeout.at <= nowMs && pending.delete(timeout)) timeout.action();
      return wakes;
    },
  };
}

test.serial("it wakes once, at the time that was set last", (t) => {
  const { timer, pass } = virtualTimer(t);
  timer.set(10);
  timer.set(100);
  t.deepEqual([pass(99), pass(1), pass(1000)], [0, 1, 1]);
});

test.serial("after a stall it lets the input catch up first, but only once", (t) => {
  const { timer, pass } = virtualTimer(t);
  timer.set(100);
  t.deepEqual([pass(600), pass(500)], [0, 1]);
});
