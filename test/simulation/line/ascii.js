// A controller's side of Modbus ASCII: quick, since a soak passes a hundred million frames through it.
import { long } from "../../support/frames.js";
import { isWrite } from "../commands.js";
import { stampOf } from "./stamps.js";
import { Violation } from "../violation.js";

const DIGITS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).toUpperCase().padStart(2, "0"));
const nibbleAt = (text, at) => (text.charCodeAt(at) & 15) + (text.charCodeAt(at) > 64 ? 9 : 0);

function encode(message) {
  let text = ":";
  let sum = 0;
  for (const byte of message) {
    text += DIGITS[byte];
    sum += byte;
  }
  return `${text}${DIGITS[-sum & 0xff]}\r\n`;
}

/** Gives a request's unit, address and, for a write, value. */
export function parseRequest(text, alignment) {
  const bytes = [];
  for (let at = 1; at < text.length - 4; at += 2) bytes.push((nibbleAt(text, at) << 4) | nibbleAt(text, at + 1));
  const isRead = bytes[1] === 4 && bytes.length === 6;
  const isSound =
    (isRead || (bytes[1] === 0x10 && bytes.length === 11 && bytes[6] === 4)) && !bytes[4] && bytes[5] === 2;
  if (!isSound || encode(bytes) !== text) throw new Violation("asked for", `${JSON.stringify(text)} is no request`);
  let value = 0;
  for (let i = 0; i < 4; i++) value = (value << 8) | bytes[7 + (i ^ alignment)];
  return [bytes[0], (bytes[2] << 8) | bytes[3], isRead ? undefined : value];
}

export function replyTo(frame, alignment) {
  const { unit, address } = frame;
  if (frame.isRefused) return encode([unit, isWrite(frame) ? 0x90 : 0x84, 2]);
  if (isWrite(frame)) return encode([unit, 0x10, address >> 8, address & 0xff, 0, 2]);
  const bytes = long(stampOf(frame));
  return encode([unit, 4, 4, bytes[alignment], bytes[1 ^ alignment], bytes[2 ^ alignment], bytes[3 ^ alignment]]);
}
