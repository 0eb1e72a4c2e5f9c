// Each unit's record of its pending stops. motion.ts has the rules.
import { Arena } from "../../protocol/arena.js";
import { MAX_UNIT, WRITE_REGISTERS } from "../../protocol/modbus.js";
import { ALIVE, type Bus } from "../bus/bus.js";
import { addressOfStop, ALL_CHANNELS, ESTOP, SAFETY_STOPS, valueOfStop } from "../commands.js";
import type { Context } from "../context.js";
import { RETRIES } from "../counters.js";
import { STOP_ANSWERED, STOP_UNANSWERED } from "../events.js";
import { OK, PENDING, TIMED_OUT } from "../request.js";

// How soon the chosen stop should go. Within each of these, EX is one less than the others.
/** Its unit is known to answer. */
export const FIRST = 1;
/** Its unit has missed one request, perhaps for an address that it lacks. */
export const SECOND = 3;
export const NEXT = 5;
export const RATIONED = 7;
const NO_STOP = 8;

/** A round is one try of each of a unit's stops. From this one on they are slow. */
const SLOW_ROUND = 2;
const BROADCAST_ROUNDS = 3;
/** With the pauses below, about a minute. */
const LAST_ROUND = 16;
const FIRST_PAUSE_MS = 500;
const LONGEST_INTERVAL_MS = 5000;
/** In `unsure`: an acknowledgement may come that fits any stop, and proves none. */
const STRAY = 0x80;

const UNITS = MAX_UNIT + 1;

/** The record's fields are arrays by unit, and all but the last two hold sets of stops. @singleton */
export class Stops {
  readonly pending: Uint8Array;
  private readonly fresh: Uint8Array;
  /** Unanswered in this round. */
  private readonly tried: Uint8Array;
  /** Slow once, and then its unit was heard. */
  private readonly suspected: Uint8Array;
  private readonly ignored: Uint8Array;
  /** An event has told of it, so another tells of its acknowledgement. */
  private readonly reported: Uint8Array;
  /** Its answer may still come. No other write goes to the unit meanwhile. */
  readonly unsure: Uint8Array;
  /** Answered while some were unsure. It does not go again until none is, or that time might never end. */
  private readonly held: Uint8Array;
  private readonly rounds: Uint8Array;
  private readonly sentAt = new Int32Array(UNITS);

  /** The units that have a pending or unsure stop, in the order of their turns. */
  readonly units: Uint8Array;
  count = 0;
  /** False while it is known that no stop is due. */
  mayGo = false;
  /** What `choose` chose. */
  unit = 0;
  stop = 0;
  // As they were when it was sent, since its answer is taken only after a silence.
  private wasUnsure = 0;
  private wasGuarded = false;

  constructor(
    private readonly context: Context,
    private readonly bus: Bus,
  ) {
    // An array with a buffer of its own takes a board three blocks more.
    const arena = new Arena(10 * UNITS);
    this.pending = arena.cut(UNITS);
    this.fresh = arena.cut(UNITS);
    this.tried = arena.cut(UNITS);
    this.suspected = arena.cut(UNITS);
    this.ignored = arena.cut(UNITS);
    this.reported = arena.cut(UNITS);
    this.unsure = arena.cut(UNITS);
    this.held = arena.cut(UNITS);
    this.rounds = arena.cut(UNITS);
    this.units = arena.cut(UNITS);
  }

  /** Returns false if the stops were pending already, and slow. @warm */
  add(unit: number, stops: number): boolean {
    const pending = this.pending[unit];
    this.enlist(unit);
    this.pending[unit] = pending | stops;
    this.fresh[unit] |= stops & ~pending;
    this.mayGo = true;
    // Whoever asks again is still waiting, so the pauses and the minute start afresh.
    if (pending) this.rounds[unit] = unit || !(stops & ~pending) ? Math.min(this.rounds[unit], SLOW_ROUND) : 0;
    return !pending || (this.fresh[unit] & stops) > 0 || this.rounds[unit] < SLOW_ROUND;
  }

