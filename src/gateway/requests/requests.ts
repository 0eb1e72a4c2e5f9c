// The requests that wait: how each step ends, what ends one before its time, and the way of every reply.
import {
  GATEWAY_TARGET_FAILED,
  ILLEGAL_DATA_VALUE,
  MAX_UNIT,
  READ_REPLY_BYTES,
  SERVER_DEVICE_BUSY,
} from "../../protocol/modbus.js";
import type { Bus } from "../bus/bus.js";
import { Clients, type Commitments, type Connection, HOLDS_LEASE, IS_ARMED, NO_MOTOR } from "../clients/clients.js";
import { remaining } from "../clock.js";
import { type Commands, ESTOP, isLevel, motorsStoppedBy } from "../commands.js";
import type { Context } from "../context.js";
import { CANCELLED } from "../counters.js";
import { BY_FAILURE } from "../events.js";
import { Answers, FAILED, Motion, Motors, MOVED, REFUSED, Stops, UNSURE, type Waiting } from "../motion/motion.js";
import { MOTION, RELEASE, REPEATABLE, STOP } from "../settings.js";
import {
  addressOf,
  ARMS,
  IDLE_BUTTON,
  NONE,
  NOT_ARMED,
  OK,
  OUTDATED,
  PLAIN_SETPOINT,
  unitOf,
  unitsMeet,
  ZERO,
} from "../step.js";
import { isMotorEntry, Table } from "../table/table.js";
import {
  AT_OPEN,
  AT_TARGET,
  AT_VERDICT,
  AT_WRITES,
  ENDED,
  ENDED_BROADCAST,
  hasEnded,
  Plan,
  rawValueOf,
  readsTable,
  TO_DEVICE,
  TO_TABLE,
  writesOf,
} from "./plan.js";

export { Admission, type StopStarter } from "./admission.js";
export { Backlog } from "./backlog.js";
export { AT_OPEN } from "./plan.js";
export { Runner, STOP_SENT } from "./runner.js";

// What `visit` does with each open write for a unit.
const OVERTAKE = 0;
const DISARM = 1;
const TELL = 2;
const FIND_LOCK = 3;

/** Whether a write is a setpoint that nothing has come after. @inline */
function isCarrier(mark: number): boolean {
  return (mark & (MOTION | ZERO)) > 0 && (mark & (REPEATABLE | OUTDATED)) === REPEATABLE;
}

