import { READ_INPUT_REGISTERS } from "../protocol/modbus.js";

// A waiting request is a packet whose three always-zero bytes hold what the gateway knows about it.
export const AT_KIND = 2;
/** The unit that it goes to, which differs from AT_UNIT for unit 255. */
export const AT_TARGET = 3;
/** An exception that it is already bound to get, or OK. */
export const AT_VERDICT = 4;

export const READ = 0;
export const WRITE = 1;
export const BROADCAST = 2;
export const PASSTHROUGH = 3;
export const TABLE_READ = 4;
export const TABLE_WRITE = 5;
export const COUNTER_READ = 6;
/** Has nothing to send, and only keeps its reply's place in the order. */
export const PLACEHOLDER = 7;
/** Added to a kind while stops that the request holds are still in the stop queue. */
export const AWAITS_STOPS = 0x80;

// An outcome is an exception code or one of these.
export const OK = 0;
/** Not known yet: the request is on the bus. */
export const PENDING = -1;
/** The request may not go on the bus yet. */
export const BLOCKED = -2;
export const TIMED_OUT = -3;

/** Functions 01 to 04. @inline */
export function onlyReads(functionCode: number): boolean {
  return functionCode <= READ_INPUT_REGISTERS;
}

/** The unit of a table entry. @inline */
export function unitOf(entry: number): number {
  return entry >> 16;
}

/** @inline */
export function addressOf(entry: number): number {
  return entry & 0xffff;
}
