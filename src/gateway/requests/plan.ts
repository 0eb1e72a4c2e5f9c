// Turns a packet into steps: a range of writes and then a range of reads. Only this file knows function codes.
//
// A waiting request is its packet, with each value to write in four bytes from AT_WRITE_VALUE, and notes in the bytes
// that its reply does not need.
import {
  AT_ADDRESS,
  AT_COUNT,
  AT_FUNCTION,
  AT_LENGTH,
  AT_UNIT,
  AT_WRITE_BYTE_COUNT,
  AT_WRITE_VALUE,
  BROADCAST_UNIT,
  CRC_BYTES,
  DEFAULT_UNIT_ALIAS,
  EXCEPTION_FLAG,
  GATEWAY_PATH_UNAVAILABLE,
  getWord,
  ILLEGAL_DATA_ADDRESS,
  ILLEGAL_DATA_VALUE,
  ILLEGAL_FUNCTION,
  MAX_PACKET_BYTES,
  MAX_READ_REGISTERS,
  MAX_UNIT,
  onlyReads,
  READ_HOLDING_REGISTERS,
  READ_INPUT_REGISTERS,
  READ_REQUEST_BYTES,
  READ_WRITE_REGISTERS,
  VALUE_BYTES,
  VALUE_REGISTERS,
  WRITE_REGISTER,
  WRITE_REGISTERS,
  WRITE_REQUEST_BYTES,
} from "../../protocol/modbus.js";
import { getLong, HIGH_FIRST, realign, setValue } from "../../protocol/value.js";
import type { Connection } from "../clients/clients.js";
import { type Commands, ESTOP, FIRST_QUERY_ADDRESS, indexOf, namesChannel } from "../commands.js";
import type { Context } from "../context.js";
import { addressOf, entryOf, OK } from "../step.js";
import { areaOf, isNarrow, isWritable, type Table, WRITE_AREA } from "../table/table.js";

/** How many of its writes have not ended. */
export const AT_OPEN = 2;
/** The unit that it goes to, or one of the targets below. */
export const AT_TARGET = 3;
/** The exception that it has earned so far, or OK. */
export const AT_VERDICT = 4;
/** How many writes it has, if any is open or it is for the table. */
export const AT_WRITES = AT_LENGTH;
/** The place of the first in `table.write`. */
const AT_FIRST_WRITE = AT_WRITE_BYTE_COUNT;

const TO_NOWHERE = 251;
/** Over, and only waiting for its reply's place in the order. */
export const ENDED = 252;
/** Likewise, but it gets no reply. */
export const ENDED_BROADCAST = 253;
export const TO_DEVICE = 254;
export const TO_TABLE = 255;

/** Function 23 has the range to read before the range to write. */
const RANGE_BYTES = 4;
const AT_LATER_VALUE = AT_WRITE_VALUE + RANGE_BYTES;
const WRITE_OVERHEAD = WRITE_REQUEST_BYTES - VALUE_BYTES;

/** How many writes a request has, if any is open. @inline */
export function writesOf(request: Uint8Array): number {
  return request[AT_OPEN] && request[AT_WRITES];
}

/** @inline */
export function hasEnded(request: Uint8Array): boolean {
  return request[AT_TARGET] === ENDED || request[AT_TARGET] === ENDED_BROADCAST;
}

/** The entry of a request that is not for the table. @inline */
export function directEntryOf(request: Uint8Array): number {
  return entryOf(request[AT_TARGET], getWord(request, AT_ADDRESS));
}

/** A write's nth value, if its bytes come high first. @inline */
export function rawValueOf(request: Uint8Array, step: number): number {
  const at = AT_WRITE_VALUE + VALUE_BYTES * step;
  return getLong(request, at);
}

/** Whether a request for the table has a range to read. @inline */
export function readsTable(request: Uint8Array): boolean {
  return request[AT_FUNCTION] !== WRITE_REGISTERS && request[AT_FUNCTION] !== WRITE_REGISTER;
}

