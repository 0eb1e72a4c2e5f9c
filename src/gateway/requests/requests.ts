// The requests that wait: the parts that they share, what ends one before its time, and the way of every reply.
import { GATEWAY_TARGET_FAILED, MAX_UNIT, READ_REPLY_BYTES, SERVER_DEVICE_BUSY } from "../../protocol/modbus.js";
import type { Bus } from "../bus/bus.js";
import { Clients, type Commitments, type Connection } from "../clients/clients.js";
import type { Commands } from "../commands.js";
import type { Context } from "../context.js";
import { CANCELLED } from "../counters.js";
import { Answers, Motion, Motors, Stops } from "../motion/motion.js";
import { MOTION, STOP } from "../settings.js";
import { NONE, ZERO } from "../step.js";
import { Table } from "../table/table.js";
import {
  AT_OPEN,
  AT_TARGET,
  AT_VERDICT,
  ENDED,
  ENDED_BROADCAST,
  hasEnded,
  Plan,
  TO_DEVICE,
  TO_TABLE,
  writesOf,
} from "./plan.js";
import { Steps } from "./steps.js";
import { WaitingWrites } from "./waiting.js";

export { Admission, type StopStarter } from "./admission.js";
export { Backlog } from "./backlog.js";
export { AT_OPEN } from "./plan.js";
export { Runner } from "./runner.js";
export { STOP_SENT } from "./turn.js";

/** @singleton */
export class Requests implements Commitments {
  readonly motors: Motors;
  readonly stops: Stops;
  readonly motion: Motion;
  readonly answers: Answers;
  readonly table: Table;
  readonly plan: Plan;
  readonly steps: Steps;
  readonly waiting: WaitingWrites;
  readonly clients: Clients;

  constructor(
    private readonly context: Context,
    commands: Commands,
    private readonly bus: Bus,
  ) {
    this.waiting = new WaitingWrites(context, commands, bus, this);
    this.motors = new Motors(context);
    this.stops = new Stops(context, bus);
    this.motion = new Motion(context, commands, this.motors, this.stops, this.waiting);
    this.answers = new Answers(context, commands, bus, this.motors, this.stops, this.motion, this.waiting);
    this.table = new Table(context, bus, this.answers);
    this.plan = new Plan(context, commands, this.table);
    this.steps = new Steps(context, commands, bus, this.plan, this.table, this.motors, this.stops, this.motion);
    const steps = Math.max(this.table.readings.count, this.table.writes.length, 1);
    this.clients = new Clients(context, this, this.plan.frameBytes, this.plan.requestBytes, steps);
  }

  /** Ends a request with an exception, wherever it has got to. Its stops stay pending. */
  abort(connection: Connection, request: Uint8Array, outcome: number): void {
    this.steps.failWrites(connection, request, 0, NONE, outcome);
    if (this.steps.onBus === connection && !connection.queue.placeOf(request)) this.steps.onBus = null;
    if (hasEnded(request)) return;
    request[AT_TARGET] = ENDED;
    request[AT_VERDICT] = outcome;
  }

  /** Like `abort`, but a read of the table is answered if it can do without what it lacks. */
  cutShort(connection: Connection, request: Uint8Array, outcome: number): void {
    const isOldest = !connection.queue.placeOf(request);
    this.steps.failWrites(connection, request, 0, NONE, outcome);
    if (isOldest && this.steps.onBus === connection) this.steps.onBus = null;
    const mayBeAnswered = isOldest && request[AT_TARGET] === TO_TABLE;
    if (!mayBeAnswered || !this.table.salvage(connection, request)) this.abort(connection, request, outcome);
  }

  /** The exception for a request that has no more time or room. Only one that has had no effect is told "busy". */
  verdictOnCancel(connection: Connection, request: Uint8Array): number {
    let mayHaveActed =
      request[AT_VERDICT] === GATEWAY_TARGET_FAILED ||
      (!connection.queue.placeOf(request) &&
        (this.steps.onBus === connection || connection.hasTrouble || connection.step + connection.ownMs > 0));
    // A setpoint may have been on the bus in the oldest request's turn.
    const acting = connection.hasTrouble ? STOP | MOTION | ZERO : STOP;
    for (let step = writesOf(request); step--;) mayHaveActed ||= (request[this.plan.marksAt + step] & acting) > 0;
    this.context.counters[CANCELLED]++;
    return mayHaveActed ? GATEWAY_TARGET_FAILED : SERVER_DEVICE_BUSY;
  }

  /** Replies to the requests that are over, as far as the framing lets them out of order. @hot */
  settle(connection: Connection): void {
    const queue = connection.queue;
    for (let nth = 0; nth < queue.size; nth++) {
      const request = queue.at(nth);
      const target = request[AT_TARGET];
      // STATE would not yet show the stops that a cut lease is about to get.
      const isOver =
        target === TO_TABLE
          ? !(nth || request[AT_OPEN] || this.motion.hasCutLease || this.steps.onBus === connection) &&
            this.table.hasAll(connection, request)
          : target === ENDED || target === ENDED_BROADCAST;
      if (isOver) this.finish(connection, request, nth--);
      else if (connection.needsOrder()) return;
    }
  }

  /** @warm */
  settleAll(): void {
    if (this.motion.hasCutLease) this.motion.enforce();
    this.steps.isUnsettled = false;
    for (let connection = this.clients.turns.first; connection; connection = connection.behind) this.settle(connection);
  }

  /** Replies to the nth request, and takes it out of the queue. @hot */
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

  holdsLease(connection: Connection): boolean {
    for (let motor = this.motors.count; motor--;)
      if (this.motors.owners[motor] === connection.id && this.motors.isRunning(motor)) return true;
    return false;
  }

  forsake(connection: Connection): void {
    for (let nth = 0; nth < connection.queue.size; nth++)
      this.abort(connection, connection.queue.at(nth), SERVER_DEVICE_BUSY);
    this.settle(connection);
    if (this.steps.unclaimedBy === connection) this.steps.unclaimedBy = null;
    for (let motor = this.motors.count; motor--;) this.motors.forget(motor, connection);
    if (this.context.settings.arming) this.table.buttons.forget(connection);
  }
}
