import type { ByteOps, Chunk } from "./byte-ops.js";
import { FRAME, INVALID, NEED_MORE } from "./framer.js";
import { CRC_BYTES, HEADER_BYTES } from "./modbus.js";

/** Found by the decoder besides NEED_MORE, FRAME and INVALID (a wrong LRC): bytes that are no frame at all. */
export const NOISE = -2;

export const COLON = 0x3a;
export const CARRIAGE_RETURN = 0x0d;
export const LINE_FEED = 0x0a;
/** A unit id, a function code and the LRC. */
const MIN_DIGITS = 6;
const OUTSIDE_FRAME = -1;

/** The colon, the LRC's two digits, CR and LF. */
export const ASCII_OVERHEAD_CHARS = 5;

/** Turns the message in `packet` into a Modbus ASCII frame in `line`. */
export class AsciiEncoder {
  readonly packet: Uint8Array;
  readonly line: Uint8Array;
  private readonly body: Uint8Array;
  private readonly digits: Uint8Array;

  constructor(
    private readonly bytes: ByteOps,
    maxMessageBytes: number,
  ) {
    this.packet = new Uint8Array(HEADER_BYTES + maxMessageBytes + 1);
    this.body = this.packet.subarray(HEADER_BYTES);
    this.line = new Uint8Array(2 * maxMessageBytes + ASCII_OVERHEAD_CHARS);
    this.digits = this.line.subarray(1);
    this.line[0] = COLON;
  }

  /** Encodes a message of `length` bytes and returns the frame's length. */
  encode(length: number): number {
    // The LRC makes the sum of all the bytes zero.
    this.body[length] = -this.bytes.sum(this.body, length) & 0xff;
    this.bytes.toHex(this.body, this.digits, length + 1);
    this.digits[(length = 2 * length + 2)] = CARRIAGE_RETURN;
    this.digits[length + 1] = LINE_FEED;
    return length + 3;
  }
}

/** Finds Modbus ASCII frames in a noisy stream. Lower-case hex and a bare LF are accepted. */
export class AsciiDecoder {
  /** Has room for a CRC, so that a reply can be sealed in place for any framing. */
  readonly packet: Uint8Array;
  /** The length of the message in `packet`, once a FRAME is found. */
  messageBytes = 0;
  found = NEED_MORE;
  /** Characters since the colon. */
  private filled = OUTSIDE_FRAME;
  private readonly body: Uint8Array;
  private readonly digits: Uint8Array;
  private readonly maxDigits: number;
  private readonly fromHex: (count: number) => boolean;

  constructor(
    private readonly bytes: ByteOps,
    maxMessageBytes: number,
  ) {
    this.packet = new Uint8Array(HEADER_BYTES + maxMessageBytes + CRC_BYTES);
    this.body = this.packet.subarray(HEADER_BYTES);
    this.maxDigits = 2 * (maxMessageBytes + 1);
    this.digits = new Uint8Array(this.maxDigits + 2);
    this.fromHex = bytes.hexDecoder(this.digits, this.body);
  }

  /** Forgets a frame that has begun. @inline */
  restart(): void {
    this.filled = OUTSIDE_FRAME;
  }

  /** Whether a frame has begun and not ended. Telemetry has colons too, but its lines end with CR. @inline */
  isAmidFrame(): boolean {
    return !this.filled || (this.filled > 0 && this.digits[this.filled - 1] !== CARRIAGE_RETURN);
  }

  /** Reads `chunk` from `from` until it has something to report, sets `found`, and returns where to go on. @warm */
  feed(chunk: Chunk, from: number): number {
    let colon = this.bytes.findColon(chunk, from);
    if (this.filled < 0 && colon !== from) return this.discardUpTo(colon < 0 ? chunk.length : colon);
    if (this.filled < 0) {
      this.filled = 0;
      colon = this.bytes.findColon(chunk, ++from);
    }
    const end = this.bytes.findLineFeed(chunk, from);
    if (colon >= 0 && (end < 0 || colon < end)) return this.discardUpTo(colon);
    this.bytes.load(this.digits, this.filled, chunk, from);
    if (end < 0) return this.awaitMore(chunk, from);
    this.found = this.decode(this.filled + end - from);
    this.filled = OUTSIDE_FRAME;
    return end + 1;
  }

  /** @warm */
  private decode(count: number): number {
    if (count & 1 && this.digits[count - 1] === CARRIAGE_RETURN) count--;
    if (count & 1 || count < MIN_DIGITS || count > this.maxDigits || !this.fromHex(count)) return NOISE;
    this.messageBytes = (count >>= 1) - 1;
    return this.bytes.sum(this.body, count) & 0xff ? INVALID : FRAME;
  }

  private awaitMore(chunk: Chunk, from: number): number {
    this.filled += chunk.length - from;
    this.found = NEED_MORE;
    return this.filled > this.maxDigits + 1 ? this.discardUpTo(chunk.length) : chunk.length;
  }

  private discardUpTo(position: number): number {
    this.found = NOISE;
    this.filled = OUTSIDE_FRAME;
    return position;
  }
}