/** @singleton */
export class Requests implements Waiting, Commitments {
  readonly motors: Motors;
  readonly stops: Stops;
  readonly motion: Motion;
  readonly answers: Answers;
  readonly table: Table;
  readonly plan: Plan;
  readonly clients: Clients;
  /** Whether `settle` may have work, on a connection other than the one in hand. */
  isUnsettled = false;
  /** The connection whose oldest request is on the bus, and which of its writes or places that is. */
  onBus: Connection | null = null;
  stepOnBus = 0;
  /** The connection that could not wait for the motion on the bus. If that is acknowledged, it still counts. */
  unclaimedBy: Connection | null = null;
  private unclaimedMark = 0;
  private unclaimedAt = 0;
  /** Whether the outcome in hand is the controller's own. */
  isRefusal = false;
  private outcomeToTell = OK;

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly bus: Bus,
  ) {
    this.motors = new Motors(context);
    this.stops = new Stops(context, bus);
    this.motion = new Motion(context, commands, this.motors, this.stops, this);
    this.answers = new Answers(context, commands, bus, this.motors, this.stops, this.motion, this);
    this.table = new Table(context, bus, this.answers);
    this.plan = new Plan(context, commands, this.table);
    const steps = Math.max(this.table.readings.count, this.table.writes.length, 1);
    this.clients = new Clients(context, this, this.plan.frameBytes, this.plan.requestBytes, steps);
  }

  /** Every write ends here, with OK, WAIVED or an exception, and nothing else tells its motor. `settle` then replies. @hot */
  end(connection: Connection, request: Uint8Array, step: number, outcome: number): void {
    const mark = request[this.plan.marksAt + step];
    request[this.plan.marksAt + step] = 0;
    if (outcome > OK) this.noteFailure(connection, request, step, mark, outcome);
    else if (!outcome) {
      if (
        mark !== PLAIN_SETPOINT ||
        connection.queue.size > 1 ||
        !this.motors.isSteady(this.plan.entryOf(request, step), connection)
      )
        this.noteSuccess(connection, request, step, mark);
      if (request[AT_TARGET] === TO_TABLE) this.noteWritten(request, step, mark);
    }
    if (--request[AT_OPEN]) return;
    if (request[AT_TARGET] !== TO_TABLE) request[AT_TARGET] = request[AT_TARGET] ? ENDED : ENDED_BROADCAST;
    else if (!this.goesOnToRead(request)) request[AT_TARGET] = ENDED;
  }

  /** Ends the open writes from `step` on, but for stops. With a unit, only that unit's. */
  failWrites(connection: Connection, request: Uint8Array, step: number, unit: number, outcome: number): void {
    for (; step < writesOf(request); step++) {
      const mark = request[this.plan.marksAt + step];
      if (mark && (unit < 0 || (!(mark & STOP) && unitOf(this.plan.entryOf(request, step)) === unit)))
        this.end(connection, request, step, outcome);
    }
  }

  /** Ends a request with an exception, wherever it has got to. Its stops stay pending. */
  abort(connection: Connection, request: Uint8Array, outcome: number): void {
    this.failWrites(connection, request, 0, NONE, outcome);
    if (this.onBus === connection && request === connection.queue.oldest()) this.onBus = null;
    if (hasEnded(request)) return;
    request[AT_TARGET] = ENDED;
    request[AT_VERDICT] = outcome;
  }

  /**
   * Lets the oldest request be answered now, if all that it lacks are values of units whose STATE it reads, and that have
   * failed. With `isAllLost`, every unit has. Returns whether it can be.
   */
  salvage(connection: Connection, request: Uint8Array, isAllLost: boolean): boolean {
    const table = this.table;
    if (request[AT_TARGET] !== TO_TABLE) return false;
    if (this.onBus === connection) this.onBus = null;
    const hasAll = table.hasAll(connection, request);
    for (
      let place = table.firstOf(request);
      (isAllLost || !hasAll) && table.readsValues(request) && place < connection.end;
      place++
    ) {
      const entry = table.readings.entries[place];
      const hasFailed = isAllLost ? !isMotorEntry(entry) : table.readings.outcomes[place] > OK;
      if (hasFailed && !table.loseUnit(connection, request, unitOf(entry)) && isAllLost) return false;
    }
    return table.hasAll(connection, request);
  }

  /** The exception for a request that has no more time or room. Only one that has had no effect is told "busy". */
  verdictOnCancel(connection: Connection, request: Uint8Array): number {
    let mayHaveActed =
      request[AT_VERDICT] === GATEWAY_TARGET_FAILED ||
      (request === connection.queue.oldest() &&
        (this.onBus === connection || connection.hasTrouble || connection.step > 0));
    // A setpoint may have been on the bus in the oldest request's turn.
    const acting = connection.hasTrouble ? STOP | MOTION | ZERO : STOP;
    for (let step = writesOf(request); step--;) mayHaveActed ||= (request[this.plan.marksAt + step] & acting) > 0;
    this.context.counters[CANCELLED]++;
    return mayHaveActed ? GATEWAY_TARGET_FAILED : SERVER_DEVICE_BUSY;
  }

  /** Replies to the requests that are over, as far as the framing lets them out of order. @warm */
  settle(connection: Connection): void {
    const queue = connection.queue;
    for (let nth = 0; nth < queue.size; nth++) {
      const request = queue.at(nth);
      const target = request[AT_TARGET];
      const isOver =
        target === TO_TABLE
          ? !nth && !request[AT_OPEN] && this.onBus !== connection && this.table.hasAll(connection, request)
          : target === ENDED || target === ENDED_BROADCAST;
      if (isOver) this.finish(connection, request, nth--);
      else if (connection.needsOrder()) return;
    }
  }

  /** @warm */
  settleAll(): void {
    this.isUnsettled = false;
    for (let connection = this.clients.turns.first; connection; connection = connection.behind) this.settle(connection);
  }

  /** Replies to the nth request, and takes it out of the queue. @warm */
  finish(connection: Connection, request: Uint8Array, nth: number): void {
    const queue = connection.queue;
    if (connection.peer) this.reply(connection, request);
    if (nth) queue.moveToFront(nth);
    else connection.rewind();
    queue.dequeue();
    if (queue.size) return;
    this.clients.turns.leave(connection);
    if (connection.isEnding) this.clients.close(connection);
  }

  /** A direct read's value is in the wire until that next receives. @hot */
  reply(connection: Connection, request: Uint8Array): void {
    const target = request[AT_TARGET];
    if (target <= MAX_UNIT) connection.reply(request, this.bus.wire.frames.valueReply.packet, READ_REPLY_BYTES);
    else if (target === ENDED) connection.answer(request, request[AT_VERDICT]);
    else if (target === TO_TABLE) this.table.answer(connection, request);
    else if (target === TO_DEVICE)
      connection.reply(request, this.bus.wire.decoder.packet, this.bus.wire.decoder.messageBytes);
  }

  /** The motors of one request are one machine: none of its motion goes, and those that it drives are stopped. */
  refuseMachine(connection: Connection, request: Uint8Array): void {
    if (request[AT_VERDICT] && request[AT_VERDICT] <= NOT_ARMED) return;
    request[AT_VERDICT] = NOT_ARMED;
    for (let step = 0; step < request[AT_WRITES]; step++) {
      const entry = this.plan.entryOf(request, step);
      const isZero = this.context.settings.hasZeros && isLevel(addressOf(entry)) && !this.plan.valueOf(request, step);
      if (!(this.commands.traitsOf(addressOf(entry)) & MOTION) || isZero) continue;
      this.motion.revoke(unitOf(entry), this.commands.motorsAt(entry), BY_FAILURE, 0, connection);
      if (request[this.plan.marksAt + step] & MOTION && !this.isOnBus(connection, request, step))
        this.end(connection, request, step, NOT_ARMED);
    }
  }

  /** Whether something that locks these motors has arrived, and its frame is not over. A connection's own arming is none. */
  isLocking(unit: number, motors: number, connection: Connection): boolean {
    const isLatching = (this.stops.pending[unit] | this.stops.pending[0]) & ESTOP;
    return !!isLatching || this.visit(FIND_LOCK, unit, motors, connection);
  }

  /** @inline */
  overtake(unit: number, motors: number): void {
    this.visit(OVERTAKE, unit, motors, null);
  }

  /** @inline */
  disarm(unit: number, motors: number, except: Connection | null): void {
    this.visit(DISARM, unit, motors, except);
  }

  /** @inline */
  tell(unit: number, stop: number, outcome: number): void {
    this.outcomeToTell = outcome;
    this.visit(TELL, unit, stop, null);
  }

  /** @inline */
  activeAtOf(id: number): number {
    return this.clients.connections[id - 1].activeAt;
  }

  tieOf(connection: Connection): number {
    let tie = NO_MOTOR;
    for (let motor = this.motors.count; motor--;) {
      if (this.motors.owners[motor] !== connection.id || this.context.settings.failsafeAction === "off") continue;
      if (this.motors.isRunning(motor)) return HOLDS_LEASE;
      tie = IS_ARMED;
    }
    return tie;
  }

  forsake(connection: Connection): void {
    for (let nth = 0; nth < connection.queue.size; nth++)
      this.abort(connection, connection.queue.at(nth), SERVER_DEVICE_BUSY);
    this.settle(connection);
    if (this.unclaimedBy === connection) this.unclaimedBy = null;
    for (let motor = this.motors.count; motor--;) this.motors.forget(motor, connection);
    if (this.context.settings.arming) this.table.buttons.forget(connection);
  }

  /** Takes the outcome of motion whose request has ended. Its motor has been told that it may have acted. @inline */
  endUnclaimed(outcome: number): void {
    if (!outcome)
      this.motion.noteEnd(this.bus.sentEntry(), this.unclaimedMark, MOVED, this.unclaimedBy!, this.unclaimedAt);
    this.unclaimedBy = null;
  }

  /** @inline */
  isOnBus(connection: Connection, request: Uint8Array, step: number): boolean {
    return this.onBus === connection && this.stepOnBus === step && request === connection.queue.oldest();
  }

  /** A locked PLC that sends only function 23 would otherwise never see that it is. @hot */
  private goesOnToRead(request: Uint8Array): boolean {
    const verdict = request[AT_VERDICT];
    return readsTable(request) && (!verdict || (verdict > ILLEGAL_DATA_VALUE && this.table.readsState(request, 0)));
  }

  /** @warm */
  private noteSuccess(connection: Connection, request: Uint8Array, step: number, mark: number): void {
    const entry = this.plan.entryOf(request, step);
    if (mark & STOP && mark & ARMS)
      this.motion.noteRest(unitOf(entry), motorsStoppedBy(this.plan.stopsOf(request, step)), mark, connection);
    if (!(mark & (MOTION | ZERO))) return;
    this.motion.noteEnd(entry, mark, MOVED, connection, connection.queue.tagOf(request));
    if (isCarrier(mark) && request === connection.queue.oldest()) this.endCarried(connection, request, step, OK);
  }

  /** @hot */
  private noteWritten(request: Uint8Array, step: number, mark: number): void {
    this.table.noteWritten(this.plan.placeOf(request, step), rawValueOf(request, step), mark !== IDLE_BUTTON);
  }

  private noteFailure(connection: Connection, request: Uint8Array, step: number, mark: number, outcome: number): void {
    const queue = connection.queue;
    const entry = this.plan.entryOf(request, step);
    const isArming = this.context.settings.arming;
    const wasOnBus = this.isOnBus(connection, request, step);
    const tries = request === queue.oldest() ? connection.tries[step] : 0;
    if (wasOnBus) this.onBus = null;
    if (isArming && outcome === NOT_ARMED && mark & MOTION) this.refuseMachine(connection, request);
    request[AT_VERDICT] ||= outcome;
    if (isArming && request[AT_TARGET] === TO_TABLE && !(mark & REPEATABLE))
      this.table.buttons.noteFailed(connection, this.plan.placeOf(request, step), this.plan.valueOf(request, step));
    if (mark & STOP) this.stops.urge(unitOf(entry), this.plan.stopsOf(request, step));
    if (!(mark & (MOTION | ZERO))) return;
    // Neither a lease nor earlier motion now stands for what its driver wants.
    if (this.unclaimedBy === connection && this.commands.shareMotor(entry, this.bus.sentEntry()))
      this.unclaimedMark |= OUTDATED;
    for (let nth = 0; queue.at(nth) !== request; nth++) {
      const earlier = queue.at(nth);
      for (let i = writesOf(earlier); i--;) {
        if (earlier[this.plan.marksAt + i] & MOTION && this.commands.shareMotor(entry, this.plan.entryOf(earlier, i)))
          earlier[this.plan.marksAt + i] |= OUTDATED;
      }
    }
    if ((wasOnBus || (tries && this.bus.sentEntry() === entry)) && isCarrier(mark))
      this.endCarried(connection, request, step, GATEWAY_TARGET_FAILED);
    if (wasOnBus) {
      this.unclaimedBy = connection;
      this.unclaimedMark = mark & ~ARMS;
      this.unclaimedAt = queue.oldestTag();
    }
    const happening = wasOnBus || tries ? UNSURE : this.isRefusal ? REFUSED : FAILED;
    this.motion.noteEnd(entry, mark, happening, connection, queue.tagOf(request));
  }

  /** A setpoint that has been on the bus may have gone for a newer one too, which then shares its outcome. */
  private endCarried(connection: Connection, request: Uint8Array, carrier: number, outcome: number): void {
    const entry = this.plan.entryOf(request, carrier);
    for (let nth = 1; nth < connection.queue.size; nth++) {
      const later = connection.queue.at(nth);
      for (let step = 0; step < writesOf(later); step++) {
        const mark = later[this.plan.marksAt + step];
        const other = this.plan.entryOf(later, step);
        if (mark && !(mark & REPEATABLE)) return;
        if (!(mark & (MOTION | ZERO)) || !this.commands.shareMotor(entry, other)) continue;
        if (other !== entry || this.plan.valueOf(later, step) !== this.plan.valueOf(request, carrier)) return;
        if (remaining(this.bus.wire.sentAt, connection.queue.tagAt(nth)) < 0) return;
        this.isUnsettled = true;
        return this.end(connection, later, step, outcome);
      }
    }
  }

  /** `bits` are motors, or for TELL a stop. Returns true if FIND_LOCK has found one. @warm */
  private visit(purpose: number, unit: number, bits: number, own: Connection | null): boolean {
    if (
      purpose === OVERTAKE &&
      this.unclaimedBy &&
      unitsMeet(this.bus.wire.unit, unit) &&
      this.commands.motorsAt(this.bus.sentEntry()) & bits
    )
      this.unclaimedMark |= OUTDATED;
    for (let connection = this.clients.turns.first; connection; connection = connection.behind) {
      for (let nth = 0; nth < connection.queue.size; nth++) {
        const request = connection.queue.at(nth);
        for (let step = 0; step < writesOf(request); step++) {
          const at = this.plan.marksAt + step;
          const mark = request[at];
          const entry = mark && this.plan.entryOf(request, step);
          if (!mark || !unitsMeet(unitOf(entry), unit)) continue;
          const stops = mark & STOP && this.plan.stopsOf(request, step);
          if (purpose === TELL) {
            if (!(stops & bits) || unitOf(entry) !== unit || (!this.outcomeToTell && stops & this.stops.pending[unit]))
              continue;
            this.isUnsettled = true;
            this.end(connection, request, step, this.outcomeToTell);
          } else if (purpose === OVERTAKE) {
            if (this.commands.reachOf(entry, mark) & bits) this.cancelMotion(connection, request, step);
          } else if (purpose === FIND_LOCK && mark & RELEASE) return true;
          else if ((mark & ZERO ? this.commands.motorsAt(entry) : motorsStoppedBy(stops)) & bits) {
            if (connection === own && (mark & ZERO || !this.context.settings.hasZeros)) continue;
            if (purpose === FIND_LOCK) return true;
            request[at] &= ~ARMS;
          }
        }
      }
    }
    return false;
  }

  /** A stop has overtaken it. If it is on the bus, that is too late. */
  private cancelMotion(connection: Connection, request: Uint8Array, step: number): void {
    request[this.plan.marksAt + step] |= OUTDATED;
    if (this.isOnBus(connection, request, step)) return;
    const wasSent = request === connection.queue.oldest() && connection.tries[step];
    if (!request[AT_VERDICT]) this.context.counters[CANCELLED]++;
    this.isUnsettled = true;
    this.end(
      connection,
      request,
      step,
      wasSent ? GATEWAY_TARGET_FAILED : this.context.settings.arming ? NOT_ARMED : SERVER_DEVICE_BUSY,
    );
  }
}
