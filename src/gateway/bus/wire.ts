// The serial line's state machine.
//
//   IDLE ── a request ───▶ WAITING ── its reply, or the timeout ──▶ IDLE
//   IDLE ── a broadcast ─▶ SILENT ─── broadcastMs ────────────────▶ IDLE
//
// With `pauseMs`, a reply leads to IDLE by way of PAUSING.
//
// 1. Nothing is sent unless the state is IDLE, and every transaction ends exactly once, in `receive` or `expire`.
// 2. A reply counts only if its LRC, unit, function, length and, for a write, address match the request. Another
//    maker's device may give any length and address. Anything else is counted and the wait goes on, with its deadline unchanged.
// 3. A reply is made only of bytes that were delivered after its request was sent.
// 4. Every timeout raises a guard on that unit and function. Only a stop may be sent under a guard, and its sender
//    must allow for the reply being an earlier frame's.
// 5. A controller that has paused may answer all that it has heard, in a burst. So while a unit owes a reply with the
//    same function, the last one that matches before a silence counts.
// 6. `frames.valueReply` or `decoder` holds the last reply until `receive` is next called.
import { ASCII_OVERHEAD_CHARS, AsciiDecoder, AsciiEncoder } from "../../protocol/ascii.js";
import type { Chunk } from "../../protocol/byte-ops.js";
import { FRAME, INVALID } from "../../protocol/framer.js";
import {
  AT_ADDRESS,
  AT_EXCEPTION,
  AT_FUNCTION,
  AT_LENGTH,
  AT_READ_BYTE_COUNT,
  AT_READ_VALUE,
  AT_UNIT,
  EXCEPTION_BYTES,
  EXCEPTION_FLAG,
  MAX_MESSAGE_BYTES,
  MAX_UNIT,
  READ_REPLY_BYTES,
  READ_REQUEST_BYTES,
  setWord,
  VALUE_BYTES,
  WRITE_REGISTERS,
  WRITE_REPLY_BYTES,
  WRITE_REQUEST_BYTES,
} from "../../protocol/modbus.js";
import { getValue, HIGH_FIRST } from "../../protocol/value.js";
import { remaining } from "../clock.js";
import type { Context } from "../context.js";
import { BAD_CHECKSUMS, ECHOES, FRAMES_SENT, LATE_REPLIES, NOISE_COUNT, TIMEOUTS } from "../counters.js";
import { SETTLE_MS } from "../settings.js";
import { OK, PENDING, TIMED_OUT, unitOf } from "../step.js";
import { Frames } from "./frames.js";
import type { Guards } from "./guards.js";
import { isAnsweredByCopy, replyLength } from "./passthrough.js";

export const IDLE = 0;
const SILENT = 1;
const PAUSING = 2;
const WAITING = 3;
// WAITING too, while nothing has come. Only what is not exactly the reply that is due goes to the decoder.
const EXPECTING_VALUE = 4;
const EXPECTING_ACKNOWLEDGEMENT = 5;

/** In `owed`. */
const SEVERAL_FUNCTIONS = 0xff;

/** @singleton */
export class Wire {
  state = IDLE;
  /** The unit that was last addressed. */
  unit = 0;
  /** The packet that was last sent. */
  sent: Uint8Array;
  sentAt = 0;
  readonly frames: Frames;
  readonly decoder: AsciiDecoder;
  /** From the start of a Roboteq's request to its timeout. */
  readonly replyMs: number;
  /** From the start of a broadcast to the next frame. */
  private readonly silentMs: number;
  /** For passthrough units. */
  private readonly encoder: AsciiEncoder | undefined;
  private passedBytes = 0;
  private echoIsDue = false;
  private deadline = 0;
  /** By unit: the function of the requests that have timed out since its last reply. */
  private readonly owed = new Uint8Array(MAX_UNIT + 1);
  /** The outcome that counts if the silence lasts until `settlesAt`. */
  private candidate = PENDING;
  private settlesAt = 0;

  constructor(
    private readonly context: Context,
    private readonly guards: Guards,
  ) {
    const bytes = context.platform.bytes;
    const longest = context.settings.passthrough.length ? MAX_MESSAGE_BYTES : WRITE_REQUEST_BYTES;
    this.frames = new Frames(context);
    if (context.settings.passthrough.length) this.encoder = new AsciiEncoder(bytes, longest);
    this.decoder = new AsciiDecoder(bytes, longest);
    this.sent = this.frames.read.packet;
    this.replyMs = context.settings.timeoutMs + this.wireMs(WRITE_REQUEST_BYTES + WRITE_REPLY_BYTES);
    this.silentMs = context.settings.broadcastMs + this.wireMs(WRITE_REQUEST_BYTES);
  }

