// The register map in words, for the `registers` command and for docs/reference/registers.md.
import { isRawOnly, type Register, scaleOf } from "../../roboteq/registers.js";

export const meaningOf = ({ meaning }: Register): string => meaning ?? "Meaning unknown; works raw";

export function indexesOf({ index: { first, last } }: Register): string {
  return last === 0 ? "" : `${first}-${last}`;
}

/** What one raw step is worth: "0.1 A". */
export function stepOf(register: Register, index = 0): string {
  const scale = scaleOf(register, index);
  const number = scale === 1 ? "" : Number.isInteger(Math.log10(scale)) ? scale : `1/${1 / scale}`;
  return `${number} ${register.unit}`.trim();
}

export function bitsOf({ flags = [] }: Register): string {
  const named = flags.flatMap((name, bit) => (name ? `${bit} ${name}` : []));
  return named.length > 12 ? `${named[0]}, ${named[1]}, … ${named.at(-1)}` : named.join(", ");
}

const EFFECTS = { motion: "Motion", stop: "A stop", release: "Cancelled by an emergency stop that overtakes it" };

/** All that the columns leave out. */
export function notesOf(register: Register): string[] {
  const { index, range, effect, scaleByIndex = {} } = register;
  return [
    index.last > 0 && !isRawOnly(register) && `Index: ${index.meaning}`,
    ...Object.keys(scaleByIndex).map((at) => `Index ${at} is in ${stepOf(register, Number(at))}`),
    range && `Raw values: ${range[0]} to ${range[1]}`,
    register.flags?.length && `Bits: ${bitsOf(register)}`,
    effect && EFFECTS[effect],
    register.clearsOnRead && "Reading clears it",
    !register.repeatable && "Never retried",
  ].flatMap((note) => (note ? `${note}.` : []));
}
