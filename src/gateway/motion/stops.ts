// Each unit's pending stops. They are the same whether a client or the bridge asked for them.
//
//   A stop is   and goes                        answered       unanswered           its unit is heard
//   ---------   -----------------------------   ------------   ------------------   -----------------
//   a repeat    in its client's turn (1)        over           quick
//   fresh       next                            over (2)       quick, or slow (3)
//   quick       next                            over           slow
//   slow        after a growing pause           over           slow (4)             quick, or ignored (5)
//   ignored     after a growing pause           over           ignored (4)
//
// 1. It has been acknowledged before, with no motion since. If its client does not wait, it is fresh.
// 2. An acknowledgement names no value, and an exception names nothing. So while the answer to an earlier write may
//    still come, one that could be that answer settles nothing, and the stop goes again when that time is over.
// 3. Quick if its unit was answering. A broadcast is never answered, and is over after three tries. The zeros
//    that MG waits for have one.
// 4. It is given up after a minute if its unit has never answered, or if it is ignored and is not EX.
// 5. Ignored, if it has been slow once before and its unit has not been dead since.
import { Arena } from "../../protocol/arena.js";
import { MAX_UNIT, WRITE_REGISTERS } from "../../protocol/modbus.js";
import { ALIVE, type Bus, SUSPECT } from "../bus/bus.js";
import { addressOfStop, ALL_CHANNELS, ESTOP, SAFETY_STOPS, valueOfStop, ZEROS } from "../commands.js";
import type { Context } from "../context.js";
import { RETRIES } from "../counters.js";
import { STOP_ANSWERED, STOP_UNANSWERED } from "../events.js";
import { entryOf, OK, PENDING, TIMED_OUT } from "../step.js";

// How soon the chosen stop should go. Within each of these EX is two less, and an MS that only the bridge wants is last.
/** Its unit answered its last frame. */
export const SURE = 2;
/** Its unit has missed a frame or two, perhaps for an address that it lacks. */
export const LIKELY = 5;
/** Its unit is silent, but the stop has not had its first tries. */
export const UNTRIED = 8;
export const SLOW = 11;
export const NO_STOP = 12;

/** A round is one try of each of a unit's stops. From this one on they are slow. */
const SLOW_ROUND = 2;
const BROADCAST_ROUNDS = 3;
/** With the pauses below, about a minute. */
const LAST_ROUND = 16;
const FIRST_PAUSE_MS = 500;
const LONGEST_INTERVAL_MS = 5000;
/** In `unsure`: an acknowledgement may come that fits any stop, and proves none. */
const STRAY = 0x8000;

const UNITS = MAX_UNIT + 1;

/** @singleton */
export class Stops {
  // Sets of stops, by unit. So there is always room for one.
  readonly pending = new Uint16Array(UNITS);
  /** Acknowledged, with no motion since. */
  readonly settled: Uint8Array;
  /** The MS that no client has asked for. */
  readonly own: Uint8Array;
  /** The units that have a pending or unsure stop, in the order of their turns. */
  readonly units: Uint8Array;
  count = 0;
  /** False while it is known that no stop is due. */
  mayGo = false;
  /** The stop that was last chosen. */
  unit = 0;
  stop = 0;
  /** A unit that has never answered and has lost its row, as an entry with the stops to give up. Otherwise 0. */
  crowdedOut = 0;

  /** A unit gets a row in the arrays below once a frame has gone wrong. Row 0 stays empty. */
  private readonly rows: Uint8Array;
  private readonly rounds: Uint8Array;
  private readonly sentAt: Int32Array;
  /** Unanswered since it was asked for, and in this round. */
  private readonly missed: Uint16Array;
  private readonly tried: Uint16Array;
  /** Slow once, and then its unit was heard. */
  private readonly suspected: Uint16Array;
  private readonly ignored: Uint16Array;
  /** An event has told of it, so another tells of its acknowledgement. */
  private readonly reported: Uint16Array;
  /** Its answer may still come. No other write goes to the unit meanwhile. */
  private readonly unsure: Uint16Array;
  /** Answered while some were unsure. It does not go again until none is, or that time might never end. */
  private readonly held: Uint16Array;
  // As they were when the stop was sent, since its answer may be taken only after a silence.
  private wasUnsure = 0;
  private wasGuarded = false;

