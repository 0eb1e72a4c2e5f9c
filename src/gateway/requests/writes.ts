// A turn's write. What starts one returns OK once a frame is on the bus, and otherwise what is in the way.
import { SERVER_DEVICE_BUSY, WRITE_REGISTERS } from "../../protocol/modbus.js";
import type { Bus } from "../bus/bus.js";
import type { Connection } from "../clients/clients.js";
import { elapsed } from "../clock.js";
import { type Commands, ESTOP } from "../commands.js";
import type { Context } from "../context.js";
import { RETRIES } from "../counters.js";
import { MOTION, RELEASE, REPEATABLE, STOP } from "../settings.js";
import { addressOf, BLOCKED, DISOWNED, NONE, NOT_ARMED, OK, OUTDATED, PLAIN_SETPOINT, unitOf, ZERO } from "../step.js";
import { type Backlog, TIMELY } from "./backlog.js";
import { AT_OPEN, AT_TARGET, AT_WRITES, rawValueOf, TO_TABLE } from "./plan.js";
import type { Requests } from "./requests.js";
import { NOTHING_LEFT, STOP_SENT, type Turn } from "./turn.js";

/** @singleton */
export class Writes {
  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly bus: Bus,
    private readonly requests: Requests,
    private readonly backlog: Backlog,
    private readonly turn: Turn,
  ) {}

  /** @hot */
  startWrite(step: number): number {
    const request = this.turn.request;
    const entry = this.requests.plan.entryOf(request, step);
    const motor =
      step < request[AT_WRITES] &&
      request[this.requests.plan.marksAt + step] === PLAIN_SETPOINT &&
      !this.requests.stops.count &&
      !this.bus.mayObstruct(unitOf(entry)) &&
      elapsed(this.turn.connection.queue.oldestTag(), this.context.timer.now) <= this.backlog.patienceMs &&
      !this.turn.connection.hasTrouble
        ? this.requests.motors.findSteady(entry, this.turn.connection)
        : NONE;
    if (motor < 0) return this.searchWrites();
    this.sendWrite(entry, step);
    this.requests.motors.setpoints[motor] = this.bus.wire.frames.writtenValue();
    return OK;
  }

  /** @inline */
  concludeWrite(connection: Connection, request: Uint8Array): void {
    this.requests.steps.end(connection, request, this.requests.steps.stepOnBus, OK);
    if (connection.step === this.requests.steps.stepOnBus) connection.step++;
    if (!request[AT_OPEN]) return;
    connection.ownMs += elapsed(this.bus.wire.sentAt, this.context.timer.now);
    if (this.backlog.hasOpen(request, MOTION | ZERO)) this.turn.partner = connection;
  }

  /** Motion that would be stale once the guard is over fails now, so that its driver hears sooner. */
  canRetry(step: number): boolean {
    const mark = this.turn.request[this.requests.plan.marksAt + step];
    const waitedMs =
      elapsed(this.turn.connection.queue.oldestTag(), this.context.timer.now) + this.context.settings.guardMs;
    if (mark & TIMELY && waitedMs > this.backlog.patienceOf(this.turn.connection.ownMs)) return false;
    return (mark & (REPEATABLE | OUTDATED)) === REPEATABLE;
  }

  /** A write that fails takes its unit's later ones with it. */
  failWrite(step: number, exception: number): number {
    const unit = unitOf(this.requests.plan.entryOf(this.turn.request, step));
    this.requests.steps.end(this.turn.connection, this.turn.request, step, exception);
    // Zeros and other values still go to a locked motor's controller.
    if (exception !== NOT_ARMED || this.requests.steps.isRefusal)
      this.requests.steps.failWrites(this.turn.connection, this.turn.request, step, unit, exception);
    return NOTHING_LEFT;
  }

  /** @inline */
  private sendWrite(entry: number, step: number): void {
    this.requests.steps.stepOnBus = step;
    this.requests.steps.entryOnBus = entry;
    if (this.turn.request[AT_TARGET] !== TO_TABLE) this.bus.wire.forwardWrite(unitOf(entry), this.turn.request);
    else this.bus.wire.write(unitOf(entry), addressOf(entry), rawValueOf(this.turn.request, step));
  }

  /** Finds the first write that can go. Each unit's go in order, and one unit's trouble does not hold up another's. @warm */
  private searchWrites(): number {
    const request = this.turn.request;
    const connection = this.turn.connection;
    const plan = this.requests.plan;
    const askedAt = connection.queue.oldestTag();
    const isStale = elapsed(askedAt, this.context.timer.now) > this.backlog.patienceOf(connection.ownMs);
    for (let step = 0; step < request[AT_WRITES]; step++) {
      const mark = request[plan.marksAt + step];
      if (!mark) continue;
      const entry = plan.entryOf(request, step);
      const unit = unitOf(entry);
      const isKnown = this.commands.isKnownMotion(entry) && this.bus.units.wasHeard[unit];
      if (this.turn.wantsSetpoints && (!isKnown || connection.tries[step])) continue;
      if (mark & STOP) {
        if (this.requests.stops.chooseRepeat(unit, plan.stopsOf(request, step))) return STOP_SENT;
        continue;
      }
      if (isStale && mark & TIMELY) {
        this.requests.steps.failWrites(
          connection,
          request,
          0,
          NONE,
          this.requests.verdictOnCancel(connection, request),
        );
        return NOTHING_LEFT;
      }
      const obstacle = this.isBehind(step, unit) ? BLOCKED : this.obstacleToWrite(entry, mark, askedAt);
      if (obstacle === STOP_SENT) return obstacle;
      if (obstacle < OK) continue;
      if (obstacle) return this.failWrite(step, obstacle);
      if (connection.tries[step]) this.context.counters[RETRIES]++;
      if (!unit) this.requests.stops.noteBroadcast();
      this.turn.isReleasing = (mark & RELEASE) > 0;
      if (!(mark & REPEATABLE) && this.requests.table.maxAgeMs) this.requests.table.readings.outdate(unit);
      this.sendWrite(entry, step);
      if (mark & MOTION) this.requests.motion.noteSetpoint(entry, this.bus.wire.frames.writtenValue());
      return OK;
    }
    return BLOCKED;
  }

  /** Whether an earlier write of the request has yet to go to this unit. @warm */
  private isBehind(step: number, unit: number): boolean {
    while (step--) {
      const mark = this.turn.request[this.requests.plan.marksAt + step];
      if (mark && !(mark & STOP) && unitOf(this.requests.plan.entryOf(this.turn.request, step)) === unit) return true;
    }
    return false;
  }

  /** With nothing in its way, motion has its lease when this returns. @warm */
  private obstacleToWrite(entry: number, mark: number, askedAt: number): number {
    const requests = this.requests;
    const unit = unitOf(entry);
    if (mark & MOTION && mark & DISOWNED) return NOT_ARMED;
    const isNewMotion = mark & MOTION && !requests.motors.isSteady(entry, this.turn.connection);
    if (isNewMotion && this.context.settings.arming && !requests.motion.isArmed(entry, this.turn.connection))
      return NOT_ARMED;
    const obstacle = this.bus.mayObstruct(unit)
      ? this.turn.noteObstacle(this.bus.obstacle(entry, WRITE_REGISTERS))
      : OK;
    if (obstacle) return obstacle;
    if (requests.stops.count && requests.answers.holdsUp(entry, mark))
      return requests.stops.chooseRepeat(unit, mark & RELEASE ? ESTOP : mark & MOTION && NONE) ? STOP_SENT : BLOCKED;
    return isNewMotion && !requests.motion.noteSending(entry, this.turn.connection, askedAt) ? SERVER_DEVICE_BUSY : OK;
  }
}
