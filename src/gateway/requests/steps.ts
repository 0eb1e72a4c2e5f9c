// How a write ends, and what that means for its motor, its button and its request.
import { GATEWAY_TARGET_FAILED, ILLEGAL_DATA_VALUE } from "../../protocol/modbus.js";
import type { Bus } from "../bus/bus.js";
import type { Connection } from "../clients/clients.js";
import { remaining } from "../clock.js";
import { type Commands, isLevel, motorsStoppedBy } from "../commands.js";
import type { Context } from "../context.js";
import { FAILED, type Motion, type Motors, MOVED, REFUSED, type Stops, UNSURE } from "../motion/motion.js";
import { MOTION, REPEATABLE, STOP } from "../settings.js";
import {
  addressOf,
  ARMS,
  DISOWNED,
  IDLE_BUTTON,
  NOT_ARMED,
  OK,
  OUTDATED,
  PLAIN_SETPOINT,
  unitOf,
  ZERO,
} from "../step.js";
import type { Table } from "../table/table.js";
import {
  AT_OPEN,
  AT_TARGET,
  AT_VERDICT,
  AT_WRITES,
  ENDED,
  ENDED_BROADCAST,
  type Plan,
  rawValueOf,
  readsTable,
  TO_TABLE,
  writesOf,
} from "./plan.js";

/** Whether a write is a setpoint that nothing has come after. @inline */
function isCarrier(mark: number): boolean {
  return (mark & (MOTION | ZERO)) > 0 && (mark & (REPEATABLE | OUTDATED)) === REPEATABLE;
}