  constructor(
    private readonly context: Context,
    private readonly bus: Bus,
  ) {
    const rows = 1 + Math.min(UNITS, context.settings.leaseCapacity);
    const arena = new Arena(19 * rows + 4 * UNITS);
    this.sentAt = arena.int32s(rows);
    this.missed = arena.uint16s(rows);
    this.tried = arena.uint16s(rows);
    this.suspected = arena.uint16s(rows);
    this.ignored = arena.uint16s(rows);
    this.reported = arena.uint16s(rows);
    this.unsure = arena.uint16s(rows);
    this.held = arena.uint16s(rows);
    this.settled = arena.bytes(UNITS);
    this.own = arena.bytes(UNITS);
    this.units = arena.bytes(UNITS);
    this.rows = arena.bytes(UNITS);
    this.rounds = arena.bytes(rows);
  }

  /** Returns false if the stops were pending already, and slow. @warm */
  add(unit: number, stops: number): boolean {
    const pending = this.pending[unit];
    const row = this.rows[unit];
    if (!pending && !row) this.units[this.count++] = unit;
    this.pending[unit] = pending | stops;
    this.mayGo = true;
    // Whoever asks again is still waiting, so the pauses and the minute start afresh.
    if (row) this.rounds[row] = unit || !(stops & ~pending) ? Math.min(this.rounds[row], SLOW_ROUND) : 0;
    return !row || (stops & ~this.missed[row]) > 0 || this.rounds[row] < SLOW_ROUND;
  }

  /** Adds stops that the bridge wants. */
  addOwn(unit: number, stops: number): void {
    if (!stops) return;
    this.own[unit] |= stops & ALL_CHANNELS & ~this.pending[unit];
    this.urge(unit, stops);
    this.add(unit, stops);
  }

  /** Keeps these from counting as repeats, or with NONE all. @inline */
  urge(unit: number, stops: number): void {
    this.settled[unit] &= ~stops;
    this.mayGo = true;
  }

  /** @warm */
  remove(unit: number, stops: number): void {
    if (!this.pending[unit]) return;
    const left = (this.pending[unit] &= ~stops);
    const row = this.rows[unit];
    this.own[unit] &= left;
    if (row) {
      this.missed[row] &= left;
      this.tried[row] &= left;
      this.suspected[row] &= left;
      this.ignored[row] &= left;
      this.reported[row] &= left;
      if (!left) this.rounds[row] = 0;
    }
    if (!left && !this.unsure[row]) this.delist(unit, false);
  }

  /** The stops that a motor may still be running against. @inline */
  unheard(unit: number): number {
    return (this.pending[unit] & ~this.settled[unit]) | this.pending[0];
  }

  /** Whether there is such a unit, as far as anyone knows. @inline */
  isKnown(unit: number): boolean {
    return this.bus.units.wasHeard[unit] > 0;
  }

  /** @inline */
  isUnsure(unit: number): boolean {
    return this.unsure[this.rows[unit]] > 0;
  }

  /** Whether any unit has a stop that has gone unanswered, or with false one that has not. */
  hasAny(isMissed: boolean): boolean {
    for (let i = 0; i < this.count; i++) {
      const missed = this.missed[this.rows[this.units[i]]];
      if (isMissed ? missed : this.unheard(this.units[i]) & ~missed) return true;
    }
    return false;
  }

  /** Sets `unit` and `stop` to the most urgent stop that is due, and returns how urgent that is. @warm */
  choose(): number {
    let best = NO_STOP;
    for (let i = 0; i < this.count; i++) {
      const unit = this.units[i];
      const row = this.rows[unit];
      let due = this.pending[unit] & ~this.settled[unit];
      let urgency = this.bus.units.health[unit] === ALIVE ? SURE : this.isLikely(unit) ? LIKELY : UNTRIED;
      if (row) {
        due &= ~this.held[row];
        if (unit && !(due & ~this.missed[row]) && this.rounds[row] >= SLOW_ROUND) urgency = SLOW;
        // A try that was answered in doubt begins no round: it needs the pause to be tried again unguarded.
        if (urgency === SLOW && !(this.tried[row] & this.missed[row]) && !this.hasPaused(row)) continue;
        due = due & ~this.missed[row] || due & ~this.tried[row] || due;
      }
      if (!due) continue;
      const first = due & ESTOP || due & ZEROS || due & ~this.own[unit];
      urgency -= first ? 1 + (first & ESTOP) : 0;
      if (urgency >= best) continue;
      best = urgency;
      this.unit = unit;
      this.stop = first ? first & -first : due & -due;
    }
    this.mayGo = best < NO_STOP;
    return best;
  }

