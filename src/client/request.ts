import * as modbus from "../protocol/modbus.js";
import { type Alignment, setValue } from "../protocol/value.js";
import { findRegister, MAX_INDEX, type Register } from "../roboteq/registers.js";

/** A read or a write of one value. */
export interface Request {
  /** For errors: "Reading V:2 from unit 1". */
  readonly what: string;
  readonly unit: number;
  readonly address: number;
  /** Present for a write. */
  readonly command?: { readonly register: Register; readonly raw: number };
}

export const isStop = ({ command }: Request): boolean => command?.register.effect === "stop";

export const isEmergency = ({ command }: Request): boolean => command?.register.name === "EX";
export const isMotorStop = ({ command }: Request): boolean => command?.register.name === "MS";
export const isSamePlace = (a: Request, b: Request): boolean => a.unit === b.unit && a.address === b.address;
export const isSame = (a: Request, b: Request): boolean => isSamePlace(a, b) && a.command?.raw === b.command?.raw;

/** Motion that makes the one before it pointless, as a relative move does not. */
export function isSetpoint({ command }: Request): boolean {
  return command?.register.effect === "motion" && !["PR", "PRX"].includes(command.register.name);
}

export const motorOn = (unit: number, channel: number): string => `${unit}/${channel}`;

/** The unit and channel that motion drives; undefined for any other request. */
export function motorOf({ unit, address, command }: Request): string | undefined {
  return command?.register.effect === "motion" ? motorOn(unit, address & MAX_INDEX) : undefined;
}

/** MS for each motor that `motion` moves. */
export function stopsFor({ unit, address }: Request, isMixed: boolean): Request[] {
  const register = findRegister("command", "MS", "v1")!;
  const what = `Writing MS to unit ${unit}`;
  const channels = channelsMovedBy(address & MAX_INDEX, isMixed);
  return channels.map((raw) => ({ what, unit, address: register.address, command: { register, raw } }));
}

/** Mixing ties channels 1 and 2 together. */
export function channelsMovedBy(channel: number, isMixed: boolean): number[] {
  return isMixed && channel <= 2 ? [1, 2] : [channel];
}

/** Whether it can set a motor going. */
export function canMove({ command }: Request): boolean {
  return command?.register.effect === "motion" || command?.register.effect === "release";
}

/** Whether `waiting` would undo `stop` by going out after it. */
export function isCancelledBy(stop: Request, waiting: Request): boolean {
  if (!isStop(stop) || stop.unit !== waiting.unit || !canMove(waiting)) return false;
  return isEmergency(stop) || stop.command?.raw === (waiting.address & MAX_INDEX);
}

function functionOf({ command }: Request): number {
  return command ? modbus.WRITE_REGISTERS : modbus.READ_INPUT_REGISTERS;
}

export function toMessage(request: Request, transactionId: number, alignment: Alignment): Uint8Array {
  const { command } = request;
  const message = new Uint8Array(
    modbus.HEADER_BYTES + (command ? modbus.WRITE_REQUEST_BYTES : modbus.READ_REQUEST_BYTES),
  );
  modbus.setWord(message, 0, transactionId);
  message[modbus.AT_UNIT] = request.unit;
  message[modbus.AT_FUNCTION] = functionOf(request);
  modbus.setWord(message, modbus.AT_ADDRESS, request.address);
  modbus.setWord(message, modbus.AT_COUNT, modbus.VALUE_REGISTERS);
  if (command) {
    message[modbus.AT_WRITE_BYTE_COUNT] = modbus.VALUE_BYTES;
    setValue(message, modbus.AT_WRITE_VALUE, alignment, command.raw);
  }
  return message;
}

export const isException = (message: Uint8Array): boolean => message[modbus.AT_FUNCTION] >= modbus.EXCEPTION_FLAG;

/** Whether all that the message says fits the request. A read's reply does not say which address it answers. */
export function couldAnswer(message: Uint8Array, request: Request): boolean {
  const length = message.length - modbus.HEADER_BYTES;
  if (message[modbus.AT_UNIT] !== request.unit) return false;
  if ((message[modbus.AT_FUNCTION] & ~modbus.EXCEPTION_FLAG) !== functionOf(request)) return false;
  if (isException(message)) return length === modbus.EXCEPTION_BYTES;
  if (!request.command) {
    return length === modbus.READ_REPLY_BYTES && message[modbus.AT_READ_BYTE_COUNT] === modbus.VALUE_BYTES;
  }
  return (
    length === modbus.WRITE_REPLY_BYTES &&
    modbus.getWord(message, modbus.AT_ADDRESS) === request.address &&
    modbus.getWord(message, modbus.AT_COUNT) === modbus.VALUE_REGISTERS
  );
}