  /** @warm */
  remove(unit: number, stops: number): void {
    if (!this.pending[unit]) return;
    const left = (this.pending[unit] &= ~stops);
    this.fresh[unit] &= left;
    this.tried[unit] &= left;
    this.suspected[unit] &= left;
    this.ignored[unit] &= left;
    this.reported[unit] &= left;
    if (left) return;
    this.rounds[unit] = 0;
    if (!this.unsure[unit]) this.delist(unit);
  }

  /** Makes a stop pending as an ignored one. */
  keepTrying(unit: number, stop: number): void {
    this.add(unit, stop);
    this.fresh[unit] &= ~stop;
    this.ignored[unit] |= stop;
    this.reported[unit] |= stop;
    this.rounds[unit] = Math.max(this.rounds[unit], SLOW_ROUND + 1);
  }

  /** Sets `unit` and `stop` to the most urgent stop that is due, and returns how urgent that is. @warm */
  choose(): number {
    let best = NO_STOP;
    for (let i = 0; i < this.count; i++) {
      const unit = this.units[i];
      const ready = this.pending[unit] & ~this.held[unit];
      const fresh = ready & this.fresh[unit];
      const isSlow = !fresh && unit > 0 && this.rounds[unit] >= SLOW_ROUND;
      const due = fresh || ready & ~this.tried[unit] || ready;
      if (!due || (isSlow && !this.tried[unit] && !this.hasPaused(unit))) continue;
      const urgency = (isSlow ? RATIONED : this.rankOf(unit)) - (due & ESTOP);
      if (urgency >= best) continue;
      best = urgency;
      this.unit = unit;
      this.stop = due & -due;
    }
    this.mayGo = best < NO_STOP;
    return best;
  }

  /** Sends the chosen stop. @warm */
  send(): void {
    this.bus.wire.write(this.unit, addressOfStop(this.stop), valueOfStop(this.stop));
    this.wasUnsure = this.unsure[this.unit];
    this.wasGuarded = this.bus.guards.count > 0 && this.bus.guards.covers(this.unit, WRITE_REGISTERS);
    if (!(this.fresh[this.unit] & this.stop)) this.context.counters[RETRIES]++;
  }

  /** Takes the sent stop's outcome, and returns what to make of it: TIMED_OUT once it is slow, PENDING for nothing. @warm */
  conclude(outcome: number): number {
    const unit = this.unit;
    const stop = this.stop;
    this.sentAt[unit] = this.bus.wire.sentAt;
    this.mayGo = true;
    if (outcome === TIMED_OUT || !unit) return this.noteMiss(unit, stop);
    const mayBeLate = this.wasUnsure || (outcome && this.wasGuarded);
    if (mayBeLate && this.isInDoubt(unit, stop, outcome)) return PENDING;
    if (!outcome && this.reported[unit] & stop) this.context.events.report(STOP_ANSWERED, unit, stop);
    this.remove(unit, stop);
    return outcome;
  }

  /** Returns the stops that have now turned out to be ignored. */
  noteHeard(unit: number, wasDead: boolean): number {
    if (wasDead) this.restart(unit);
    if (this.rounds[unit] < SLOW_ROUND) return 0;
    const missed = this.pending[unit] & ~this.fresh[unit] & ~this.ignored[unit];
    const ignored = missed & this.suspected[unit];
    this.suspected[unit] |= missed;
    this.ignored[unit] |= ignored;
    if (missed !== ignored) this.rounds[unit] = this.tried[unit] = 0;
    this.mayGo = true;
    return ignored;
  }

  /** Makes a unit's stops fresh, since nothing that was sent so far can have reached it. */
  restart(unit: number): void {
    this.fresh[unit] = this.pending[unit];
    this.rounds[unit] = this.tried[unit] = this.suspected[unit] = this.ignored[unit] = 0;
    this.mayGo = true;
  }

  hasUnanswered(): boolean {
    for (let i = 0; i < this.count; i++) if (this.rounds[this.units[i]]) return true;
    return false;
  }

