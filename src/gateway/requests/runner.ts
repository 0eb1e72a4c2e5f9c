// Takes a connection's oldest request through its transactions and retries.
import { GATEWAY_TARGET_FAILED, MAX_UNIT } from "../../protocol/modbus.js";
import type { Bus } from "../bus/bus.js";
import type { Connection } from "../clients/clients.js";
import type { Commands } from "../commands.js";
import type { Context } from "../context.js";
import { BLOCKED, OK, PENDING, RISKY, TIMED_OUT } from "../step.js";
import type { Backlog } from "./backlog.js";
import { AT_OPEN, AT_TARGET, directEntryOf, TO_DEVICE, TO_TABLE } from "./plan.js";
import { Reads } from "./reads.js";
import type { Requests } from "./requests.js";
import { NOTHING_LEFT, STOP_SENT, Turn } from "./turn.js";
import { Writes } from "./writes.js";

/** @singleton */
export class Runner {
  readonly turn = new Turn();
  readonly reads: Reads;
  /** The connection whose reply waits until the next frame has been started, so that a board makes it meanwhile. */
  owedTo: Connection | null = null;
  private owed!: Uint8Array;
  private readonly writes: Writes;

  constructor(
    private readonly context: Context,
    commands: Commands,
    private readonly bus: Bus,
    private readonly requests: Requests,
    private readonly backlog: Backlog,
  ) {
    this.reads = new Reads(context, commands, bus, requests, this.turn);
    this.writes = new Writes(context, commands, bus, requests, backlog, this.turn);
  }

  /** Returns PENDING if a step is on the bus, STOP_SENT, BLOCKED if all have to wait, and OK to be called again. @hot */
  start(connection: Connection): number {
    const request = (this.turn.request = (this.turn.connection = connection).queue.oldest());
    const obstacle = request[AT_OPEN]
      ? this.writes.startWrite(connection.step)
      : request[AT_TARGET] <= MAX_UNIT
        ? this.reads.startRead(directEntryOf(request), 0)
        : this.startOther(request[AT_TARGET]);
    if (obstacle) return this.turnBack(obstacle);
    this.requests.steps.onBus = connection;
    return PENDING;
  }

  /** Takes the outcome of the step that `start` began, if its request is still there. @hot */
  conclude(outcome: number): void {
    const connection = this.turn.connection;
    const request = this.turn.request;
    this.requests.steps.onBus = null;
    if (outcome) return this.concludeFailure(outcome);
    if (request[AT_OPEN]) this.writes.concludeWrite(connection, request);
    else {
      this.bus.faults.noteValue();
      if (request[AT_TARGET] === TO_TABLE) this.reads.concludePlace();
    }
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

  /** @inline */
  private startOther(target: number): number {
    return target === TO_TABLE
      ? this.reads.startPlace()
      : target === TO_DEVICE
        ? this.reads.passThrough()
        : NOTHING_LEFT;
  }

  /** Deals with a request that has not gone on the bus. @warm */
  private turnBack(obstacle: number): number {
    if (obstacle === STOP_SENT) return obstacle;
    if (obstacle === BLOCKED || obstacle === RISKY) {
      // One that has only been asked for its setpoints gets another turn at once.
      if (!this.turn.wantsSetpoints) this.backlog.noteDelay(this.turn.connection);
      return BLOCKED;
    }
    if (obstacle > OK) this.requests.abort(this.turn.connection, this.turn.request, obstacle);
    this.requests.settle(this.turn.connection);
    return OK;
  }

  private concludeFailure(outcome: number): void {
    const connection = this.turn.connection;
    const request = this.turn.request;
    const step = this.requests.steps.stepOnBus;
    const isPlace = !request[AT_OPEN] && request[AT_TARGET] === TO_TABLE;
    const exception = outcome === TIMED_OUT ? GATEWAY_TARGET_FAILED : outcome;
    if (isPlace) this.requests.table.readings.lose(step, exception);
    if (outcome === TIMED_OUT) {
      connection.hasTrouble = true;
      if (
        connection.tries[step]++ < this.context.settings.retries &&
        (request[AT_OPEN] ? this.writes.canRetry(step) : this.reads.canRetry())
      )
        return;
    }
    this.requests.steps.isRefusal = outcome > OK;
    if (request[AT_OPEN]) this.writes.failWrite(step, exception);
    else if (!isPlace || this.reads.failPlace(step, exception) > OK)
      this.requests.abort(connection, request, exception);
    this.requests.steps.isRefusal = false;
    this.requests.settle(connection);
  }
}
