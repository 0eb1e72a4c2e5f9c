// Every buffer that holds a message is a "packet": it has Modbus TCP's layout whatever the framing,
// so a message moves between framings without being shifted.
//
//   0-1 transaction id | 2-4 zero | 5 length of the message | 6 unit | 7 function | 8... data

export const AT_LENGTH = 5;
export const AT_UNIT = 6;
export const AT_FUNCTION = 7;
export const AT_ADDRESS = 8;
export const AT_COUNT = 10;
export const AT_WRITE_BYTE_COUNT = 12;
export const AT_WRITE_VALUE = 13;
export const AT_READ_BYTE_COUNT = 8;
export const AT_READ_VALUE = 9;
export const AT_EXCEPTION = 8;

export const HEADER_BYTES = 6;
export const CRC_BYTES = 2;
/** A unit id and a PDU of at most 253 bytes (Modbus application protocol, section 4.1). */
export const MAX_MESSAGE_BYTES = 254;
export const MAX_PACKET_BYTES = HEADER_BYTES + MAX_MESSAGE_BYTES + CRC_BYTES;
/** Modbus application protocol, section 6.4. */
export const MAX_READ_REGISTERS = 125;

// Lengths of the messages a Roboteq exchanges, unit id included (Roboteq's Modbus manual, section 2.1).
export const READ_REQUEST_BYTES = 6;
export const READ_REPLY_BYTES = 7;
export const WRITE_REQUEST_BYTES = 11;
export const WRITE_REPLY_BYTES = 6;
export const EXCEPTION_BYTES = 3;
/** The unit, the function and the byte count. */
export const READ_REPLY_OVERHEAD = 3;
export const VALUE_REGISTERS = 2;
export const VALUE_BYTES = 4;

export const BROADCAST_UNIT = 0;
export const MAX_UNIT = 247;
export const DEFAULT_UNIT_ALIAS = 255;

export const READ_DISCRETE_INPUTS = 0x02;
export const READ_HOLDING_REGISTERS = 0x03;
export const READ_INPUT_REGISTERS = 0x04;
export const WRITE_COIL = 0x05;
export const WRITE_REGISTER = 0x06;
export const DIAGNOSTICS = 0x08;
export const WRITE_COILS = 0x0f;
export const WRITE_REGISTERS = 0x10;
export const WRITE_FILE_RECORD = 0x15;
export const MASK_WRITE_REGISTER = 0x16;
export const READ_WRITE_REGISTERS = 0x17;
export const EXCEPTION_FLAG = 0x80;

export const ILLEGAL_FUNCTION = 0x01;
export const ILLEGAL_DATA_ADDRESS = 0x02;
export const ILLEGAL_DATA_VALUE = 0x03;
export const SERVER_DEVICE_FAILURE = 0x04;
export const ACKNOWLEDGE = 0x05;
export const SERVER_DEVICE_BUSY = 0x06;
export const NEGATIVE_ACKNOWLEDGE = 0x07;
export const MEMORY_PARITY_ERROR = 0x08;
export const GATEWAY_PATH_UNAVAILABLE = 0x0a;
export const GATEWAY_TARGET_FAILED = 0x0b;

/** Functions 01 to 04. @inline */
export function onlyReads(functionCode: number): boolean {
  return functionCode <= READ_INPUT_REGISTERS;
}

/** @inline */
export function getWord(packet: Uint8Array, at: number): number {
  return (packet[at] << 8) | packet[at + 1];
}

/** @inline */
export function setWord(packet: Uint8Array, at: number, word: number): void {
  packet[at] = word >> 8;
  packet[at + 1] = word;
}
