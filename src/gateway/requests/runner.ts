// Takes a connection's oldest request through its transactions and retries.
import {
  GATEWAY_PATH_UNAVAILABLE,
  GATEWAY_TARGET_FAILED,
  MAX_UNIT,
  READ_INPUT_REGISTERS,
  SERVER_DEVICE_BUSY,
  WRITE_REGISTERS,
} from "../../protocol/modbus.js";
import { type Bus, ON_TRIAL } from "../bus/bus.js";
import type { Connection } from "../clients/clients.js";
import { elapsed } from "../clock.js";
import { type Commands, ESTOP } from "../commands.js";
import type { Context } from "../context.js";
import { RETRIES } from "../counters.js";
import { MOTION, RELEASE, REPEATABLE, STOP } from "../settings.js";
import {
  addressOf,
  BLOCKED,
  entryOf,
  NONE,
  NOT_ARMED,
  OK,
  PLAIN_SETPOINT,
  OUTDATED,
  PENDING,
  RISKY,
  TIMED_OUT,
  unitOf,
  ZERO,
} from "../step.js";
import { FETCHED } from "../table/table.js";
import { type Backlog, TIMELY } from "./backlog.js";
import { AT_OPEN, AT_TARGET, AT_WRITES, rawValueOf, TO_DEVICE, TO_TABLE } from "./plan.js";
import type { Requests } from "./requests.js";

/** From `start`: the connection's turn is for a stop that it repeats or waits behind, and `Stops` has chosen that. */
export const STOP_SENT = -6;
/** In place of an obstacle: steps have ended without a frame. */
const NOTHING_LEFT = -7;