  /** Chooses one of these, if it is a repeat that can go. */
  chooseRepeat(unit: number, stops: number): boolean {
    stops &= this.pending[unit] & this.settled[unit] & ~this.held[this.rows[unit]];
    if (!stops) return false;
    this.unit = unit;
    this.stop = stops & -stops;
    return true;
  }

  /** Sends the chosen stop. @warm */
  send(): void {
    this.bus.wire.write(this.unit, addressOfStop(this.stop), valueOfStop(this.stop));
    const row = this.rows[this.unit];
    this.wasUnsure = this.unsure[row];
    this.wasGuarded = this.bus.guards.count > 0 && this.bus.guards.covers(this.unit, WRITE_REGISTERS);
    if (this.missed[row] & this.stop) this.context.counters[RETRIES]++;
  }

  /** Takes the sent stop's outcome, and returns what to make of it: TIMED_OUT once it is slow, PENDING for nothing. @warm */
  conclude(outcome: number): number {
    const unit = this.unit;
    const stop = this.stop;
    this.urge(unit, stop);
    if (outcome === TIMED_OUT || !unit) return this.noteMiss(unit, stop);
    const mayBeLate = this.wasUnsure || (this.wasGuarded && (outcome || stop & ZEROS));
    if (mayBeLate && this.isInDoubt(unit, stop, outcome)) return PENDING;
    if (!outcome && this.reported[this.rows[unit]] & stop) this.context.events.report(STOP_ANSWERED, unit, stop, 0);
    if (!outcome) this.settled[unit] |= stop & ~ZEROS;
    this.remove(unit, stop);
    return outcome;
  }

  /** Makes EX pending as an ignored stop. */
  keepTrying(unit: number): void {
    this.add(unit, ESTOP);
    const row = this.openRow(unit);
    this.missed[row] |= ESTOP;
    this.ignored[row] |= ESTOP;
    this.reported[row] |= ESTOP;
    this.rounds[row] = Math.max(this.rounds[row], SLOW_ROUND + 1);
  }

  /** Call when a unit answers. Returns the stops that have now turned out to be ignored. */
  noteHeard(unit: number): number {
    const row = this.rows[unit];
    if (this.rounds[row] < SLOW_ROUND) return 0;
    const missed = this.missed[row] & ~this.ignored[row];
    const ignored = missed & this.suspected[row];
    this.suspected[row] |= missed;
    this.ignored[row] |= ignored;
    if (missed !== ignored) this.rounds[row] = this.tried[row] = 0;
    this.mayGo = true;
    return ignored;
  }

  /** Makes a unit's stops fresh, since nothing that was sent so far can have reached it. */
  restart(unit: number): void {
    const row = this.rows[unit];
    this.settled[unit] = this.missed[row] = this.rounds[row] = this.tried[row] = this.suspected[row] = 0;
    this.ignored[row] = 0;
    this.mayGo = true;
  }

  /** The stops that have had their minute. @inline */
  hopeless(unit: number): number {
    if (this.rounds[this.rows[unit]] < LAST_ROUND) return 0;
    return this.bus.units.wasHeard[unit] ? this.ignored[this.rows[unit]] & ~ESTOP : this.pending[unit];
  }

  /** Call when a write to a stop's address has timed out that was no stop. @inline */
  noteStray(unit: number): void {
    if (!this.pending[unit] && !this.rows[unit]) this.units[this.count++] = unit;
    this.doubt(unit, STRAY);
  }

  /** A broadcast may have undone any stop, so no acknowledgement from before it proves one. */
  noteBroadcast(): void {
    this.settled.fill(0);
    this.held.fill(0);
    for (let row = this.unsure.length; --row;) if (this.unsure[row]) this.unsure[row] |= STRAY;
    this.mayGo = true;
  }

