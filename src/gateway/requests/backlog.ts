// What a client's waiting requests do to each other, and what waiting does to them.
import {
  AT_LENGTH,
  AT_UNIT,
  AT_WRITE_VALUE,
  HEADER_BYTES,
  SERVER_DEVICE_BUSY,
  VALUE_BYTES,
} from "../../protocol/modbus.js";
import type { Connection } from "../clients/clients.js";
import { CLOCK_MASK, elapsed } from "../clock.js";
import type { Commands } from "../commands.js";
import type { Context } from "../context.js";
import { CANCELLED, REFUSALS } from "../counters.js";
import { MOTION, RELEASE, REPEATABLE, STOP } from "../settings.js";
import { addressOf, NONE, WAIVED, ZERO } from "../step.js";
import { AT_OPEN, AT_TARGET, AT_WRITES, hasEnded, TO_TABLE, writesOf } from "./plan.js";
import type { Requests } from "./requests.js";

/** The marks of the writes that must not wait for long. */
export const TIMELY = MOTION | ZERO | RELEASE;

/** @inline */
function isSetpoint(mark: number): boolean {
  return (mark & (MOTION | ZERO)) > 0 && (mark & REPEATABLE) > 0;
}

/** @singleton */
export class Backlog {
  /** Motion that waited as long as the lease would keep an older setpoint in force. */
  private readonly longestWaitMs: number;
  /** The least that `patienceOf` gives. */
  readonly patienceMs: number;

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly requests: Requests,
  ) {
    const settings = context.settings;
    this.longestWaitMs = settings.failsafeAction === "off" ? CLOCK_MASK >> 2 : settings.failsafeMs - 1;
    this.patienceMs = Math.min(settings.maxWaitMs, this.longestWaitMs);
  }

  /** Whether the newest request is its client's retry of one that waits, and must not be carried out twice. */
  isCopy(connection: Connection, request: Uint8Array): boolean {
    const queue = connection.queue;
    const isRead = request[AT_TARGET] !== TO_TABLE && !request[AT_OPEN];
    const end = isRead ? HEADER_BYTES + request[AT_LENGTH] : AT_WRITE_VALUE + VALUE_BYTES * request[AT_WRITES];
    for (let nth = connection.needsOrder() ? 0 : queue.size - 1; nth--;) {
      const twin = queue.at(nth);
      if (twin[1] !== request[1] || twin[0] !== request[0] || twin[AT_TARGET] !== request[AT_TARGET]) continue;
      let at = AT_UNIT;
      while (at < end && twin[at] === request[at]) at++;
      if (at === end && twin[AT_LENGTH] === request[AT_LENGTH] && this.isOnce(twin)) return true;
    }
    return false;
  }

  /**
   * Each of the newest request's setpoints goes in the turn of the oldest that waits for the same register, since at the
   * back it could be replaced for ever. Those between are acknowledged.
   */
  replaceSetpoints(connection: Connection, request: Uint8Array): void {
    const plan = this.requests.plan;
    const queue = connection.queue;
    for (let step = this.isOnce(request) ? 0 : writesOf(request); step--;) {
      const mark = request[plan.marksAt + step];
      const entry = plan.entryOf(request, step);
      let carrier: Uint8Array | null = null;
      let carried = 0;
      for (let nth = isSetpoint(mark) ? queue.size - 1 : 0; nth-- && !this.isOnce(queue.at(nth));) {
        const older = queue.at(nth);
        for (let i = writesOf(older); i--;) {
          if (!isSetpoint(older[plan.marksAt + i]) || plan.entryOf(older, i) !== entry) continue;
          if (this.requests.steps.isOnBus(connection, older, i) || (!nth && connection.tries[i])) continue;
          if (carrier) this.requests.steps.end(connection, carrier, carried, WAIVED);
          carrier = older;
          carried = i;
        }
      }
      if (!carrier) continue;
      this.context.counters[CANCELLED]++;
      plan.setValue(carrier, carried, plan.valueOf(request, step));
      carrier[plan.marksAt + carried] = mark;
    }
  }

  /**
   * Call when the newest request is one too many. It takes a read's place if it has a setpoint or a stop. On RTU the oldest
   * always gives way, since even a refusal has to wait for its turn there.
   */
  makeRoom(connection: Connection, request: Uint8Array): void {
    const queue = connection.queue;
    const newest = queue.size - 1;
    const isUrgent = this.hasOpen(request, STOP) || (this.hasOpen(request, MOTION | ZERO) && !this.isOnce(request));
    let chosen = connection.needsOrder() ? 0 : isUrgent ? +(this.requests.steps.onBus === connection) : newest;
    for (let nth = 1; isUrgent && !connection.needsOrder() && nth < newest; nth++)
      if (!queue.at(nth)[AT_OPEN]) chosen = nth;
    const verdict = chosen < newest ? this.requests.verdictOnCancel(connection, queue.at(chosen)) : SERVER_DEVICE_BUSY;
    if (chosen === newest) this.context.counters[REFUSALS]++;
    this.requests.abort(connection, queue.at(chosen), verdict);
    this.requests.settle(connection);
  }

  /** Notes that a timeout, a guard or a stop is holding up a connection's requests. */
  noteDelay(connection: Connection): void {
    const timer = this.context.timer;
    const answerMs = this.context.settings.answerMs;
    connection.delayedAt = timer.now;
    if (answerMs) timer.choresBy(connection.queue.oldestTag() + answerMs);
    if (connection.queue.oldest()[AT_OPEN] || connection.queue.size > 1)
      timer.hasWaited(connection.queue.oldestTag(), this.patienceMs + 1);
  }

  /** How long motion and MG may wait. The time of the request's own frames does not count. @inline */
  patienceOf(ownMs: number): number {
    return Math.min(this.context.settings.maxWaitMs + ownMs, this.longestWaitMs);
  }

  /** Ends the requests that have waited too long: before their client gives up, and before their motion is stale. */
  expire(): void {
    const timer = this.context.timer;
    const answerMs = this.context.settings.answerMs;
    for (let connection = this.requests.clients.turns.first; connection; connection = connection.behind) {
      for (let nth = 0; nth < connection.queue.size; nth++) {
        const request = connection.queue.at(nth);
        const askedAt = connection.queue.tagAt(nth);
        // The oldest request's frames may be carrying the others' setpoints, so they count for those too.
        const writesLeft = this.requests.steps.onBus === connection ? connection.queue.oldest()[AT_OPEN] : 0;
        // Once one wheel has its setpoint, the other's matters more than an answer in time.
        const isUnderWay = writesLeft > 1 && !connection.hasTrouble && this.hasOpen(request, MOTION | ZERO);
        const isDelayed = elapsed(askedAt, timer.now) >= elapsed(connection.delayedAt, timer.now);
        const isLate =
          !!answerMs && isDelayed && !isUnderWay && !hasEnded(request) && timer.hasWaited(askedAt, answerMs);
        const patienceMs = this.patienceOf(writesLeft ? this.longestWaitMs : connection.ownMs);
        const mayGoStale = this.hasOpen(request, TIMELY) && !(writesLeft === 1 && !nth);
        if (!isLate && !(mayGoStale && timer.hasWaited(askedAt, patienceMs + 1))) continue;
        const verdict = this.requests.verdictOnCancel(connection, request);
        if (isLate) this.requests.cutShort(connection, request, verdict);
        else this.requests.steps.failWrites(connection, request, 0, NONE, verdict);
        // The next may be a read that can be answered only as the oldest.
        const size = connection.queue.size;
        this.requests.settle(connection);
        if (connection.queue.size < size) nth = -1;
      }
    }
  }

  /** Whether a request holds something that is not harmless to repeat. A button that has acted, or is at 0, is harmless. */
  private isOnce(request: Uint8Array): boolean {
    const plan = this.requests.plan;
    const isForTable = request[AT_TARGET] === TO_TABLE;
    if (hasEnded(request)) return false;
    if (!isForTable && !request[AT_OPEN]) return !plan.canRepeatRead(request);
    for (let step = request[AT_WRITES]; step--;) {
      const isRepeatable = this.commands.traitsOf(addressOf(plan.entryOf(request, step))) & REPEATABLE;
      if (
        !isRepeatable &&
        (request[plan.marksAt + step] || (!this.context.settings.arming && plan.valueOf(request, step)))
      )
        return true;
    }
    return false;
  }

  /** @hot */
  hasOpen(request: Uint8Array, marks: number): boolean {
    for (let step = writesOf(request); step--;) if (request[this.requests.plan.marksAt + step] & marks) return true;
    return false;
  }
}
