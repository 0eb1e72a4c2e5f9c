import type { ByteOps } from "../src/protocol/byte-ops.js";

// Looking a method up on E costs more than most of them take to run.
const mapInPlace = E.mapInPlace;
const sumOf = E.sum;

const DIGITS = E.toUint8Array("0123456789ABCDEF");
/** No value of DOUBLED_NIBBLES, which are all multiples of 0x11. */
const NOT_HEX = 1;
/** "A" and "a" give 0xAA. */
const DOUBLED_NIBBLES = new Uint8Array(256).fill(NOT_HEX);
DIGITS.forEach((digit, nibble) => (DOUBLED_NIBBLES[digit] = DOUBLED_NIBBLES[digit | 0x20] = 0x11 * nibble));

/**
 * No native call joins two nibbles, but one regroups bits. The digits H and L become the bytes HH LL, then HH LL 00,
 * then the 12-bit groups HHL and L00, of which a byte array keeps HL and 00; the last pass drops each 00.
 */
function hexDecoder(digits: Uint8Array, bytes: Uint8Array): (count: number) => boolean {
  const pairs = new Uint16Array(digits.buffer);
  const triples = new Uint24Array(pairs.length);
  const tripleBytes = new Uint8Array(triples.buffer);
  /** @hot */
  return (count) => {
    mapInPlace(digits, digits, DOUBLED_NIBBLES);
    digits[count] = NOT_HEX;
    if (digits.indexOf(NOT_HEX) < count) return false;
    mapInPlace(pairs, triples);
    mapInPlace(tripleBytes, digits, undefined, 12);
    mapInPlace(pairs, bytes);
    return true;
  };
}

/** Espruino's native calls, each of which does in a few steps what a loop would take a hundred for. */
export const nativeByteOps: ByteOps<string> = {
  /** @hot */
  load: (target, at, chunk, from) => {
    target.set((from ? chunk.substr(from) : chunk) as unknown as ArrayLike<number>, at);
  },
  /** @hot */
  copy: (target, source) => {
    target.set(source);
  },
  /** @hot */
  findColon: (chunk, from) => {
    return chunk.indexOf(":", from);
  },
  /** @hot */
  findLineFeed: (chunk, from) => {
    return chunk.indexOf("\n", from);
  },
  /** @hot */
  sum: (bytes, length) => {
    return sumOf(bytes.fill(0, length));
  },
  /** @hot */
  toHex: (bytes, digits) => {
    mapInPlace(bytes, digits, DIGITS, 4);
  },
  hexDecoder,
};

/** @inline */
export function textOf(bytes: Uint8Array, from: number, to: number): string {
  return E.toString(bytes).substring(from, to);
}
