import { Arena } from "../../protocol/arena.js";
import { StreamFramer } from "../../protocol/framer.js";
import {
  AT_EXCEPTION,
  AT_FUNCTION,
  AT_UNIT,
  EXCEPTION_BYTES,
  EXCEPTION_FLAG,
  WRITE_REPLY_BYTES,
} from "../../protocol/modbus.js";
import { Ring } from "../../protocol/ring.js";
import { TCP } from "../../protocol/tcp.js";
import type { Context } from "../context.js";
import { REPLIES } from "../counters.js";
import type { Peer } from "../platform.js";
import { NONE } from "../step.js";

/** One client's buffers and progress. It is made once and serves one socket after another. */
export class Connection {
  /** Null while it is free. */
  peer: Peer | null = null;
  /** The next connection in line for the bus. */
  behind: Connection | null = null;
  /** Requests in order, each tagged with the time it came. It has one place more than a client gets, for a newcomer. */
  readonly queue: Ring;
  readonly framer: StreamFramer;
  /** When it opened, or last sent a whole request. */
  activeAt = 0;
  // Only the oldest request can be on the bus, and these say how far it has got.
  /** All of its writes before this one have been acknowledged. */
  step = 0;
  /** Its reads of the table that are left, from this place up to `end`. NONE until they begin. */
  place = NONE;
  end = 0;
  /** How long its answered frames have taken. */
  ownMs = 0;
  /** Whether `tries` holds anything. */
  hasTrouble = false;
  /** How often each of its steps has timed out: first by write, and then by place. */
  readonly tries: Uint8Array;
  /** Whether it has a lease, or has lately sent motion. */
  isDriver = false;
  /** When one of its frames last timed out, and for which unit. */
  missedAt = 0;
  missedUnit = 0;
  /** Whether its last turn was passed over, because its step may well time out. */
  hasRisky = false;
  hasSentFrame = false;
  /** It has sent all that it will, and is closed when that is done. */
  isEnding = false;
  /** The requests that had come by this time have been delayed by a timeout, a guard or a stop. */
  delayedAt = 0;
  /** When it last sent part of a request. */
  pausedAt = 0;
  /** Tells its client from all others, in events. It wraps at 16 bits, and is never 0. */
  serial = 0;

  constructor(
    private readonly context: Context,
    /** 1 + its place among the connections. */
    readonly id: number,
    queueLength: number,
    frameBytes: number,
    requestBytes: number,
    steps: number,
  ) {
    const arena = new Arena(frameBytes + steps);
    this.framer = new StreamFramer(context.platform.bytes, TCP, arena.bytes(frameBytes));
    this.queue = new Ring(queueLength + 1, requestBytes);
    this.tries = arena.bytes(steps);
  }

  /** RTU frames have no transaction id, so only their order pairs replies with requests. @inline */
  needsOrder(): boolean {
    return this.framer.framing !== TCP;
  }

  /** Call when the oldest request is over. @inline */
  rewind(): void {
    this.step = this.ownMs = 0;
    this.place = NONE;
    if (this.hasTrouble) this.forgetTries();
  }

  forgetTries(): void {
    this.tries.fill(0);
    this.hasTrouble = false;
  }

  /** Sends the message of `length` bytes in `reply`, under the ids and the function of `request`. @hot */
  reply(request: Uint8Array, reply: Uint8Array, length: number): void {
    reply[0] = request[0];
    reply[1] = request[1];
    reply[AT_UNIT] = request[AT_UNIT];
    reply[AT_FUNCTION] = request[AT_FUNCTION];
    this.send(reply, length);
  }

  /** Turns `request` into its exception, or into a write's acknowledgement, and sends it. @hot */
  answer(request: Uint8Array, exception: number): void {
    if (exception) {
      request[AT_FUNCTION] |= EXCEPTION_FLAG;
      request[AT_EXCEPTION] = exception;
    }
    this.send(request, exception ? EXCEPTION_BYTES : WRITE_REPLY_BYTES);
  }

  /** @inline */
  private send(packet: Uint8Array, length: number): void {
    const framing = this.framer.framing;
    this.context.counters[REPLIES]++;
    this.peer!.send(packet, framing.firstByte, framing.seal(packet, length));
  }
}
