import { crc16 } from "./crc.js";
import { type Framing, INVALID, NEED_MORE } from "./framer.js";
import {
  AT_FUNCTION,
  AT_LENGTH,
  AT_READ_BYTE_COUNT,
  AT_WRITE_BYTE_COUNT,
  CRC_BYTES,
  EXCEPTION_BYTES,
  EXCEPTION_FLAG,
  HEADER_BYTES,
  MAX_MESSAGE_BYTES,
  READ_INPUT_REGISTERS,
  READ_REQUEST_BYTES,
  READ_WRITE_REGISTERS,
  WRITE_COILS,
  WRITE_REGISTER,
  WRITE_REGISTERS,
  WRITE_REPLY_BYTES,
} from "./modbus.js";

// RTU over TCP has neither a length field nor the serial line's pauses, so a frame's length follows from its function.

const SHORTEST_FRAME_END = AT_FUNCTION + 1 + CRC_BYTES;

/** @warm */
function checkFrame(packet: Uint8Array, filled: number, length: number): number {
  if (length > MAX_MESSAGE_BYTES) return INVALID;
  const end = HEADER_BYTES + CRC_BYTES + length;
  if (filled < end) return NEED_MORE;
  // Both bytes, as a Modbus TCP frame would have them, since the packet's last user may have left a note in the first.
  packet[AT_LENGTH - 1] = 0;
  packet[AT_LENGTH] = length;
  return crc16(packet, HEADER_BYTES, end) ? INVALID : end;
}

/** The length of a message that carries its byte count at `countAt`; until that byte is here, the least it can be. */
function countedLength(packet: Uint8Array, filled: number, countAt: number): number {
  return countAt + 1 - HEADER_BYTES + (filled > countAt ? packet[countAt] : 0);
}

/** Request lengths from the Modbus application protocol, section 6. */
function rareRequestLength(packet: Uint8Array, filled: number): number {
  const code = packet[AT_FUNCTION];
  if (code === WRITE_COILS || code === WRITE_REGISTERS) return countedLength(packet, filled, AT_WRITE_BYTE_COUNT);
  if (code === 0x14 || code === 0x15) return countedLength(packet, filled, AT_FUNCTION + 1);
  if (code === 0x17) return countedLength(packet, filled, AT_FUNCTION + 9);
  if (code === 0x07 || code === 0x0b || code === 0x0c || code === 0x11) return 2;
  if (code === 0x18) return 4;
  if (code === 0x2b) return 5;
  if (code === 0x08) return 6;
  if (code === 0x16) return 8;
  // Any other function must arrive whole and alone.
  return filled - HEADER_BYTES - CRC_BYTES;
}

/** @warm */
function measureRequest(packet: Uint8Array, filled: number): number {
  if (filled < SHORTEST_FRAME_END) return NEED_MORE;
  const isFixed = packet[AT_FUNCTION] <= WRITE_REGISTER;
  return checkFrame(packet, filled, isFixed ? READ_REQUEST_BYTES : rareRequestLength(packet, filled));
}

/** @warm */
function sealRtu(packet: Uint8Array, length: number): number {
  const end = HEADER_BYTES + length;
  const crc = crc16(packet, HEADER_BYTES, end);
  packet[end] = crc;
  packet[end + 1] = crc >> 8;
  return end + CRC_BYTES;
}

export const RTU_REQUESTS: Framing = { firstByte: HEADER_BYTES, measure: measureRequest, seal: sealRtu };

/** For clients: replies to the reads (01 to 04, 17) and the writes (05, 06, 0F, 10), and exceptions. */
export const RTU_REPLIES: Framing = {
  firstByte: HEADER_BYTES,
  seal: sealRtu,
  measure(packet, filled) {
    if (filled < SHORTEST_FRAME_END) return NEED_MORE;
    const code = packet[AT_FUNCTION];
    if (code & EXCEPTION_FLAG) return checkFrame(packet, filled, EXCEPTION_BYTES);
    if (code > READ_INPUT_REGISTERS && code !== READ_WRITE_REGISTERS)
      return checkFrame(packet, filled, WRITE_REPLY_BYTES);
    return checkFrame(packet, filled, countedLength(packet, filled, AT_READ_BYTE_COUNT));
  },
};
