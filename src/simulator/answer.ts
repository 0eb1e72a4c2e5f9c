import * as modbus from "../protocol/modbus.js";
import { getValue, setValue } from "../protocol/value.js";
import type { SimulatedController } from "./controller.js";

export const SILENCE = 0;

function refuse(packet: Uint8Array, code: number): number {
  packet[modbus.AT_FUNCTION] |= modbus.EXCEPTION_FLAG;
  packet[modbus.AT_EXCEPTION] = code;
  return modbus.EXCEPTION_BYTES;
}

function refuseAddress(controller: SimulatedController, packet: Uint8Array): number {
  return controller.unknownAddress === "exception" ? refuse(packet, modbus.ILLEGAL_DATA_ADDRESS) : SILENCE;
}

function isOneValue(packet: Uint8Array): boolean {
  return modbus.getWord(packet, modbus.AT_COUNT) === modbus.VALUE_REGISTERS;
}

/** The value that a request writes, or undefined if it is not a write of exactly one. */
export function writtenValue(packet: Uint8Array, length: number, controller?: SimulatedController): number | undefined {
  const isWrite =
    packet[modbus.AT_FUNCTION] === modbus.WRITE_REGISTERS &&
    length === modbus.WRITE_REQUEST_BYTES &&
    packet[modbus.AT_WRITE_BYTE_COUNT] === modbus.VALUE_BYTES &&
    isOneValue(packet);
  return isWrite ? getValue(packet, modbus.AT_WRITE_VALUE, controller?.alignment ?? 0) : undefined;
}

function answerWrite(controller: SimulatedController, packet: Uint8Array, length: number, nowMs: number): number {
  const value = writtenValue(packet, length, controller);
  if (value === undefined) return SILENCE;
  const isKnown = controller.write(modbus.getWord(packet, modbus.AT_ADDRESS), value, nowMs);
  if (packet[modbus.AT_UNIT] === modbus.BROADCAST_UNIT) return SILENCE;
  return isKnown ? modbus.WRITE_REPLY_BYTES : refuseAddress(controller, packet);
}

function answerRead(controller: SimulatedController, packet: Uint8Array, length: number, nowMs: number): number {
  if (length !== modbus.READ_REQUEST_BYTES || !isOneValue(packet)) return SILENCE;
  const value = controller.read(modbus.getWord(packet, modbus.AT_ADDRESS), nowMs);
  if (value === undefined) return refuseAddress(controller, packet);
  packet[modbus.AT_READ_BYTE_COUNT] = modbus.VALUE_BYTES;
  setValue(packet, modbus.AT_READ_VALUE, controller.alignment, value);
  return modbus.READ_REPLY_BYTES;
}

/**
 * Shows a controller a request of `length` bytes, in any framing. Turns `packet` into the reply and returns that
 * message's length; or returns SILENCE and leaves `packet` as it was, for the next controller on the line.
 */
export function answer(controller: SimulatedController, packet: Uint8Array, length: number, nowMs: number): number {
  const isAddressed = packet[modbus.AT_UNIT] === controller.unit;
  if (!controller.isOn || (!isAddressed && packet[modbus.AT_UNIT] !== modbus.BROADCAST_UNIT)) return SILENCE;
  const code = packet[modbus.AT_FUNCTION];
  if (code === modbus.WRITE_REGISTERS) return answerWrite(controller, packet, length, nowMs);
  // An exception is a reply, perhaps this controller's own, echoed: answering it would never end.
  if (!isAddressed || code & modbus.EXCEPTION_FLAG) return SILENCE;
  if (code === modbus.READ_INPUT_REGISTERS) return answerRead(controller, packet, length, nowMs);
  return refuse(packet, modbus.ILLEGAL_FUNCTION);
}
