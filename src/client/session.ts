// When the client's requests go out, and which reply is whose. The rules:
// 1. A request is sent once at most, unless it is a stop.
// 2. One request is in flight at a time, in the queue's order. With transaction ids a stop leaves at once.
// 3. A reply goes to the request with its id. RTU over TCP has none, so there an unanswered request ends the connection,
//    and guards its unit: a plain serial server passes a late reply to the next connection.
// 4. A lease belongs to its connection, so any other is kept until it is broken or long silent.
import { AT_EXCEPTION, getWord, setWord } from "../protocol/modbus.js";
import { ExceptionCode } from "../protocol/exceptions.js";
import { CancelledError, ConnectionError, ExceptionError, LockedError, TimeoutError } from "../roboteq/errors.js";
import { Connection } from "./connection.js";
import type { Transport } from "./link.js";
import { Call, Queue, type QueueOptions } from "./queue.js";
import { ReflexStops } from "./reflex-stops.js";
import { addressOf, couldAnswer, isException, isRead, isSame, isStop, type Request, unitOf } from "./request.js";

export interface SessionOptions extends QueueOptions {
  readonly guardMs: number;
  readonly onDisconnect?: () => void;
}

export class Session {
  private readonly queue: Queue;
  private readonly inFlight = new Set<Call>();
  /** Unanswered requests whose replies may yet come, and would have no id. */
  private readonly overdue = new Set<Call>();
  private readonly connection: Connection;
  private readonly hasIds: boolean;
  private reflexStops?: ReflexStops;
  private lastId = 0;
  private isClosed = false;
  /** A command may still be on its way. If the connection is ended, it must not arrive later; a stop may. */
  private isCommandInDoubt = false;

  constructor(
    private readonly transport: Transport,
    private readonly options: SessionOptions,
  ) {
    this.hasIds = transport.mode !== "rtu+tcp";
    this.queue = new Queue(transport.timers, options, () => this.sendWhatMayGo());
    this.connection = new Connection(transport, {
      onOpen: () => transport.mayArm && (this.reflexStops = new ReflexStops(options.isMixed)),
      onMessage: (message) => this.deliver(message),
      // Not sooner: what came in the same chunk as a reply cannot answer the next request.
      onChunkEnd: () => this.sendWhatMayGo(),
      onLost: (why) => this.recover(why),
    });
  }

  async connect(): Promise<void> {
    if (this.isClosed) throw new ConnectionError("The client is closed.");
    await this.connection.open();
  }

  async request(request: Request, timeoutMs: number, signal?: AbortSignal): Promise<Uint8Array> {
    signal?.throwIfAborted();
    if (this.isClosed) throw new CancelledError(`${request.what} was not sent: the client is closed.`);
    // The stops in a block do not wait with it.
    const mustWait = !this.connection.isOpen || this.inFlight.size + this.overdue.size + this.queue.waiting.length > 0;
    if (mustWait && !isStop(request)) for (const stop of request.stops) this.queue.stop(stop, timeoutMs, true);
    const call = this.queue.add(new Call(request, timeoutMs));
    this.sendWhatMayGo();
    if (!signal) return call.reply;
    return new Promise((resolve, reject) => {
      // A stop, and whatever has been sent or replaced, runs its course without the caller.
      const abort = (): void => {
        reject(signal.reason);
        if (!isStop(request)) this.queue.withdraw((other) => other.request === request, "it was aborted");
        this.sendWhatMayGo();
      };
      signal.addEventListener("abort", abort);
      void call.reply.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
    });
  }

  /** Stops get the try that they are waiting for; every other request fails. */
  async close(): Promise<void> {
    this.isClosed = true;
    for (const { request, fail } of this.queue.take(({ request }) => !isStop(request))) {
      fail(new CancelledError(`${request.what} was not sent: the client was closed.`));
    }
    this.queue.takeResting(() => true);
    const stops = [...this.queue.waiting, ...this.inFlight].filter(({ request }) => request.stops.length > 0);
    await Promise.allSettled(stops.map(({ reply }) => reply));
    for (const call of this.inFlight) this.giveUp(call, this.lostError(call, "the client was closed", true));
    for (const call of this.overdue) call.cancelTimer?.();
    await this.connection.close(this.isCommandInDoubt);
  }

  private sendWhatMayGo(): void {
    const mustDisarm = this.isArmedByReflex();
    if (mustDisarm) this.connection.drop(this.isCommandInDoubt);
    if (this.connection.isOpen) {
      for (let call; this.connection.isOpen && (call = this.queue.next((request) => this.mayGo(request)));)
        this.send(call);
    } else if (this.queue.waiting.length > 0) {
      this.connection.open().then(
        () => this.sendWhatMayGo(),
        (error: unknown) => this.queue.take(() => true).forEach((call) => this.failUnanswered(call, error)),
      );
    }
    if (mustDisarm) this.options.onDisconnect?.();
  }

