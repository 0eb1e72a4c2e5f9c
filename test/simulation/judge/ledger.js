import { QUERY } from "../../support/frames.js";
import { isRepeatable, isWrite, motorOf, stopOf } from "../commands.js";

/** A write and its acknowledgement. */
const EXCHANGE_CHARACTERS = 44;
const SETTLE_MS = 20;

const functionOf = (frame) => 1 << isWrite(frame);

/** An address can be absent for reading and not for writing. */
export const placeOf = (step) => 2 * step.address + isWrite(step);
/** No client reads FF. */
export const isProbe = (frame) => frame.address === QUERY.FF;

export const newFrame = (unit, address, value, at) => ({
  unit,
  address,
  value,
  at,
  motor: value === undefined ? 0 : motorOf(address),
  stop: value === undefined ? 0 : stopOf(address, value),
  isZero: false,
  step: null,
  /** For a zero, which cannot be traced: the steps that it may be for. */
  zeros: null,
  /** An older write's answer may be taken for its own. */
  isInDoubt: false,
  isCarriedOut: false,
  isRefused: false,
  /** The bridge is sure to have taken its answer. */
  isAnswered: false,
  /** Something that the bridge could take for its answer has come. */
  mayBeAnswered: unit === 0,
  /** For a stop: a try of it that was carried out, and whose acknowledgement has come during this one. */
  twin: null,
});

const newUnit = (unit) => ({
  /** The bridge is sure to have had an answer to its last frame. */
  isAnswering: unit === 0,
  /** It is sure to have had none since. */
  isSilent: unit !== 0,
  wasHeard: false,
  /** The functions that it has left unanswered since its last answer. */
  owed: 0,
  missedAt: -1,
  /** The places whose last frame it left unanswered. */
  missed: new Map(),
  /** An old write's answer may come until then. */
  doubtUntil: -1,
  /** The stops that were sent, and that the bridge may still be trying. */
  unsettled: 0,
  mayBeDeadAt: Infinity,
  /** When it was last sent a write that is not harmless to repeat, and acknowledged it. */
  changedAt: -1,
});

/** What can be told about the bus from outside. */
export class Ledger {
  now = 0;
  /** The frame that the bridge may still be waiting for. */
  flight = null;
  last = null;
  busyUntil = 0;
  /** When the flight's reply came, if it counts only after a silence. */
  heardAt = Infinity;
  /** When a frame's own reply last came, and when one last went unanswered. */
  answeredAt = -Infinity;
  missedAt = -Infinity;
  isUp = true;
  /** When the port last came or went. */
  portChangedAt = -1;

  constructor(settings, plant) {
    this.settings = settings;
    this.wireMs = Math.ceil((1000 * EXCHANGE_CHARACTERS * settings.characterBits) / settings.baud);
    this.settleMs = SETTLE_MS + settings.pollMs;
    /** No reply comes later than this after its request, but in a burst. The bridge rounds up, past its clock's grain. */
    this.latestReplyMs = this.wireMs + 2 + settings.timeoutMs + settings.guardMs;
    this.leaseMs = settings.failsafeAction === "off" ? Infinity : settings.failsafeMs;
    /** It may refuse a motor, and forget those that are at rest. */
    this.isShortOfRoom = settings.leaseCapacity < plant.motors.length + 2;
    this.units = [0, ...plant.controllers].map((_, unit) => newUnit(unit));
  }

  noteFrame(frame) {
    const { timeoutMs, broadcastMs } = this.settings;
    const unit = this.units[frame.unit];
    this.busyUntil = frame.at + this.wireMs + 2 + (frame.unit ? timeoutMs : broadcastMs);
    this.last = frame;
    this.flight = frame.unit ? frame : null;
    frame.isInDoubt = frame.at <= unit.doubtUntil;
    unit.unsettled |= frame.stop;
    unit.isSilent = frame.unit > 0;
    if (isProbe(frame)) unit.mayBeDeadAt = Math.min(unit.mayBeDeadAt, frame.at + timeoutMs);
    // Broadcast stops go before all else.
    if (!frame.stop && !frame.isZero) this.units[0].unsettled = 0;
  }

  /** A frame that the port takes with it says nothing about its unit. */
  notePort(isUp) {
    this.isUp = isUp;
    this.portChangedAt = this.now;
    if (this.flight) this.noteHeard(this.flight);
  }

  /** A reply to `frame` has come, for the first time or again, and maybe damaged. */
  noteHeard(frame) {
    const unit = this.units[frame.unit];
    unit.wasHeard = true;
    unit.isSilent = false;
    if (this.flight?.unit !== frame.unit) return;
    this.flight.mayBeAnswered = true;
    if (frame.isCarriedOut && frame.stop === this.flight.stop) this.flight.twin = frame;
  }

  /** Returns whether the bridge is sure to take this reply for the flight's, and at once. */
  noteReply(frame) {
    if (frame !== this.flight || this.now > frame.at + this.settings.timeoutMs) return (this.noteNoise(), false);
    if (!frame.isInDoubt && !this.units[frame.unit].missed.size) this.answeredAt = this.now;
    if (!(this.units[frame.unit].owed & functionOf(frame))) return true;
    this.noteNoise();
    this.heardAt = this.now;
    return false;
  }

  /** Anything else on the line may put off the silence, or spoil it. */
  noteNoise() {
    if (!this.flight || !this.units[this.flight.unit].owed) return;
    this.busyUntil = Math.max(this.busyUntil, this.now + this.settleMs);
    this.heardAt = Infinity;
  }

  /** Ends the flight as answered, and returns its frame. */
  noteTaken() {
    const frame = this.flight;
    const unit = this.units[frame.unit];
    this.busyUntil = Math.min(this.busyUntil, this.now, this.heardAt + this.settleMs);
    this.flight = null;
    this.heardAt = unit.mayBeDeadAt = Infinity;
    unit.owed = 0;
    frame.isAnswered = unit.isAnswering = true;
    if (unit.missed.size) unit.missed.delete(placeOf(frame));
    if ((frame.stop || frame.isZero) && frame.isInDoubt) unit.doubtUntil = this.now + this.latestReplyMs;
    if (!frame.isInDoubt && !frame.isRefused) unit.unsettled &= ~frame.stop;
    if (isWrite(frame) && !frame.isRefused && !isRepeatable(frame)) unit.changedAt = frame.at;
    return frame;
  }

  /** Ends the flight, and returns its frame. */
  noteMiss() {
    const frame = this.flight;
    const unit = this.units[frame.unit];
    this.flight = null;
    unit.isAnswering = false;
    unit.owed |= functionOf(frame);
    unit.missedAt = this.missedAt = this.now;
    unit.missed.set(placeOf(frame), true);
    if (isWrite(frame)) unit.doubtUntil = this.now + this.latestReplyMs;
    return frame;
  }
}
