// When the client's requests go out, and which reply is whose. The rules:
// 1. A request is sent once at most, unless it is a stop.
// 2. One request is in flight at a time, in the queue's order. On Modbus TCP a stop leaves at once.
// 3. A reply goes to the request with its transaction id. Without ids, an unanswered request raises the guard, and on
//    RTU over TCP it also ends the connection, since a network can hold a reply for longer than any guard.
// 4. A lease belongs to its connection, so a Modbus TCP connection is kept until it is broken or long silent.
// 5. A stop of the client's own arms nothing: see reflex-stops.ts.
import { AT_EXCEPTION, AT_READ_VALUE, getWord } from "../protocol/modbus.js";
import { type Alignment, getValue } from "../protocol/value.js";
import { CancelledError, ConnectionError, ExceptionError, TimeoutError } from "../roboteq/errors.js";
import { type After, Call, take } from "./call.js";
import { Connection } from "./connection.js";
import { Guard } from "./guard.js";
import type { Link, LinkEvents } from "./link.js";
import { MAX_CALLS, Queue } from "./queue.js";
import { ReflexStops } from "./reflex-stops.js";
import { couldAnswer, isException, isStop, type Request, toMessage } from "./request.js";
import type { Target } from "../roboteq/target.js";

export interface SessionOptions {
  readonly target: Pick<Target, "mode" | "label">;
  readonly alignment: Alignment;
  readonly guardMs: number;
  readonly isMixed?: boolean;
  readonly after: After;
  readonly openLink: (events: LinkEvents) => Promise<Link>;
  readonly onDisconnect?: () => void;
}

export class Session {
  private readonly queue: Queue;
  private readonly inFlight = new Set<Call>();
  private readonly connection: Connection;
  private readonly guard: Guard;
  private readonly hasIds: boolean;
  /** Only a bridge arms, and none is on a serial port. */
  private reflexStops?: ReflexStops;
  private lastId = 0;
  private isClosed = false;
  /** A command may still be on its way. If the connection is ended, it must not arrive later; a stop may. */
  private isCommandInDoubt = false;