/** Its fields describe the request that was last started, and so the one on the bus. @singleton */
export class Runner {
  /** Whether a step has been passed over for its risk, and whether one has for a guard. */
  hasRisky = false;
  isGuarded = false;
  /** The connection whose write has just been acknowledged, if that request has motion left. */
  partner: Connection | null = null;
  /** The connection whose reply waits until the next frame has been started, so that a board makes it meanwhile. */
  owedTo: Connection | null = null;
  /** Whether the frame on the bus is MG. */
  isReleasing = false;
  /** While this is set, the only steps that go are first tries of motion for motors that are known to be there. */
  wantsSetpoints = false;
  connection!: Connection;
  private request!: Uint8Array;
  private owed!: Uint8Array;

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly bus: Bus,
    private readonly requests: Requests,
    private readonly backlog: Backlog,
  ) {}

  /** Returns PENDING if a step is on the bus, STOP_SENT, BLOCKED if all have to wait, and OK to be called again. @hot */
  start(connection: Connection): number {
    const request = (this.request = (this.connection = connection).queue.oldest());
    const obstacle = request[AT_OPEN]
      ? this.startWrite(connection.step)
      : request[AT_TARGET] <= MAX_UNIT
        ? this.startRead(this.requests.plan.entryOf(request, 0), 0)
        : this.startOther();
    if (obstacle) return this.turnBack(obstacle);
    this.requests.onBus = connection;
    return PENDING;
  }

  /** Takes the outcome of the step that `start` began, if its request is still there. @hot */
  conclude(outcome: number): void {
    const connection = this.connection;
    const request = this.request;
    this.requests.onBus = null;
    if (outcome) return this.concludeFailure(outcome);
    if (request[AT_OPEN]) this.concludeWrite();
    else if (request[AT_TARGET] === TO_TABLE) this.concludePlace();
    if (request[AT_OPEN] || (request[AT_TARGET] === TO_TABLE && !this.requests.table.hasAll(connection, request)))
      return;
    // Another reply must not overtake it, nor the connection close before it.
    if (connection.queue.size > 1 || connection.isEnding) {
      this.requests.finish(connection, request, 0);
      return this.requests.settle(connection);
    }
    this.owedTo = connection;
    this.owed = request;
    connection.queue.dequeue();
    this.requests.clients.turns.leave(connection);
  }

  /** Sends the reply that is owed. Its request's bytes stay until its connection sends more. @inline */
  pay(): void {
    const connection = this.owedTo!;
    this.owedTo = null;
    this.requests.reply(connection, this.owed);
    connection.rewind();
  }

  /** Ends a request for want of the serial port. What needs no controller is still answered. */
  loseLine(connection: Connection, request: Uint8Array): void {
    this.requests.failWrites(connection, request, 0, NONE, GATEWAY_PATH_UNAVAILABLE);
    if (request !== connection.queue.oldest() || !this.requests.salvage(connection, request, true))
      this.requests.abort(connection, request, GATEWAY_PATH_UNAVAILABLE);
  }

  /** What is in the way of a request that is not for the table. */
  obstacleOfDirect(request: Uint8Array): number {
    const plan = this.requests.plan;
    const entry = request[AT_TARGET] === TO_DEVICE ? entryOf(plan.deviceOf(request), 0) : plan.entryOf(request, 0);
    return this.bus.obstacle(entry, plan.functionOf(request));
  }

  // Each of these returns OK once a frame is on the bus, and otherwise what is in the way.

  /** @inline */
  private startRead(entry: number, step: number): number {
    const obstacle =
      (this.bus.mayObstruct(unitOf(entry)) || this.connection.hasTrouble) && this.obstacleToRead(entry, step);
    if (obstacle) return obstacle;
    this.requests.stepOnBus = step;
    this.bus.wire.read(entry);
    return OK;
  }

  private obstacleToRead(entry: number, step: number): number {
    const obstacle = this.noteObstacle(this.bus.obstacle(entry, READ_INPUT_REGISTERS));
    if (!obstacle && this.connection.tries[step]) this.context.counters[RETRIES]++;
    return obstacle;
  }

  /** @hot */
  private startOther(): number {
    const request = this.request;
    const connection = this.connection;
    const table = this.requests.table;
    if (request[AT_TARGET] === TO_DEVICE) return this.passThrough();
    if (
      request[AT_TARGET] !== TO_TABLE ||
      ((connection.place < 0 || connection.place === connection.end) && table.hasAll(connection, request))
    )
      return NOTHING_LEFT;
    const obstacle = this.startRead(table.readings.entries[connection.place], connection.place);
    return obstacle && this.searchPlaces(obstacle);
  }

  /** While a unit whose STATE is read has to wait, the other units' values go. */
  private searchPlaces(obstacle: number): number {
    const connection = this.connection;
    const table = this.requests.table;
    const unit = unitOf(table.readings.entries[connection.place]);
    if (obstacle > OK) return this.failPlace(connection.place, obstacle);
    for (
      let place = table.readsState(this.request, unit) ? connection.place : connection.end;
      ++place < connection.end;
    ) {
      const entry = table.readings.entries[place];
      if (unitOf(entry) === unit || !table.isWanting(connection, place)) continue;
      const other = this.startRead(entry, place);
      if (other >= OK) return other && this.failPlace(place, other);
    }
    return obstacle;
  }

  private passThrough(): number {
    const obstacle = this.noteObstacle(this.obstacleOfDirect(this.request));
    if (obstacle) return obstacle;
    this.requests.stepOnBus = 0;
    this.bus.wire.passThrough(this.requests.plan.deviceOf(this.request), this.request);
    if (this.connection.tries[0]) this.context.counters[RETRIES]++;
    return OK;
  }

  /** @hot */
  private startWrite(step: number): number {
    const request = this.request;
    const mark = step < request[AT_WRITES] && request[this.requests.plan.marksAt + step];
    const entry = this.requests.plan.entryOf(request, step);
    const isClear =
      mark === PLAIN_SETPOINT &&
      !this.requests.stops.count &&
      !this.bus.mayObstruct(unitOf(entry)) &&
      elapsed(this.connection.queue.oldestTag(), this.context.timer.now) <= this.backlog.patienceMs &&
      !this.connection.hasTrouble &&
      this.requests.motors.isSteady(entry, this.connection);
    return isClear ? this.sendWrite(entry, step) : this.searchWrites();
  }

  /** @inline */
  private sendWrite(entry: number, step: number): number {
    this.requests.stepOnBus = step;
    if (this.request[AT_TARGET] !== TO_TABLE) this.bus.wire.forwardWrite(unitOf(entry), this.request);
    else this.bus.wire.write(unitOf(entry), addressOf(entry), rawValueOf(this.request, step));
    return OK;
  }

  /** Finds the first write that can go. Each unit's go in order, and one unit's trouble does not hold up another's. @warm */
  private searchWrites(): number {
    const request = this.request;
    const connection = this.connection;
    const plan = this.requests.plan;
    const askedAt = connection.queue.oldestTag();
    const isStale = elapsed(askedAt, this.context.timer.now) > this.backlog.patienceOf(connection.ownMs);
    for (let step = 0; step < request[AT_WRITES]; step++) {
      const mark = request[plan.marksAt + step];
      if (!mark) continue;
      const entry = plan.entryOf(request, step);
      const unit = unitOf(entry);
      const isKnown = this.commands.isKnownMotion(entry) && this.bus.units.wasHeard[unit];
      if (this.wantsSetpoints && (!isKnown || connection.tries[step])) continue;
      if (mark & STOP) {
        if (this.requests.stops.chooseRepeat(unit, plan.stopsOf(request, step))) return STOP_SENT;
        continue;
      }
      if (isStale && mark & TIMELY) {
        this.requests.failWrites(connection, request, 0, NONE, this.requests.verdictOnCancel(connection, request));
        return NOTHING_LEFT;
      }
      const obstacle = this.isBehind(step, unit) ? BLOCKED : this.obstacleToWrite(entry, mark, askedAt);
      if (obstacle === STOP_SENT) return obstacle;
      if (obstacle < OK) continue;
      if (obstacle) return this.failWrite(step, obstacle);
      if (connection.tries[step]) this.context.counters[RETRIES]++;
      if (!unit) this.requests.stops.noteBroadcast();
      this.isReleasing = (mark & RELEASE) > 0;
      if (!(mark & REPEATABLE) && this.requests.table.maxAgeMs) this.requests.table.readings.outdate(unit);
      return this.sendWrite(entry, step);
    }
    return BLOCKED;
  }

  /** Whether an earlier write of the request has yet to go to this unit. @warm */
  private isBehind(step: number, unit: number): boolean {
    while (step--) {
      const mark = this.request[this.requests.plan.marksAt + step];
      if (mark && !(mark & STOP) && unitOf(this.requests.plan.entryOf(this.request, step)) === unit) return true;
    }
    return false;
  }

  /** With nothing in its way, motion has its lease when this returns. @warm */
  private obstacleToWrite(entry: number, mark: number, askedAt: number): number {
    const requests = this.requests;
    const unit = unitOf(entry);
    const isNewMotion = mark & MOTION && !requests.motors.isSteady(entry, this.connection);
    if (isNewMotion && this.context.settings.arming && !requests.motion.isArmed(entry, this.connection))
      return NOT_ARMED;
    const obstacle = this.bus.mayObstruct(unit) ? this.noteObstacle(this.bus.obstacle(entry, WRITE_REGISTERS)) : OK;
    if (obstacle) return obstacle;
    if (requests.stops.count && requests.answers.holdsUp(entry, mark))
      return requests.stops.chooseRepeat(unit, mark & RELEASE ? ESTOP : mark & MOTION && NONE) ? STOP_SENT : BLOCKED;
    return isNewMotion && !requests.motion.noteSending(entry, this.connection, askedAt) ? SERVER_DEVICE_BUSY : OK;
  }

  private noteObstacle(obstacle: number): number {
    if (obstacle === RISKY && !this.wantsSetpoints) this.hasRisky = true;
    if (obstacle === BLOCKED) this.isGuarded = true;
    return obstacle;
  }

  /** Deals with a request that has not gone on the bus. @warm */
  private turnBack(obstacle: number): number {
    if (obstacle === STOP_SENT) return obstacle;
    if (obstacle === BLOCKED || obstacle === RISKY) {
      // One that has only been asked for its setpoints gets another turn at once.
      if (!this.wantsSetpoints) this.backlog.noteDelay(this.connection);
      return BLOCKED;
    }
    if (obstacle > OK) this.requests.abort(this.connection, this.request, obstacle);
    this.requests.settle(this.connection);
    return OK;
  }

  /** @hot */
  private concludeWrite(): void {
    const connection = this.connection;
    this.requests.end(connection, this.request, this.requests.stepOnBus, OK);
    connection.step = this.requests.stepOnBus + 1;
    if (!this.request[AT_OPEN]) return;
    connection.ownMs += elapsed(this.bus.wire.sentAt, this.context.timer.now);
    if (this.backlog.hasOpen(this.request, MOTION | ZERO)) this.partner = connection;
  }

  /** @inline */
  private concludePlace(): void {
    const place = this.requests.stepOnBus;
    this.requests.table.readings.keep(place, this.bus.wire.frames.value, this.bus.wire.sentAt);
    if (place === this.connection.place) this.connection.place++;
    else this.markFetched(place);
  }

  private markFetched(place: number): void {
    this.connection.hasTrouble = true;
    this.connection.tries[place] = FETCHED;
  }

  private concludeFailure(outcome: number): void {
    const connection = this.connection;
    const request = this.request;
    const step = this.requests.stepOnBus;
    const isPlace = !request[AT_OPEN] && request[AT_TARGET] === TO_TABLE;
    const exception = outcome === TIMED_OUT ? GATEWAY_TARGET_FAILED : outcome;
    if (isPlace) this.requests.table.readings.lose(step, exception);
    if (outcome === TIMED_OUT) {
      connection.hasTrouble = true;
      if (connection.tries[step]++ < this.context.settings.retries && this.canRetry(step)) return;
    }
    this.requests.isRefusal = outcome > OK;
    if (request[AT_OPEN]) this.failWrite(step, exception);
    else if (!isPlace || this.failPlace(step, exception) > OK) this.requests.abort(connection, request, exception);
    this.requests.isRefusal = false;
    this.requests.settle(connection);
  }

  /** A write that fails takes its unit's later ones with it. */
  private failWrite(step: number, exception: number): number {
    const unit = unitOf(this.requests.plan.entryOf(this.request, step));
    this.requests.end(this.connection, this.request, step, exception);
    // Zeros and other values still go to a locked motor's controller.
    if (exception !== NOT_ARMED || this.requests.isRefusal)
      this.requests.failWrites(this.connection, this.request, step, unit, exception);
    return NOTHING_LEFT;
  }

  /** Returns the exception, unless the request can do without that unit. */
  private failPlace(place: number, exception: number): number {
    const unit = unitOf(this.requests.table.readings.entries[place]);
    return this.requests.table.loseUnit(this.connection, this.request, unit) ? NOTHING_LEFT : exception;
  }

  private canRetry(step: number): boolean {
    const request = this.request;
    if (!request[AT_OPEN]) {
      const isOnTrial = this.bus.units.health[this.bus.wire.unit] === ON_TRIAL;
      return request[AT_TARGET] === TO_TABLE
        ? this.commands.canRepeatRead(addressOf(this.bus.sentEntry()))
        : !isOnTrial && this.requests.plan.canRepeatRead(request);
    }
    // Motion that would be stale once the guard is over fails now, so that its driver hears sooner.
    const mark = request[this.requests.plan.marksAt + step];
    const waitedMs = elapsed(this.connection.queue.oldestTag(), this.context.timer.now) + this.context.settings.guardMs;
    if (mark & TIMELY && waitedMs > this.backlog.patienceOf(this.connection.ownMs)) return false;
    return (mark & (REPEATABLE | OUTDATED)) === REPEATABLE;
  }
}