  /** @inline */
  isWaiting(): boolean {
    return this.state >= WAITING;
  }

  /** @inline */
  isPassthrough(): boolean {
    return this.sent.length > MAX_MESSAGE_BYTES;
  }

  /** @inline */
  read(entry: number): void {
    (this.sent = this.frames.read.packet)[AT_UNIT] = this.unit = unitOf(entry);
    setWord(this.sent, AT_ADDRESS, entry);
    this.state = EXPECTING_VALUE;
    this.transmit(this.frames.read.encode(), 2 * READ_REQUEST_BYTES + ASCII_OVERHEAD_CHARS, this.replyMs);
  }

  /** @hot */
  write(unit: number, address: number, value: number): void {
    this.frames.fillWrite(address, value);
    this.sendWrite(unit);
  }

  /** Sends a client's write with its value's bytes as they came. @inline */
  forwardWrite(unit: number, request: Uint8Array): void {
    this.context.platform.bytes.copy(this.frames.write.packet, request);
    this.sendWrite(unit);
  }

  passThrough(unit: number, request: Uint8Array): void {
    const length = (this.passedBytes = request[AT_LENGTH]);
    const expected = Math.min(replyLength(request) || MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES);
    const allowedMs = this.context.settings.timeoutMs + this.wireMs(length + expected);
    this.context.platform.bytes.copy((this.sent = this.encoder!.packet), request);
    this.sent[AT_UNIT] = this.unit = unit;
    this.echoIsDue = this.context.settings.echo || !isAnsweredByCopy(request[AT_FUNCTION]);
    this.state = WAITING;
    this.decoder.restart();
    this.transmit(this.encoder!.line, this.encoder!.encode(length), allowedMs);
  }

  /** Returns the transaction's outcome if `chunk` ends it, or else PENDING. @hot */
  receive(chunk: Chunk): number {
    const isExpected =
      this.state === EXPECTING_VALUE
        ? this.frames.isValueReply(this.unit, chunk)
        : this.state === EXPECTING_ACKNOWLEDGEMENT && this.frames.isAcknowledgement(chunk);
    if (!isExpected || this.owed[this.unit]) return this.decode(chunk);
    this.state = this.context.settings.pauseMs ? this.pause() : IDLE;
    return OK;
  }

  /** Whether the transaction's time is up. If it is not, there will be a tick when it is. @warm */
  isOverdue(): boolean {
    if (this.state === IDLE) return false;
    const dueAt = this.hasCandidate() ? this.settlesAt : this.deadline;
    if (remaining(dueAt, this.context.timer.now) <= 0) return true;
    this.context.timer.tickBy(dueAt);
    return false;
  }

  /** Ends an overdue transaction, and returns its outcome. At the end of a pause that is PENDING. */
  expire(): number {
    if (this.state === PAUSING) return ((this.state = IDLE), PENDING);
    const code = this.sent[AT_FUNCTION];
    const outcome = this.state === SILENT ? OK : this.hasCandidate() ? this.candidate : TIMED_OUT;
    const owed = this.owed[this.unit];
    this.state = outcome !== TIMED_OUT && this.unit && this.context.settings.pauseMs ? this.pause() : IDLE;
    this.candidate = PENDING;
    this.owed[this.unit] = outcome !== TIMED_OUT ? 0 : owed && owed !== code ? SEVERAL_FUNCTIONS : code;
    if (outcome !== TIMED_OUT) return outcome;
    this.context.counters[TIMEOUTS]++;
    this.guards.raise(this.unit, code);
    return TIMED_OUT;
  }

  /** Returns the next state. The millisecond more is for the clock's grain. */
  private pause(): number {
    this.context.timer.tickBy((this.deadline = this.context.timer.now + this.context.settings.pauseMs! + 1));
    return PAUSING;
  }

  /** A frame that breaks off may be the true reply: Espruino 2v29 cuts a burst short. @inline */
  private hasCandidate(): boolean {
    return this.candidate !== PENDING && !this.decoder.isAmidFrame();
  }

  /** @hot */
  private sendWrite(unit: number): void {
    (this.sent = this.frames.write.packet)[AT_UNIT] = this.unit = unit;
    this.state = unit ? EXPECTING_ACKNOWLEDGEMENT : SILENT;
    this.transmit(
      this.frames.write.encode(),
      2 * WRITE_REQUEST_BYTES + ASCII_OVERHEAD_CHARS,
      unit ? this.replyMs : this.silentMs,
    );
  }

  /** @inline */
  private transmit(line: Uint8Array, length: number, allowedMs: number): void {
    this.deadline = (this.sentAt = this.context.platform.transmit(line, length)) + allowedMs;
    this.context.counters[FRAMES_SENT]++;
    this.context.timer.tickBy(this.deadline);
  }