/** @singleton */
export class Steps {
  /** Whether `Requests.settle` may have work, on a connection other than the one in hand. */
  isUnsettled = false;
  /** The connection whose oldest request is on the bus, and which of its writes or places that is. */
  onBus: Connection | null = null;
  stepOnBus = 0;
  /** Only for a write. */
  entryOnBus = 0;
  /** The connection that could not wait for the motion on the bus. If that is acknowledged, it still counts. */
  unclaimedBy: Connection | null = null;
  unclaimedMark = 0;
  private unclaimedAt = 0;
  /** Whether the outcome in hand is the controller's own. */
  isRefusal = false;
  private isRefusing = false;

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly bus: Bus,
    private readonly plan: Plan,
    private readonly table: Table,
    private readonly motors: Motors,
    private readonly stops: Stops,
    private readonly motion: Motion,
  ) {}

  /** Every write ends here, with OK, WAIVED or an exception, and nothing else tells its motor. @hot */
  end(connection: Connection, request: Uint8Array, step: number, outcome: number): void {
    const mark = request[this.plan.marksAt + step];
    request[this.plan.marksAt + step] = 0;
    if (outcome > OK) this.noteFailure(connection, request, step, mark, outcome);
    else if (!outcome) {
      // A lone request's setpoint can only have succeeded on the bus.
      if (mark !== PLAIN_SETPOINT || connection.queue.size > 1 || !this.motors.isSteady(this.entryOnBus, connection))
        this.noteSuccess(connection, request, step, mark);
      if (request[AT_TARGET] === TO_TABLE) {
        const place = this.plan.placeOf(request, step);
        this.table.noteWritten(place, rawValueOf(request, step));
        if (mark !== IDLE_BUTTON) this.table.noteAnswered(place);
      }
    }
    if (--request[AT_OPEN]) return;
    if (request[AT_TARGET] !== TO_TABLE) request[AT_TARGET] = request[AT_TARGET] ? ENDED : ENDED_BROADCAST;
    else if (!readsTable(request) || (request[AT_VERDICT] && !this.readsDespiteFailure(request)))
      request[AT_TARGET] = ENDED;
  }

  /** Ends the open writes from `step` on, but for stops. With a unit, only that unit's. */
  failWrites(connection: Connection, request: Uint8Array, step: number, unit: number, outcome: number): void {
    for (; step < writesOf(request); step++) {
      const mark = request[this.plan.marksAt + step];
      if (mark && (unit < 0 || (!(mark & STOP) && unitOf(this.plan.entryOf(request, step)) === unit)))
        this.end(connection, request, step, outcome);
    }
  }

  /** The motors of one request are one machine: none of its motion goes, and those that it drives are stopped. */
  refuseMachine(connection: Connection, request: Uint8Array): void {
    if (this.isRefusing) return;
    this.isRefusing = this.isUnsettled = true;
    if (!request[AT_VERDICT] || request[AT_VERDICT] > NOT_ARMED) request[AT_VERDICT] = NOT_ARMED;
    for (let step = 0; step < request[AT_WRITES]; step++) {
      const entry = this.plan.entryOf(request, step);
      const isZero = this.context.settings.hasZeros && isLevel(addressOf(entry)) && !this.plan.valueOf(request, step);
      if (!(this.commands.traitsOf(addressOf(entry)) & MOTION) || isZero) continue;
      this.motion.cutLeases(entry, connection);
      if (request[this.plan.marksAt + step] & MOTION && !this.isOnBus(connection, request, step))
        this.end(connection, request, step, NOT_ARMED);
    }
    this.isRefusing = false;
  }

  /** Takes the outcome of motion whose request has ended. Its motor has been told that it may have acted. @inline */
  endUnclaimed(outcome: number): void {
    if (!outcome)
      this.motion.noteEnd(this.bus.sentEntry(), this.unclaimedMark, MOVED, this.unclaimedBy!, this.unclaimedAt);
    this.unclaimedBy = null;
  }

  /** @inline */
  isOnBus(connection: Connection, request: Uint8Array, step: number): boolean {
    return this.onBus === connection && this.stepOnBus === step && !connection.queue.placeOf(request);
  }

  /** A locked PLC that sends only function 23 would otherwise never see that it is. @inline */
  private readsDespiteFailure(request: Uint8Array): boolean {
    return request[AT_VERDICT] > ILLEGAL_DATA_VALUE && this.table.readsState(request, 0);
  }

  /** @warm */
  private noteSuccess(connection: Connection, request: Uint8Array, step: number, mark: number): void {
    if (mark === IDLE_BUTTON) return;
    const entry = this.plan.entryOf(request, step);
    if (mark & STOP && mark & ARMS)
      this.motion.noteRest(unitOf(entry), motorsStoppedBy(this.plan.stopsOf(request, step)), mark, connection);
    if (!(mark & (MOTION | ZERO))) return;
    const place = connection.queue.placeOf(request);
    this.motion.noteEnd(entry, mark, MOVED, connection, connection.queue.tagAt(place));
    if (isCarrier(mark) && !place) this.endCarried(connection, request, step, OK);
  }

  private noteFailure(connection: Connection, request: Uint8Array, step: number, mark: number, outcome: number): void {
    const queue = connection.queue;
    const entry = this.plan.entryOf(request, step);
    const isArming = this.context.settings.arming;
    const wasOnBus = this.isOnBus(connection, request, step);
    const place = queue.placeOf(request);
    const tries = place ? 0 : connection.tries[step];
    if (wasOnBus) this.onBus = null;
    const isRefused = isArming && outcome === NOT_ARMED && mark & MOTION;
    if (isRefused) this.refuseMachine(connection, request);
    request[AT_VERDICT] ||= outcome;
    if (isArming && request[AT_TARGET] === TO_TABLE && !(mark & REPEATABLE))
      this.table.buttons.noteFailed(connection, this.plan.placeOf(request, step), this.plan.valueOf(request, step));
    if (mark & STOP) this.stops.urge(unitOf(entry), this.plan.stopsOf(request, step));
    if (!(mark & (MOTION | ZERO))) return;
    // Neither a lease nor earlier motion now stands for what its driver wants.
    if (this.unclaimedBy === connection && this.commands.shareMotor(entry, this.bus.sentEntry()))
      this.unclaimedMark |= OUTDATED;
    for (let nth = 0; nth < place; nth++) {
      const earlier = queue.at(nth);
      for (let i = writesOf(earlier); i--;) {
        const at = this.plan.marksAt + i;
        if (!(earlier[at] & MOTION) || !this.commands.shareMotor(entry, this.plan.entryOf(earlier, i))) continue;
        // It may be carrying the very value that has been refused.
        earlier[at] |= isRefused ? OUTDATED | DISOWNED : OUTDATED;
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
    this.motion.noteEnd(entry, mark, happening, connection, queue.tagAt(place));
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
}
