import { isWrite, stopOf } from "./commands.js";

/** A write and its acknowledgement. */
const EXCHANGE_CHARACTERS = 44;
const SETTLE_MS = 20;

const functionOf = (frame) => 1 << isWrite(frame);

/** An address can be absent for reading and not for writing. */
export const placeOf = (step) => 2 * step.address + isWrite(step);

/**
 * What can be told about the bus from outside. Where it is not certain that the bridge has had an answer, it has not.
 * A frame has: unit, address, value, at, step, isCarriedOut, isRefused, isAnswered.
 */
export class Ledger {
  now = 0;
  /** The frame that the bridge may still be waiting for. */
  flight = null;
  busyUntil = 0;
  /** When the flight's reply came, if it counts only after a silence. */
  heardAt = Infinity;
  isUp = true;
  /** When the port last came or went. */
  portChangedAt = -1;

  constructor(settings) {
    this.settings = settings;
    this.wireMs = Math.ceil((1000 * EXCHANGE_CHARACTERS * settings.characterBits) / settings.baud);
    /** No reply comes later than this after its request. The bridge rounds up, past its clock's grain. */
    this.latestReplyMs = this.wireMs + 2 + settings.timeoutMs + settings.guardMs;
    this.units = new Map();
  }

  /**
   * `isAnswering`: its last frame was answered. `owed`: the functions that it has left unanswered since.
   * `missedAt`: when it last left one unanswered. `missed`:
   * the addresses whose last one it did. `doubtUntil`: an old write's answer may still come. `unsettled`: the stops that
   * were sent, and that the bridge may still be trying.
   */
  of(unit) {
    if (!this.units.has(unit))
      this.units.set(unit, {
        isAnswering: !unit,
        owed: 0,
        missedAt: -1,
        missed: new Map(),
        doubtUntil: -1,
        unsettled: 0,
      });
    return this.units.get(unit);
  }

  noteFrame(frame) {
    const { timeoutMs, broadcastMs } = this.settings;
    const record = this.of(frame.unit);
    const stop = stopOf(frame);
    this.busyUntil = frame.at + this.wireMs + 2 + (frame.unit ? timeoutMs : broadcastMs);
    this.flight = frame.unit ? frame : null;
    frame.isInDoubt = frame.at <= record.doubtUntil;
    if (stop && frame.isInDoubt) record.doubtUntil = frame.at + this.latestReplyMs;
    record.unsettled |= stop;
    // Broadcast stops go before all else.
    if (!stop) this.of(0).unsettled = 0;
  }

  get settlesAt() {
    return this.heardAt + SETTLE_MS + this.settings.pollMs;
  }

  /** Returns whether the bridge is sure to take this reply for the flight's, and at once. */
  noteReply(frame) {
    if (!this.flight || frame.unit !== this.flight.unit || isWrite(frame) !== isWrite(this.flight)) return false;
    const mustSettle = this.of(frame.unit).owed & functionOf(frame);
    const isInTime = frame === this.flight && this.now <= frame.at + this.settings.timeoutMs;
    if (mustSettle) this.busyUntil = Math.max(this.busyUntil, this.now + SETTLE_MS + this.settings.pollMs);
    else if (frame === this.flight) this.busyUntil = Math.min(this.busyUntil, this.now);
    if (mustSettle && isInTime) this.heardAt = this.now;
    return isInTime && !mustSettle;
  }

  /** Anything else on the line may put off the silence, or spoil it. */
  noteNoise() {
    if (!this.flight || !this.of(this.flight.unit).owed) return;
    this.busyUntil = Math.max(this.busyUntil, this.now + SETTLE_MS + this.settings.pollMs);
    this.heardAt = Infinity;
  }

  /** Ends the flight as answered, and returns its frame. */
  noteTaken() {
    const frame = this.flight;
    const record = this.of(frame.unit);
    this.busyUntil = Math.min(this.busyUntil, this.now, this.settlesAt);
    this.flight = null;
    this.heardAt = Infinity;
    record.owed = 0;
    frame.isAnswered = record.isAnswering = true;
    record.missed.delete(placeOf(frame));
    if (!frame.isInDoubt && !frame.isRefused) record.unsettled &= ~stopOf(frame);
    return frame;
  }

  /** Ends the flight, and returns its frame. */
  noteMiss() {
    const frame = this.flight;
    const record = this.of(frame.unit);
    this.flight = null;
    record.isAnswering = false;
    record.owed |= functionOf(frame);
    record.missedAt = this.now;
    record.missed.set(placeOf(frame), true);
    if (isWrite(frame)) record.doubtUntil = frame.at + this.latestReplyMs;
    return frame;
  }
}