  /** @warm */
  private decode(chunk: Chunk): number {
    const length = chunk.length;
    let at = 0;
    let outcome;
    if (this.state > WAITING) {
      this.state = WAITING;
      this.decoder.restart();
    }
    do {
      at = this.decoder.feed(chunk, at);
      outcome = this.judge();
      if (this.owed[this.unit]) outcome = this.settle(outcome);
    } while (outcome === PENDING && at < length);
    // Whatever follows a reply is older than the next request.
    if (at < length) this.context.counters[NOISE_COUNT]++;
    if (outcome !== PENDING) this.state = this.context.settings.pauseMs ? this.pause() : IDLE;
    else if (this.owed[this.unit] && this.isOverdue()) this.context.timer.tickBy(this.context.timer.now);
    return outcome;
  }

  /** Holds back an outcome that may be an earlier request's. */
  private settle(outcome: number): number {
    const now = this.context.timer.now;
    const owed = this.owed[this.unit];
    const found = this.decoder.found;
    if (outcome !== PENDING && owed !== SEVERAL_FUNCTIONS && owed !== this.sent[AT_FUNCTION]) {
      this.owed[this.unit] = 0;
      return outcome;
    }
    if (outcome !== PENDING) this.candidate = outcome;
    // A damaged frame may be the true reply, and a passthrough's reply is kept only in the decoder.
    else if (found === INVALID || (found && this.isPassthrough())) this.candidate = PENDING;
    if (found !== FRAME) return PENDING;
    if (remaining(this.deadline, now) < 0) this.candidate = PENDING;
    this.settlesAt = now + SETTLE_MS + (this.context.settings.pollMs || 0);
    return PENDING;
  }

  /** Deals with whatever the decoder finds: a reply, an exception, damage, an echo or a late reply. @warm */
  private judge(): number {
    const found = this.decoder.found;
    if (found !== FRAME) {
      if (found) this.context.counters[found === INVALID ? BAD_CHECKSUMS : NOISE_COUNT]++;
      return PENDING;
    }
    const reply = this.decoder.packet;
    const length = this.decoder.messageBytes;
    const code = reply[AT_FUNCTION] & ~EXCEPTION_FLAG;
    const isEcho = this.isEcho(length);
    if (isEcho) {
      this.echoIsDue = false;
      this.context.counters[ECHOES]++;
    } else if (this.state === WAITING && reply[AT_UNIT] === this.unit && code === this.sent[AT_FUNCTION]) {
      if (code !== reply[AT_FUNCTION]) {
        if (length === EXCEPTION_BYTES && reply[AT_EXCEPTION]) return reply[AT_EXCEPTION];
      } else if (this.takeReply(reply, length)) return OK;
    }
    this.context.counters[!isEcho && this.guards.covers(reply[AT_UNIT], code) ? LATE_REPLIES : NOISE_COUNT]++;
    return PENDING;
  }

  /** Returns whether a message with the right unit and function fits the request. @warm */
  private takeReply(reply: Uint8Array, length: number): boolean {
    if (this.isPassthrough()) return true;
    if (this.sent[AT_FUNCTION] === WRITE_REGISTERS) return length === WRITE_REPLY_BYTES && this.repeatsRequest(length);
    if (length !== READ_REPLY_BYTES || reply[AT_READ_BYTE_COUNT] !== VALUE_BYTES) return false;
    this.frames.fillValueReply(this.unit, getValue(reply, AT_READ_VALUE, HIGH_FIRST));
    return true;
  }

  /** @warm */
  private isEcho(length: number): boolean {
    if (this.isPassthrough()) return this.echoIsDue && length === this.passedBytes && this.repeatsRequest(length);
    const sentBytes = this.sent[AT_FUNCTION] === WRITE_REGISTERS ? WRITE_REQUEST_BYTES : READ_REQUEST_BYTES;
    return length === sentBytes && this.repeatsRequest(length);
  }

  /** Whether the frame starts with the request's first `length` bytes. @warm */
  private repeatsRequest(length: number): boolean {
    const reply = this.decoder.packet;
    length += AT_UNIT;
    while (length-- > AT_UNIT) if (reply[length] !== this.sent[length]) return false;
    return true;
  }

  /** The time that a request and its reply, `bytes` long together, take on the wire. Rounded up past the clock's grain. */
  private wireMs(bytes: number): number {
    const milliBits = 2000 * (bytes + ASCII_OVERHEAD_CHARS) * this.context.settings.characterBits;
    // An exact division, since a fraction would be allocated.
    return (milliBits - (milliBits % this.context.settings.baud)) / this.context.settings.baud + 2;
  }
}
