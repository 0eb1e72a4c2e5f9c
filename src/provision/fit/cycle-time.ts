// How long a client's cycle over the table takes, and whether the configuration leaves time for that.
import { RELEASE, REPEATABLE, type Settings, SETTLE_MS, STATE_ADDRESS, STOP } from "../../gateway/settings.js";

/** Setpoints and other reads share the bus with the scan. */
const HEADROOM = 2;
/** A write and its acknowledgement. */
const FRAME_CHARACTERS = 44;
/** What that takes at 115200 baud, which each platform's own figure includes. */
const USUAL_WIRE_MS = 4;

/** The wire, and the turn of Node's event loop. */
export const COMPUTER_VALUE_MS = 5;

/** One value's time with this line's settings, where it takes `usualMs` with the defaults. */
export function frameMsOf({ baud, characterBits, pauseMs = 0 }: Settings, usualMs: number): number {
  const wireMs = (1000 * FRAME_CHARACTERS * characterBits) / baud;
  return usualMs + Math.max(0, wireMs - USUAL_WIRE_MS) + pauseMs;
}

/** STATE and CAUSE cost no frame. */
const countReads = ({ tableReads }: Settings): number =>
  tableReads.filter((entry) => (entry & 0xffff) < STATE_ADDRESS).length;

/** Stops and buttons cost none either, until they are pressed. */
function countWrites({ tableWrites, commandTraits, arming, readOnly }: Settings): number {
  const isLevel = (traits = 0): boolean => !(traits & (STOP | RELEASE)) && (!arming || (traits & REPEATABLE) > 0);
  return readOnly ? 0 : tableWrites.filter((entry) => isLevel(commandTraits[(entry & 0xffff) >> 5])).length;
}

export interface Cycle {
  readonly blockMs: number;
  readonly sweepMs: number;
  /** The sweep, if a read has to wait for it. */
  readonly readMs: number;
  /** What one lost frame adds. */
  readonly lossMs: number;
  readonly totalMs: number;
  /** The least table.maxAgeMs that would do. */
  readonly enoughAgeMs: number;
}

export const roundFigureAbove = (ms: number): number => 100 * Math.floor(ms / 100 + 1);

export function cycleOf(settings: Settings, frameMs: number): Cycle {
  const { maxAgeMs, timeoutMs, guardMs, pollMs = 0 } = settings;
  const blockMs = Math.ceil(countWrites(settings) * frameMs);
  const sweepMs = Math.ceil(countReads(settings) * frameMs);
  const readMs = (maxAgeMs ?? 0) >= sweepMs + blockMs ? 0 : sweepMs;
  const retryMs = Math.ceil(guardMs + frameMs + SETTLE_MS + pollMs);
  // A lost setpoint that is not retried has to wait for the next cycle.
  const lossMs = timeoutMs + Math.max(retryMs, blockMs && blockMs + readMs);
  const enoughAgeMs = 100 * Math.ceil(Math.max(HEADROOM * sweepMs, sweepMs + blockMs) / 100);
  return { blockMs, sweepMs, readMs, lossMs, totalMs: blockMs + readMs + lossMs, enoughAgeMs };
}

function judgeLease(settings: Settings, frameMs: number): string | undefined {
  const { failsafeMs } = settings;
  const { blockMs, sweepMs, readMs, lossMs, totalMs, enoughAgeMs } = cycleOf(settings, frameMs);
  if (totalMs < failsafeMs) {
    if (sweepMs < failsafeMs) return undefined;
    return (
      `failsafe.timeoutMs is ${failsafeMs}, so a driver can be stopped while it waits for its first read of the table. ` +
      "Read the table before you start a motor, or shorten table.read."
    );
  }
  const parts = [blockMs && `${blockMs} to write`, readMs && `${readMs} to read`, `${lossMs} for the loss`];
  const isScanEnough = cycleOf({ ...settings, maxAgeMs: enoughAgeMs }, frameMs).totalMs < failsafeMs;
  return (
    `failsafe.timeoutMs is ${failsafeMs}, and a cycle that loses a frame takes about ${totalMs} ms ` +
    `(${parts.filter(Boolean).join(", ")}), so a healthy driver can be stopped. ` +
    `Raise it to ${roundFigureAbove(totalMs)}${isScanEnough ? `, or set table.maxAgeMs to ${enoughAgeMs}` : ""}.`
  );
}

const valuesTake = (count: number): string => (count === 1 ? "value takes" : `${count} values take`);

/** Undefined for a table that costs no frame. `frameMs` is the time for one value. */
export function judgeCycle(settings: Settings, frameMs: number): { text: string; warnings: string[] } | undefined {
  const { maxAgeMs, failsafeAction, readOnly } = settings;
  const { blockMs, sweepMs, enoughAgeMs } = cycleOf(settings, frameMs);
  if (blockMs + sweepMs === 0) return undefined;
  const warnings: string[] = [];
  if (maxAgeMs && maxAgeMs < HEADROOM * sweepMs) {
    warnings.push(
      `table.maxAgeMs is ${maxAgeMs}, so reads of the table may be slow. Raise it to ${enoughAgeMs}, or shorten table.read.`,
    );
  }
  const ofLease = failsafeAction !== "off" && !readOnly && judgeLease(settings, frameMs);
  if (ofLease) warnings.push(ofLease);
  const text = sweepMs
    ? `the table's ${valuesTake(countReads(settings))} about ${sweepMs} ms to read`
    : `the table's ${valuesTake(countWrites(settings))} about ${blockMs} ms to write`;
  return { text: sweepMs && blockMs ? `${text}, and its block ${blockMs} ms to write` : text, warnings };
}
