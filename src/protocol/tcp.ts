import { type Framing, INVALID, NEED_MORE } from "./framer.js";
import {
  AT_FUNCTION,
  AT_LENGTH,
  AT_READ_BYTE_COUNT,
  HEADER_BYTES,
  MAX_MESSAGE_BYTES,
  READ_INPUT_REGISTERS,
  READ_REPLY_BYTES,
  VALUE_BYTES,
} from "./modbus.js";

/** A unit id and a function code. */
const MIN_MESSAGE_BYTES = 2;

/** @hot */
function measureTcp(packet: Uint8Array, filled: number): number {
  if (filled < HEADER_BYTES) return NEED_MORE;
  const length = packet[AT_LENGTH];
  // Bytes 2 to 4 are the protocol id and the high byte of the length.
  if (packet[2] | packet[3] | packet[4] || length < MIN_MESSAGE_BYTES || length > MAX_MESSAGE_BYTES) return INVALID;
  return filled < HEADER_BYTES + length ? NEED_MORE : HEADER_BYTES + length;
}

/** @hot */
function sealTcp(packet: Uint8Array, length: number): number {
  packet[2] = packet[3] = packet[4] = 0;
  packet[AT_LENGTH] = length;
  return HEADER_BYTES + length;
}

export const TCP: Framing = { firstByte: 0, measure: measureTcp, seal: sealTcp };

/**
 * For clients. Roboteq's manual (section 2.2.2) prints a read's reply with the whole frame's size as its length.
 * A controller's Ethernet port may really send that, so both lengths are accepted for this one shape.
 */
export const TCP_REPLIES: Framing = {
  firstByte: 0,
  seal: sealTcp,
  measure(packet, filled) {
    const isValueReply =
      filled > AT_READ_BYTE_COUNT &&
      packet[AT_FUNCTION] === READ_INPUT_REGISTERS &&
      packet[AT_READ_BYTE_COUNT] === VALUE_BYTES;
    if (isValueReply && packet[AT_LENGTH] === HEADER_BYTES + READ_REPLY_BYTES) packet[AT_LENGTH] = READ_REPLY_BYTES;
    return measureTcp(packet, filled);
  },
};