  /** Whether the next request is motion that a stop of the client's own may have made way for. */
  private isArmedByReflex(): boolean {
    const { waiting } = this.queue;
    if (waiting.length === 0 || !this.connection.isOpen || this.inFlight.size > 0) return false;
    return this.reflexStops?.mayHaveArmed(waiting[0].request) === true && !waiting.some((one) => isStop(one.request));
  }

  private mayGo(request: Request): boolean {
    // A stop waits only for one whose acknowledgement would look like its own.
    const isGuarding = ({ request: late }: Call): boolean =>
      unitOf(late) === unitOf(request) && (!isStop(request) || addressOf(late) === addressOf(request));
    if ([...this.overdue].some(isGuarding)) return false;
    if (!this.hasIds || !isStop(request)) return this.inFlight.size === 0;
    return ![...this.inFlight].some((other) => isSame(other.request, request));
  }

  private send(call: Call): void {
    const { request, timeoutMs } = call;
    const message = request.message.slice();
    this.inFlight.add(call);
    this.reflexStops?.noteSent(request, call.isAsked);
    if (!isRead(request) && !isStop(request)) this.isCommandInDoubt = true;
    setWord(message, 0, (call.transactionId = this.lastId = (this.lastId + 1) & 0xffff));
    const limitMs = this.transport.limitOf?.(timeoutMs) ?? timeoutMs;
    call.cancelTimer = this.transport.timers.after(limitMs, () => this.timeOut(call));
    this.connection.send(message, timeoutMs);
  }

  private deliver(reply: Uint8Array): void {
    if ([...this.overdue].some(({ request }) => couldAnswer(reply, request))) return;
    for (const call of this.inFlight) {
      if (!couldAnswer(reply, call.request) || (this.hasIds && getWord(reply, 0) !== call.transactionId)) continue;
      this.inFlight.delete(call);
      this.isCommandInDoubt = false;
      if (isException(reply)) return this.refuse(call, reply[AT_EXCEPTION]);
      this.reflexStops?.noteAcknowledged(call.request);
      return call.succeed(reply.slice());
    }
  }

  /** The bridge behind a serial port is the client's own business, so its exceptions are the client's own errors. */
  private refuse(call: Call, code: number): void {
    const { what } = call.request;
    const isOwn = this.transport.mode === "ascii";
    if (code === ExceptionCode.ServerDeviceFailure && this.transport.mayArm) call.fail(new LockedError(what));
    else if (isOwn && code === ExceptionCode.GatewayTargetFailedToRespond) call.fail(this.timeoutError(call));
    else if (isOwn && code === ExceptionCode.ServerDeviceBusy)
      this.queue.cancel(call, "a stop or a timeout was in its way");
    else call.fail(new ExceptionError(what, code));
  }

  private timeOut(call: Call): void {
    this.giveUp(call, this.timeoutError(call));
    const mustReconnect = !this.hasIds || (this.connection.isSilent && this.inFlight.size === 0);
    if (mustReconnect) this.connection.drop(this.isCommandInDoubt);
    this.sendWhatMayGo();
    if (mustReconnect) this.options.onDisconnect?.();
  }

  /** What waited fails too, or a series of commands would go on with one missing. Stops get a new connection. */
  private recover(why: string): void {
    for (const call of this.inFlight) this.giveUp(call, this.lostError(call, why, true));
    for (const call of this.queue.take(({ request }) => !isStop(request))) call.fail(this.lostError(call, why, false));
    this.sendWhatMayGo();
    this.options.onDisconnect?.();
  }

  private giveUp(call: Call, error: Error): void {
    this.inFlight.delete(call);
    this.failUnanswered(call, error);
    if (this.hasIds) return;
    this.overdue.add(call);
    call.cancelTimer = this.transport.timers.after(this.options.guardMs, () => {
      this.overdue.delete(call);
      this.sendWhatMayGo();
    });
  }

  private failUnanswered(call: Call, error: unknown): void {
    call.fail(error);
    if (!this.isClosed) this.queue.repeatLater(call);
  }

  private timeoutError({ request, timeoutMs }: Call): TimeoutError {
    return new TimeoutError(`${request.what} got no reply from ${this.transport.label} in ${timeoutMs} ms.`);
  }

  private lostError({ request }: Call, why: string, wasSent: boolean): ConnectionError {
    const outcome = wasSent ? "got no reply" : "was not sent";
    const { label } = this.transport;
    return new ConnectionError(`${request.what} ${outcome}. The connection to ${label} ended: ${why}.`, wasSent);
  }
}
