import type { Gateway } from "../gateway/gateway.js";

const LOOK_EVERY_MS = 50;
/** A slow or busy bus must not hold up the page for more than 1.5 s. */
const MAX_LOOKS = 30;

export interface Clock {
  now(): number;
  later(action: () => void, ms: number): unknown;
}

/** Has the table read for the status page, and calls `then` when that is done or has taken too long. @inline */
export function afterSweep(gateway: Gateway, clock: Clock, then: () => unknown): void {
  gateway.sweep(clock.now());
  look(gateway, clock, then, gateway.view.sweep(), MAX_LOOKS);
}

function look(gateway: Gateway, clock: Clock, then: () => unknown, sweep: number, looksLeft: number): void {
  if (!looksLeft || sweep < 0 || gateway.view.sweep() !== sweep) then();
  else clock.later(() => look(gateway, clock, then, sweep, looksLeft - 1), LOOK_EVERY_MS);
}