  /** Ends the doubts whose time is over, and has the pauses looked at again. */
  expire(): void {
    for (let i = this.count; i--;) {
      const unit = this.units[i];
      const row = this.rows[unit];
      this.mayGo = true;
      if (!this.unsure[row] || !this.context.timer.hasWaited(this.sentAt[row], this.bus.latestReplyMs)) continue;
      this.unsure[row] = this.held[row] = 0;
      if (!this.pending[unit]) this.delist(unit, false);
    }
  }

  private noteMiss(unit: number, stop: number): number {
    const row = unit ? this.doubt(unit, stop) : this.openRow(unit);
    const least = this.bus.units.isAnswering(unit) ? 1 : SLOW_ROUND;
    const next = Math.min(LAST_ROUND, Math.max(this.rounds[row] + 1, least));
    this.missed[row] |= stop;
    this.delist(unit, true);
    if (!(this.pending[unit] & ~this.settled[unit] & ~this.held[row] & ~(this.tried[row] |= stop))) {
      this.tried[row] = 0;
      this.rounds[row] = next;
    }
    if (!unit) {
      if (next < BROADCAST_ROUNDS && this.pending[unit] & ~ZEROS) return PENDING;
      this.remove(unit, stop);
      return OK;
    }
    if (next < SLOW_ROUND) return PENDING;
    if (!(this.reported[row] & stop)) this.context.events.report(STOP_UNANSWERED, unit, stop, 0);
    this.reported[row] |= stop;
    return TIMED_OUT;
  }

  /** Whether an answer may be another write's. Whoever's it is, this stop's own may be yet to come. */
  private isInDoubt(unit: number, stop: number, outcome: number): boolean {
    const alike = STRAY | (stop & ALL_CHANNELS && ALL_CHANNELS) | (stop & SAFETY_STOPS && SAFETY_STOPS);
    const isInDoubt = outcome !== OK || (stop & ZEROS ? this.wasGuarded : (this.wasUnsure & alike & ~stop) > 0);
    const row = this.doubt(unit, stop);
    this.held[row] |= stop;
    if (!isInDoubt) return false;
    this.missed[row] &= ~stop;
    // It has had its try, or the round of a stop that is being ignored would never end.
    this.tried[row] |= stop;
    return true;
  }

  /** Notes that the answer to the last frame may still come, and returns its unit's row. */
  private doubt(unit: number, stops: number): number {
    const row = this.openRow(unit);
    this.unsure[row] |= stops;
    this.context.timer.choresBy(this.sentAt[row] + this.bus.latestReplyMs);
    return row;
  }

  /** Gives the row of the last frame's unit. If there is none left, the unit that was tried longest ago loses its own. */
  private openRow(unit: number): number {
    let row = this.rows[unit];
    if (!row) for (row = this.rounds.length - 1; row && this.rows.indexOf(row) >= 0;) row--;
    for (let i = 0; !row; i++) {
      const other = this.units[i];
      if (!(row = this.rows[other])) continue;
      if (!this.bus.units.wasHeard[other]) this.crowdedOut = entryOf(other, this.missed[row]);
      this.restart(other);
      this.reported[row] = this.unsure[row] = this.held[row] = this.rows[other] = 0;
      if (!this.pending[other]) this.delist(other, false);
    }
    this.sentAt[row] = this.bus.wire.sentAt;
    return (this.rows[unit] = row);
  }

  /** @inline */
  private isLikely(unit: number): boolean {
    return this.bus.units.wasHeard[unit] > 0 && this.bus.units.health[unit] < SUSPECT;
  }

  private hasPaused(row: number): boolean {
    const intervalMs = this.bus.wire.replyMs + (FIRST_PAUSE_MS << (this.rounds[row] - SLOW_ROUND));
    return this.context.timer.hasWaited(this.sentAt[row], Math.min(LONGEST_INTERVAL_MS, intervalMs));
  }

  /** Takes a unit out of the list, or only to its end. @warm */
  private delist(unit: number, staysListed: boolean): void {
    for (let i = this.units.indexOf(unit); ++i < this.count;) this.units[i - 1] = this.units[i];
    this.units[this.count - 1] = unit;
    if (staysListed) return;
    this.count--;
    this.rows[unit] = 0;
  }
}
