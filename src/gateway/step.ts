// A step is one frame's worth of a request. It is a cursor into that request, and no record of its own.
import { MOTION, REPEATABLE } from "./settings.js";

// An outcome is an exception code or one of these.
export const OK = 0;
/** Not known yet: the step is on the bus. */
export const PENDING = -1;
/** It may not go on the bus yet. */
export const BLOCKED = -2;
/** Likewise, because it may well time out, and it is not the turn of such frames. */
export const RISKY = -3;
export const TIMED_OUT = -4;
/** Acknowledged unsent: a newer setpoint or its own block's stop has taken its place. */
export const WAIVED = -5;
/** The exception for what arming refuses. Clients would send again by themselves after "busy". */
export const NOT_ARMED = 0x04;

// A step that writes has a mark: 0 once it has ended, and until then OPEN, its command's traits and these.
export const OPEN = 0x80;
/** In place of MOTION, for a setpoint that means rest. */
export const ZERO = 0x10;
/** A zero or an MS that has met no lock since it arrived. */
export const ARMS = 0x20;
/** The same bit, for motion: later motion for its motor has got 04, and so will this. */
export const DISOWNED = ARMS;
/** It is not its driver's last word, and gets no retry: a stop or failed motion came after it. */
export const OUTDATED = 0x40;
export const PLAIN_SETPOINT = OPEN | MOTION | REPEATABLE;
/** The whole mark of a button that is not pressed. */
export const IDLE_BUTTON = OPEN;

export const NONE = -1;

/** An entry is a unit and an address in one number. @inline */
export function entryOf(unit: number, address: number): number {
  return (unit << 16) | address;
}

/** @inline */
export function unitOf(entry: number): number {
  return entry >> 16;
}

/** @inline */
export function addressOf(entry: number): number {
  return entry & 0xffff;
}

/** Whether a frame for either unit can reach the other. Unit 0 is the broadcast. @inline */
export function unitsMeet(one: number, other: number): boolean {
  return one === other || !one || !other;
}