/** @singleton */
export class Plan {
  /** Where the marks of a request's writes begin. */
  readonly marksAt: number;
  readonly requestBytes: number;
  readonly frameBytes: number;
  /** The most that a write to the table may hold. */
  private readonly blockBytes: number;
  /** The target of each unit id. */
  private readonly routes = new Uint8Array(256);

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly table: Table,
  ) {
    const settings = context.settings;
    const writes = table.writes.length || 1;
    this.marksAt = AT_WRITE_VALUE + VALUE_BYTES * writes;
    this.blockBytes = settings.readOnly ? 0 : VALUE_BYTES * table.writes.length;
    this.requestBytes = Math.max(this.marksAt + writes, settings.passthrough.length && MAX_PACKET_BYTES);
    const longest = Math.max(this.requestBytes, this.marksAt + RANGE_BYTES) + CRC_BYTES;
    this.frameBytes = Math.max(longest, settings.takesRtu ? MAX_PACKET_BYTES : 0);
    for (let unit = 0; unit < 256; unit++) this.routes[unit] = unit > MAX_UNIT ? TO_NOWHERE : unit;
    for (let i = 0; i < settings.passthrough.length; i++) this.routes[settings.passthrough[i]] = TO_DEVICE;
    if (settings.unitZero === "default") this.routes[BROADCAST_UNIT] = this.routes[settings.defaultUnit];
    this.routes[DEFAULT_UNIT_ALIAS] = this.routes[settings.defaultUnit];
    this.routes[settings.ownUnit] = TO_TABLE;
  }

  /**
   * Writes the notes into `request`, a copy of `packet`, or returns the exception that it earns: a controller would meet
   * it with silence. A write that is refused keeps the steps that it touches, since it may have been meant as motion.
   * @hot
   */
  make(request: Uint8Array, packet: Uint8Array, connection: Connection): number {
    const code = request[AT_FUNCTION];
    const target = (request[AT_TARGET] = this.routes[request[AT_UNIT]]);
    if (target > MAX_UNIT)
      return target === TO_TABLE
        ? this.forTable(request, packet)
        : this.forDevice(request, connection.peer!.mayWrite !== false);
    if (code !== READ_INPUT_REGISTERS && code !== READ_HOLDING_REGISTERS) return this.forCommand(request, code);
    if (!target) return GATEWAY_PATH_UNAVAILABLE;
    if (request[AT_LENGTH] !== READ_REQUEST_BYTES) return ILLEGAL_DATA_VALUE;
    // An HMI reads back what it writes, and the controller's silence would cost a timeout.
    if (request[AT_ADDRESS] < FIRST_QUERY_ADDRESS >> 8 && !this.context.settings.triesAll) return ILLEGAL_DATA_ADDRESS;
    return getWord(request, AT_COUNT) === VALUE_REGISTERS ? OK : ILLEGAL_DATA_VALUE;
  }

  /** The entry of a write's nth step, or of a direct read. @inline */
  entryOf(request: Uint8Array, step: number): number {
    return request[AT_TARGET] === TO_TABLE ? this.table.writes[this.placeOf(request, step)] : directEntryOf(request);
  }

  /** In `table.write`. @inline */
  placeOf(request: Uint8Array, step: number): number {
    return request[AT_FIRST_WRITE] + step;
  }

  /** The number that a write means. Only the table's values come high byte first in every alignment. @inline */
  valueOf(request: Uint8Array, step: number): number {
    const alignment = this.context.settings.alignment;
    const value = rawValueOf(request, step);
    return alignment && request[AT_TARGET] !== TO_TABLE ? realign(value, alignment) : value;
  }

  setValue(request: Uint8Array, step: number, value: number): void {
    const alignment = request[AT_TARGET] === TO_TABLE ? HIGH_FIRST : this.context.settings.alignment;
    const at = AT_WRITE_VALUE + VALUE_BYTES * step;
    setValue(request, at, alignment, value);
  }

  /** The stops that a write to a stop's address asks for. An entry of the table may name its channel. @warm */
  stopsOf(request: Uint8Array, step: number): number {
    const address = addressOf(this.entryOf(request, step));
    if (!namesChannel(address)) return ESTOP;
    const index = indexOf(address);
    return this.commands.stopsOf(
      address,
      (request[AT_TARGET] === TO_TABLE && index) || this.valueOf(request, step) || index,
    );
  }

  /** The unit of a request for another maker's device. @inline */
  deviceOf(request: Uint8Array): number {
    return request[AT_UNIT] % DEFAULT_UNIT_ALIAS || this.context.settings.defaultUnit;
  }

  /** The function that a request that is not for the table goes on the bus with. @inline */
  functionOf(request: Uint8Array): number {
    return request[AT_TARGET] === TO_DEVICE || request[AT_OPEN] ? request[AT_FUNCTION] : READ_INPUT_REGISTERS;
  }

  /** Whether a direct read or a request for another maker's device is harmless to repeat. */
  canRepeatRead(request: Uint8Array): boolean {
    return request[AT_TARGET] === TO_DEVICE
      ? onlyReads(request[AT_FUNCTION])
      : this.commands.canRepeatRead(getWord(request, AT_ADDRESS));
  }

  /** @hot */
  private forCommand(request: Uint8Array, code: number): number {
    const isWellFormed =
      request[AT_LENGTH] === WRITE_REQUEST_BYTES &&
      request[AT_WRITE_BYTE_COUNT] === VALUE_BYTES &&
      getWord(request, AT_COUNT) === VALUE_REGISTERS;
    if (code === WRITE_REGISTERS || code === WRITE_REGISTER) request[AT_OPEN] = request[AT_WRITES] = 1;
    if (code === WRITE_REGISTERS && !this.context.settings.readOnly) return isWellFormed ? OK : ILLEGAL_DATA_VALUE;
    return !request[AT_TARGET] && onlyReads(code) ? GATEWAY_PATH_UNAVAILABLE : ILLEGAL_FUNCTION;
  }

  private forDevice(request: Uint8Array, mayWrite: boolean): number {
    const code = request[AT_FUNCTION];
    if (request[AT_TARGET] === TO_NOWHERE) return GATEWAY_PATH_UNAVAILABLE;
    const isAllowed = onlyReads(code) || (mayWrite && !this.context.settings.readOnly);
    return code && !(code & EXCEPTION_FLAG) && isAllowed ? OK : ILLEGAL_FUNCTION;
  }

  /** @hot */
  private forTable(request: Uint8Array, packet: Uint8Array): number {
    const code = request[AT_FUNCTION];
    if (code === WRITE_REGISTERS) return this.forBlock(request, packet, 0);
    if (code === READ_WRITE_REGISTERS) return this.forBlock(request, packet, RANGE_BYTES) || this.checkRead(request);
    if (code === WRITE_REGISTER) return this.forTableWrite(request, packet, 0);
    request[AT_WRITES] = 0;
    if (code !== READ_INPUT_REGISTERS && code !== READ_HOLDING_REGISTERS) return ILLEGAL_FUNCTION;
    return packet[AT_LENGTH] === READ_REQUEST_BYTES ? this.checkRead(request) : ILLEGAL_DATA_VALUE;
  }

  /** @hot */
  private checkRead(request: Uint8Array): number {
    const from = getWord(request, AT_ADDRESS);
    const count = getWord(request, AT_COUNT);
    if (!count || count > MAX_READ_REGISTERS) return ILLEGAL_DATA_VALUE;
    if (from + count <= VALUE_REGISTERS * this.table.readings.count) return OK;
    return from + count > this.table.endOf(areaOf(from)) ? ILLEGAL_DATA_ADDRESS : OK;
  }

  /** A PLC's usual write is of whole values from the first on, for which `forTableWrite` would come to the same. @hot */
  private forBlock(request: Uint8Array, packet: Uint8Array, shift: number): number {
    const bytes = packet[AT_WRITE_BYTE_COUNT + shift];
    const isUsual =
      getLong(packet, AT_ADDRESS + shift) === (WRITE_AREA << 16) + (bytes >> 1) &&
      packet[AT_LENGTH] === WRITE_OVERHEAD + shift + bytes &&
      bytes % VALUE_BYTES === 0 &&
      bytes > 0 &&
      bytes <= this.blockBytes;
    if (!isUsual) return this.forTableWrite(request, packet, shift);
    request[AT_FIRST_WRITE] = 0;
    request[AT_OPEN] = request[AT_WRITES] = bytes >> 2;
    if (shift) this.moveValues(request, packet, bytes);
    return OK;
  }

  /** From where function 23 has them. @inline */
  private moveValues(request: Uint8Array, packet: Uint8Array, bytes: number): void {
    this.context.platform.bytes.copyRange(request, AT_WRITE_VALUE, packet, AT_LATER_VALUE, AT_LATER_VALUE + bytes);
  }

  /** `shift` is how much further on in the packet the write's range and values are than in one of function 10. @warm */
  private forTableWrite(request: Uint8Array, packet: Uint8Array, shift: number): number {
    request[AT_WRITES] = 0;
    const isSingle = packet[AT_FUNCTION] === WRITE_REGISTER;
    const from = getWord(packet, AT_ADDRESS + shift);
    const count = isSingle ? 1 : getWord(packet, AT_COUNT + shift);
    const area = areaOf(from);
    const width = isNarrow(area) ? 0 : 1;
    const end = Math.min(from + (count || 1), this.table.endOf(area));
    const isInside = isWritable(area) && from < end;
    const first = (request[AT_FIRST_WRITE] = (from - area) >> width);
    const writes = isInside ? (request[AT_OPEN] = request[AT_WRITES] = ((end - area + width) >> width) - first) : 0;
    const isWellFormed = isSingle
      ? packet[AT_LENGTH] === READ_REQUEST_BYTES
      : packet[AT_WRITE_BYTE_COUNT + shift] === 2 * count && packet[AT_LENGTH] === WRITE_OVERHEAD + shift + 2 * count;
    // Half of a wide value would be taken for the whole.
    if (this.context.settings.readOnly || (isSingle && (width || !isWritable(area)))) return ILLEGAL_FUNCTION;
    if (!isWellFormed || !count) return ILLEGAL_DATA_VALUE;
    if (!isInside || from + count > end || from & width) return ILLEGAL_DATA_ADDRESS;
    if (count & width) return ILLEGAL_DATA_VALUE;
    const at = isSingle ? AT_COUNT : AT_WRITE_VALUE + shift;
    if (width && shift) this.moveValues(request, packet, 2 * count);
    for (let step = 0; !width && step < writes; step++)
      this.setValue(request, step, (getWord(packet, at + 2 * step) << 16) >> 16);
    return OK;
  }
}