  constructor(private readonly options: SessionOptions) {
    const { target, after, guardMs, openLink, isMixed = false } = options;
    this.hasIds = target.mode === "tcp";
    this.queue = new Queue(after, isMixed, () => this.sendWhatMayGo());
    this.guard = new Guard(after, guardMs, () => this.sendWhatMayGo());
    const openGuardedLink = async (events: LinkEvents): Promise<Link> => {
      const link = await openLink(events);
      if (target.mode === "ascii") this.guard.distrustLine();
      else this.reflexStops = new ReflexStops(isMixed);
      return link;
    };
    this.connection = new Connection(target.mode, openGuardedLink, after, {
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

  async request(request: Request, timeoutMs: number, signal?: AbortSignal): Promise<number> {
    signal?.throwIfAborted();
    if (this.isClosed) throw new CancelledError(`${request.what} was not sent: the client is closed.`);
    const call = this.queue.add(new Call(request, timeoutMs, this.options.after));
    this.sendWhatMayGo();
    return new Promise((resolve, reject) => {
      // A stop, and whatever has been sent, runs its course without the caller.
      const abort = (): void => {
        reject(signal?.reason);
        if (!isStop(request)) this.queue.cancel((other) => other === call, "it was aborted");
      };
      signal?.addEventListener("abort", abort);
      void call.result.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
    });
  }

  /** Stops get the try that they are waiting for; every other request fails. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.queue.cancel(({ request }) => !isStop(request), "the client was closed");
    this.queue.forgetRestingStops();
    const stops = [...this.queue.stops, ...this.inFlight].filter(({ request }) => isStop(request));
    await Promise.allSettled(stops.map(({ result }) => result));
    for (const call of take(this.inFlight)) call.fail(this.lostError(call, "the client was closed", true));
    await this.connection.close(this.isCommandInDoubt);
    this.guard.dispose();
  }

  private sendWhatMayGo(): void {
    const mustDisarm = this.isArmedByReflex();
    if (mustDisarm) this.connection.drop(this.isCommandInDoubt);
    if (this.connection.isOpen) {
      for (let call; (call = this.queue.next((request) => this.mayGo(request)));) this.send(call);
    } else if (!this.queue.isEmpty) {
      this.connection.open().then(
        () => this.sendWhatMayGo(),
        (error: unknown) => this.queue.take().forEach((call) => this.failUnanswered(call, error)),
      );
    }
    if (mustDisarm) this.options.onDisconnect?.();
  }

  /** Whether the next request is motion that a stop of the client's own may have made way for. */
  private isArmedByReflex(): boolean {
    const { oldest } = this.queue;
    if (!oldest || !this.connection.isOpen || this.inFlight.size > 0) return false;
    return this.reflexStops?.mayHaveArmed(oldest.request) === true && this.queue.stops.length === 0;
  }

  private mayGo(request: Request): boolean {
    const room = this.hasIds && isStop(request) ? MAX_CALLS : 1;
    return this.inFlight.size < room && !this.guard.holds(request);
  }

  private send(call: Call): void {
    this.inFlight.add(call);
    this.reflexStops?.noteSent(call.request, call.isAsked);
    if (call.request.command && !isStop(call.request)) this.isCommandInDoubt = true;
    call.transactionId = this.lastId = (this.lastId + 1) & 0xffff;
    call.setDeadline(call.timeoutMs, () => this.timeOut(call));
    this.connection.send(toMessage(call.request, call.transactionId, this.options.alignment));
  }

  private deliver(message: Uint8Array): void {
    if (this.guard.isLate(message)) return;
    const isItsReply = ({ request, transactionId }: Call): boolean =>
      couldAnswer(message, request) && (!this.hasIds || getWord(message, 0) === transactionId);
    for (const call of take(this.inFlight, isItsReply)) {
      this.isCommandInDoubt = false;
      if (isException(message)) call.fail(new ExceptionError(call.request.what, message[AT_EXCEPTION]));
      else {
        this.reflexStops?.noteAcknowledged(call.request);
        call.succeed(getValue(message, AT_READ_VALUE, this.options.alignment));
      }
    }
  }

  private timeOut(call: Call): void {
    const { mode, label } = this.options.target;
    this.giveUp(call, new TimeoutError(`${call.request.what} got no reply from ${label} in ${call.timeoutMs} ms.`));
    const mustReconnect = this.hasIds ? this.connection.isSilent && this.inFlight.size === 0 : mode === "rtu+tcp";
    if (mustReconnect) this.connection.drop(this.isCommandInDoubt);
    this.sendWhatMayGo();
    if (mustReconnect) this.options.onDisconnect?.();
  }

  /** What waited fails too, or a series of commands would go on with one missing. Stops get a new connection. */
  private recover(why: string): void {
    for (const call of [...this.inFlight]) this.giveUp(call, this.lostError(call, why, true));
    for (const call of this.queue.take(({ request }) => !isStop(request))) {
      call.fail(this.lostError(call, why, false));
    }
    this.sendWhatMayGo();
    this.options.onDisconnect?.();
  }

  private giveUp(call: Call, error: Error): void {
    this.inFlight.delete(call);
    if (!this.hasIds) this.guard.expectLateReply(call.request);
    this.failUnanswered(call, error);
  }

  private failUnanswered(call: Call, error: unknown): void {
    call.fail(error);
    if (isStop(call.request) && !this.isClosed) this.queue.repeatLater(call);
  }

  private lostError({ request }: Call, why: string, wasSent: boolean): ConnectionError {
    const outcome = wasSent ? "got no reply" : "was not sent";
    const { label } = this.options.target;
    return new ConnectionError(`${request.what} ${outcome}. The connection to ${label} ended: ${why}.`, wasSent);
  }
}
