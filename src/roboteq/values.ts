// Between the 32 bits on the wire and the values that people mean.
import { narrow } from "../protocol/value.js";
import { InvalidRequestError } from "./errors.js";
import type { Reference } from "./reference.js";
import { isRawOnly, type Register, scaleOf, widthOf } from "./registers.js";

export interface Reading {
  /** In `unit`: `raw` times the register's scale. */
  readonly value: number;
  /** "V", "A", "rpm" and so on; "" where there is none. */
  readonly unit: string;
  /** The controller's whole number, with its sign put right. */
  readonly raw: number;
  /** For a flag word, the bits that are set. One without a name is "bit 9". */
  readonly flags?: readonly string[];
  /** For people: "24.6 V", or the flags' names. */
  readonly text: string;
}

/** Every scale is one over a whole number, and dividing by that gives 24.6 where multiplying gives 24.600000000000001. */
function stepsPerUnit({ register, index }: Reference): number {
  return Math.round(1 / scaleOf(register, index));
}

/** A raw value in its unit, with the decimals that its scale gives. */
export function formatRaw(reference: Reference, raw: number): string {
  const steps = stepsPerUnit(reference);
  return `${(raw / steps).toFixed(Math.ceil(Math.log10(steps)))} ${reference.register.unit}`.trim();
}

function flagsSetIn(raw: number, names: readonly (string | null)[]): string[] {
  const flags = [];
  for (let bit = 0; bit < 32; bit++) if ((raw >>> bit) & 1) flags.push(names[bit] ?? `bit ${bit}`);
  return flags;
}

export function toReading(reference: Reference, bits: number): Reading {
  const { register } = reference;
  const raw = register.type === "u32" ? bits >>> 0 : narrow(bits, widthOf(register));
  const numbers = { value: raw / stepsPerUnit(reference), unit: register.unit, raw };
  if (isRawOnly(register)) return { ...numbers, text: `${raw} (raw: its format is unknown)` };
  if (!register.flags) return { ...numbers, text: formatRaw(reference, raw) };
  const flags = flagsSetIn(raw, register.flags);
  return { ...numbers, flags, text: flags.join(", ") || "none" };
}

/** The raw values that a command takes. */
export function rawRangeOf(register: Register): readonly [number, number] {
  const width = widthOf(register);
  return register.range ?? (width < 0 ? [-(2 ** (-width - 1)), 2 ** (-width - 1) - 1] : [0, 2 ** width - 1]);
}

function refuse({ label }: Reference, allowed: string, value: unknown): never {
  const shown = typeof value === "string" ? JSON.stringify(value) : String(value);
  throw new InvalidRequestError(`${label} takes ${allowed}, not ${shown}.`);
}

export function checkRaw(reference: Reference, raw: number): number {
  const [least, most] = rawRangeOf(reference.register);
  if (Number.isInteger(raw) && raw >= least && raw <= most) return raw;
  return refuse(reference, `a raw whole number from ${least} to ${most}`, raw);
}

/** Refuses what would need rounding or clamping: the motor gets the value that was asked for, or none. */
export function toRaw(reference: Reference, value: number): number {
  const [least, most] = rawRangeOf(reference.register);
  const steps = stepsPerUnit(reference);
  const exact = typeof value === "number" ? value * steps : NaN;
  const raw = Math.round(exact);
  if (Math.abs(raw - exact) < 1e-6 && raw >= least && raw <= most) return raw;
  const kind = steps === 1 ? "a whole number" : `a multiple of ${1 / steps}`;
  return refuse(reference, `${kind} from ${formatRaw(reference, least)} to ${formatRaw(reference, most)}`, value);
}