  /** The stops to give up. */
  hopeless(unit: number): number {
    if (this.rounds[unit] < LAST_ROUND) return 0;
    return this.bus.units.wasHeard[unit] ? this.ignored[unit] & ~ESTOP : this.pending[unit];
  }

  /** Call when a write to a stop's address has timed out that was no stop. */
  noteStray(unit: number): void {
    this.sentAt[unit] = this.bus.wire.sentAt;
    this.enlist(unit);
    this.doubt(unit, STRAY);
  }

  /** A broadcast may have undone any stop, so no acknowledgement from before it proves one. */
  noteBroadcast(): void {
    for (let i = 0; i < this.count; i++) {
      const unit = this.units[i];
      if (this.unsure[unit]) this.unsure[unit] |= STRAY;
      this.held[unit] = 0;
      this.mayGo = true;
    }
  }

  /** Ends the doubts whose time is over, and has the pauses looked at again. */
  expire(): void {
    for (let i = this.count; i--;) {
      const unit = this.units[i];
      this.mayGo = true;
      if (!this.unsure[unit] || !this.context.timer.hasWaited(this.sentAt[unit], this.bus.latestReplyMs)) continue;
      this.unsure[unit] = this.held[unit] = 0;
      if (!this.pending[unit]) this.delist(unit);
    }
  }

  private noteMiss(unit: number, stop: number): number {
    const round = this.rounds[unit];
    const next = Math.min(LAST_ROUND, Math.max(round + 1, this.bus.units.wasAnswering(unit) ? 1 : SLOW_ROUND));
    this.fresh[unit] &= ~stop;
    this.delist(unit);
    this.units[this.count++] = unit;
    if (!(this.pending[unit] & ~this.held[unit] & ~(this.tried[unit] |= stop))) {
      this.tried[unit] = 0;
      this.rounds[unit] = next;
    }
    if (!unit) {
      if (next < BROADCAST_ROUNDS) return PENDING;
      this.remove(unit, stop);
      return OK;
    }
    this.doubt(unit, stop);
    if (next < SLOW_ROUND) return PENDING;
    if (!(this.reported[unit] & stop)) this.context.events.report(STOP_UNANSWERED, unit, stop);
    this.reported[unit] |= stop;
    return TIMED_OUT;
  }

  /** Whether an answer may be another write's. Whoever's it is, this stop's own may be yet to come. */
  private isInDoubt(unit: number, stop: number, outcome: number): boolean {
    const alike = STRAY | (stop & ALL_CHANNELS && ALL_CHANNELS) | (stop & SAFETY_STOPS && SAFETY_STOPS);
    const isInDoubt = outcome !== OK || (this.wasUnsure & alike & ~stop) > 0;
    this.held[unit] |= stop;
    this.doubt(unit, stop);
    if (isInDoubt) this.fresh[unit] |= stop;
    return isInDoubt;
  }

  private doubt(unit: number, stops: number): void {
    this.unsure[unit] |= stops;
    this.context.timer.choresBy(this.sentAt[unit] + this.bus.latestReplyMs);
  }

  /** A broadcast cannot time out. @inline */
  private rankOf(unit: number): number {
    return this.bus.units.health[unit] === ALIVE || !unit ? FIRST : this.bus.units.hasMissedOnce(unit) ? SECOND : NEXT;
  }

  private hasPaused(unit: number): boolean {
    const intervalMs = this.bus.wire.replyMs + (FIRST_PAUSE_MS << (this.rounds[unit] - SLOW_ROUND));
    return this.context.timer.hasWaited(this.sentAt[unit], Math.min(LONGEST_INTERVAL_MS, intervalMs));
  }

  /** @inline */
  private enlist(unit: number): void {
    if (!this.pending[unit] && !this.unsure[unit]) this.units[this.count++] = unit;
  }

  /** @warm */
  private delist(unit: number): void {
    this.count--;
    for (let i = this.units.indexOf(unit); i < this.count; i++) this.units[i] = this.units[i + 1];
  }
}
