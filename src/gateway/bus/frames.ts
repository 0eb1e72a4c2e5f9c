// The four frames that a Roboteq exchanges, each made once.
//
// Its reply usually comes whole and alone. Writing out the reply that is due and comparing is far cheaper on a board
// than parsing, so that is tried first.
import { AsciiFrame, digitsAt } from "../../protocol/ascii-frame.js";
import type { Chunk } from "../../protocol/byte-ops.js";
import {
  AT_ADDRESS,
  AT_COUNT,
  AT_FUNCTION,
  AT_READ_BYTE_COUNT,
  AT_READ_VALUE,
  AT_UNIT,
  AT_WRITE_BYTE_COUNT,
  AT_WRITE_VALUE,
  READ_INPUT_REGISTERS,
  READ_REPLY_BYTES,
  READ_REQUEST_BYTES,
  VALUE_BYTES,
  VALUE_REGISTERS,
  WRITE_REGISTERS,
  WRITE_REPLY_BYTES,
  WRITE_REQUEST_BYTES,
} from "../../protocol/modbus.js";
import { realign, type ValueWriter, valueWriter } from "../../protocol/value.js";
import type { Context } from "../context.js";

/** @singleton */
export class Frames {
  readonly read: AsciiFrame;
  readonly valueReply: AsciiFrame;
  readonly write: AsciiFrame;
  /** The value in `valueReply`, with its bytes in the order in which they came. */
  value = 0;
  private readonly acknowledgement: AsciiFrame;
  private readonly putInReply: ValueWriter;
  private readonly putInWrite: ValueWriter;
  private readonly getInWrite: (at: number) => number;

  constructor(private readonly context: Context) {
    const bytes = context.platform.bytes;
    this.read = new AsciiFrame(bytes, READ_REQUEST_BYTES);
    this.valueReply = new AsciiFrame(bytes, READ_REPLY_BYTES);
    this.write = new AsciiFrame(bytes, WRITE_REQUEST_BYTES);
    this.acknowledgement = new AsciiFrame(bytes, WRITE_REPLY_BYTES);
    this.putInReply = valueWriter(this.valueReply.packet);
    const written = new DataView(this.write.packet.buffer);
    this.putInWrite = written.setInt32.bind(written);
    this.getInWrite = written.getInt32.bind(written);
    this.read.packet[AT_FUNCTION] = READ_INPUT_REGISTERS;
    this.read.packet[AT_COUNT + 1] = VALUE_REGISTERS;
    this.write.packet[AT_FUNCTION] = WRITE_REGISTERS;
    this.write.packet[AT_WRITE_BYTE_COUNT] = this.valueReply.packet[AT_READ_BYTE_COUNT] = VALUE_BYTES;
  }

  /** @inline */
  fillWrite(address: number, value: number): void {
    const alignment = this.context.settings.alignment;
    this.putInWrite(AT_ADDRESS, (address << 16) | VALUE_REGISTERS);
    this.putInWrite(AT_WRITE_VALUE, alignment ? realign(value, alignment) : value);
  }

  /** Of the last write, with its bytes in the controller's order. @inline */
  writtenValue(): number {
    return this.getInWrite(AT_WRITE_VALUE);
  }

  /** @inline */
  fillValueReply(unit: number, value: number): void {
    // A client's reply is made in this packet, under the ids that the client gave.
    this.valueReply.packet[AT_UNIT] = unit;
    this.valueReply.packet[AT_FUNCTION] = READ_INPUT_REGISTERS;
    this.putInReply(AT_READ_VALUE, (this.value = value));
  }

  /** Whether `chunk` is exactly that unit's reply to a read. If so, `valueReply` holds it. @inline */
  isValueReply(unit: number, chunk: Chunk): boolean {
    this.fillValueReply(unit, this.context.platform.bytes.guessValue(chunk, digitsAt(AT_READ_VALUE)));
    return this.valueReply.matches(chunk);
  }

  /** Whether `chunk` is exactly the acknowledgement of `write`. @inline */
  isAcknowledgement(chunk: Chunk): boolean {
    this.context.platform.bytes.copy(this.acknowledgement.packet, this.write.packet);
    return this.acknowledgement.matches(chunk);
  }
}
