/**
 * The order of a 32-bit value's bytes, as the controller's ^MDAL sets it: bit 0 swaps the bytes of each word, and
 * bit 1 swaps the words. So byte i, counted from the most significant, is at position `i ^ alignment`.
 */
export type Alignment = 0 | 1 | 2 | 3;

export const HIGH_FIRST = 0;

/** @inline */
export function getValue(packet: Uint8Array, at: number, alignment: Alignment): number {
  return (
    (packet[at + alignment] << 24) |
    (packet[at + (1 ^ alignment)] << 16) |
    (packet[at + (2 ^ alignment)] << 8) |
    packet[at + (3 ^ alignment)]
  );
}

/** As `getValue` with HIGH_FIRST, in fewer of a board's steps. @inline */
export function getLong(packet: Uint8Array, at: number): number {
  return (packet[at] << 24) | (packet[at + 1] << 16) | (packet[at + 2] << 8) | packet[at + 3];
}

/** @inline */
export function setValue(packet: Uint8Array, at: number, alignment: Alignment, value: number): void {
  packet[at + alignment] = value >> 24;
  packet[at + (1 ^ alignment)] = value >> 16;
  packet[at + (2 ^ alignment)] = value >> 8;
  packet[at + (3 ^ alignment)] = value;
}

export type ValueWriter = (at: number, value: number) => void;

/** Writes high byte first, into an array that has its buffer to itself. A board runs it faster than `setValue`. */
export function valueWriter(bytes: Uint8Array): ValueWriter {
  const view = new DataView(bytes.buffer);
  return view.setInt32.bind(view);
}

/** Turns a value into the one whose bytes, high first, are its own in this alignment, and back again. @warm */
export function realign(value: number, alignment: Alignment): number {
  if (alignment & 1) value = ((value & 0x00ff00ff) << 8) | ((value >> 8) & 0x00ff00ff);
  return alignment & 2 ? (value << 16) | ((value >> 16) & 0xffff) : value;
}

/**
 * Cuts a value to its width and extends it again, since firmware before 3.0 does not extend signs reliably.
 * A negative width means signed. A 32-bit result is always signed, so that it stays a small integer.
 * @inline
 */
export function narrow(value: number, width: number): number {
  return width < 0 ? (value << (32 + width)) >> (32 + width) : value & (width < 32 ? (1 << width) - 1 : -1);
}
