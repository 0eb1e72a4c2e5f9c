import * as modbus from "../protocol/modbus.js";
import { type Alignment, setValue } from "../protocol/value.js";
import { findRegister, type Register } from "../roboteq/registers.js";

/** A command for one controller. A stop has its channel in `raw`. */
export interface Command {
  readonly unit: number;
  readonly register: Register;
  readonly index: number;
  readonly raw: number;
}

export interface Request {
  /** For errors: "Reading V:2 from unit 1". */
  readonly what: string;
  /** A packet, cut off at its message's end. */
  readonly message: Uint8Array;
  /** Those of its commands that can set a motor going. */
  readonly moves: readonly Command[];
  readonly stops: readonly Command[];
  /** A newer request with the same key makes it pointless. */
  readonly key?: string;
  /** No newer setpoint may pass it. */
  readonly isBarrier?: boolean;
}

export const wordsOf = (...words: number[]): number[] => words.flatMap((word) => [word >> 8, word & 0xff]);

export function messageOf(unit: number, code: number, data: readonly number[]): Uint8Array {
  return Uint8Array.from([...Array(modbus.HEADER_BYTES).fill(0), unit, code, ...data]);
}

export function readRequest(what: string, unit: number, address: number, values = 1): Request {
  const message = messageOf(unit, modbus.READ_INPUT_REGISTERS, wordsOf(address, values * modbus.VALUE_REGISTERS));
  return { what, message, moves: [], stops: [] };
}

/** The count of registers, the count of bytes and the values, as a write has them. */
export function valuesOf(raws: readonly number[], alignment: Alignment): number[] {
  const bytes = new Uint8Array(modbus.VALUE_BYTES * raws.length);
  raws.forEach((raw, i) => setValue(bytes, modbus.VALUE_BYTES * i, alignment, raw));
  return [...wordsOf(modbus.VALUE_REGISTERS * raws.length), bytes.length, ...bytes];
}

export const canMove = ({ register }: Command): boolean => ["motion", "release"].includes(register.effect ?? "");

export function writeRequest(command: Command, alignment: Alignment): Request {
  const { unit, register, index, raw } = command;
  const address = register.address + index;
  return {
    what: `Writing ${register.name}${index ? `:${index}` : ""} to unit ${unit}`,
    message: messageOf(unit, modbus.WRITE_REGISTERS, [...wordsOf(address), ...valuesOf([raw], alignment)]),
    moves: canMove(command) ? [command] : [],
    stops: register.effect === "stop" ? [command] : [],
    key: register.effect === "motion" && register.repeatable ? `${unit}/${address}` : undefined,
    isBarrier: !register.repeatable,
  };
}

const MS = findRegister("command", "MS", "v1")!;
export const motorStop = (unit: number, channel: number): Command => ({ unit, register: MS, index: 0, raw: channel });

/** Mixing ties channels 1 and 2 together. */
export function channelsMovedBy(channel: number, isMixed: boolean): number[] {
  return isMixed && channel <= 2 ? [1, 2] : [channel];
}

/** Whether `move` would undo `stop` by going out after it. */
export function undoes(move: Command, stop: Command, isMixed: boolean): boolean {
  if (move.unit !== stop.unit) return false;
  // MG may bring back a command that the stop has left stored.
  return (
    stop.register.name === "EX" ||
    move.register.effect === "release" ||
    channelsMovedBy(stop.raw, isMixed).includes(move.index)
  );
}

export const unitOf = ({ message }: Request): number => message[modbus.AT_UNIT];
export const addressOf = ({ message }: Request): number => modbus.getWord(message, modbus.AT_ADDRESS);
export const isRead = ({ message }: Request): boolean => modbus.onlyReads(message[modbus.AT_FUNCTION]);
export const isException = (reply: Uint8Array): boolean => reply[modbus.AT_FUNCTION] >= modbus.EXCEPTION_FLAG;

/** Whether it is a stop and nothing else. A block for the table goes to the bridge's own unit. */
export const isStop = (request: Request): boolean => request.stops[0]?.unit === unitOf(request);
export const isSame = (one: Request, other: Request): boolean => one.message.join() === other.message.join();

/** Whether all that the reply says fits the request. A read's reply does not say which address it answers. */
export function couldAnswer(reply: Uint8Array, { message }: Request): boolean {
  const length = reply.length - modbus.HEADER_BYTES;
  const code = message[modbus.AT_FUNCTION];
  if (reply[modbus.AT_UNIT] !== message[modbus.AT_UNIT]) return false;
  if ((reply[modbus.AT_FUNCTION] & ~modbus.EXCEPTION_FLAG) !== code) return false;
  if (isException(reply)) return length === modbus.EXCEPTION_BYTES;
  if (code === modbus.WRITE_REGISTERS) {
    return (
      length === modbus.WRITE_REPLY_BYTES && reply.every((byte, at) => at < modbus.AT_UNIT || byte === message[at])
    );
  }
  const bytes = 2 * modbus.getWord(message, modbus.AT_COUNT);
  return length === modbus.READ_REPLY_OVERHEAD + bytes && reply[modbus.AT_READ_BYTE_COUNT] === bytes;
}
