// Requests in words, so that a test and its failure can be read.
import { CG, EX, hex, MG, MS, P, PR, QUERY, S, SFT, VAR } from "./frames.js";

export const [PX, PRX] = [0x0200, 0x0220];
const COMMANDS = { CG, P, S, VAR, EX, MG, MS, PR, PX, PRX, SFT, EES: 0x02e0 };

function nameOf(registers, address) {
  const index = address & 31;
  const name = Object.keys(registers).find((key) => registers[key] === address - index);
  return name ? name + (index ? `:${index}` : "") : hex([address >> 8, address]);
}

/** "1/V:2" for a read, "1/CG:1=500" for a write, and hex for any other message. */
export function describeRequest(message, alignment = 0) {
  const [unit, code, high, low] = message;
  if (code === 4 && message.length === 6) return `${unit}/${nameOf(QUERY, (high << 8) | low)}`;
  if (code !== 0x10 || message.length !== 11) return hex(message);
  const value = [0, 1, 2, 3].reduce((sum, i) => (sum << 8) | message[7 + (i ^ alignment)], 0);
  return `${unit}/${nameOf(COMMANDS, (high << 8) | low)}=${value}`;
}
