import { FRAME, type Framing, INVALID, StreamFramer } from "../protocol/framer.js";
import { AT_LENGTH, CRC_BYTES, HEADER_BYTES, MAX_PACKET_BYTES } from "../protocol/modbus.js";
import { plainByteOps } from "../protocol/plain-byte-ops.js";

/** A message here is a packet (see protocol/modbus.ts) cut off at the message's end. */
export interface Codec {
  encode(message: Uint8Array): Uint8Array;
  /** Returns false if the stream can no longer be trusted. A message is valid only during its callback. */
  decode(chunk: Uint8Array, onMessage: (message: Uint8Array) => void): boolean;
}

export function streamCodec(framing: Framing): Codec {
  const framer = new StreamFramer(plainByteOps, framing, new Uint8Array(MAX_PACKET_BYTES));
  return {
    encode(message) {
      const packet = new Uint8Array(message.length + CRC_BYTES);
      packet.set(message);
      return packet.subarray(framing.firstByte, framing.seal(packet, message.length - HEADER_BYTES));
    },
    decode(chunk, onMessage) {
      for (let at = 0; at < chunk.length;) {
        at = framer.feed(chunk, at);
        if (framer.found === INVALID) return false;
        if (framer.found === FRAME) onMessage(framer.packet.subarray(0, HEADER_BYTES + framer.packet[AT_LENGTH]));
      }
      return true;
    },
  };
}
