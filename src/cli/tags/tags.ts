// The file's table as a PLC programmer needs it.
import type { Config } from "../../config/config.js";
import type { Reference } from "../../roboteq/reference.js";
import { scaleOf } from "../../roboteq/registers.js";
import { titleOf } from "../../roboteq/titles.js";
import { rawRangeOf } from "../../roboteq/values.js";
import { valueNamesOf } from "../controller/motor-queries.js";

/** Where a holding register's number begins in tools that count from 1. */
const FIRST_HOLDING = 40001;

/** For each list and width: its first address, and its functions in decimal. */
const AREAS = {
  read: { 32: { first: 0, functions: [3, 4, 23] }, 16: { first: 3000, functions: [3, 4, 23] } },
  write: { 32: { first: 1000, functions: [16, 23] }, 16: { first: 4000, functions: [6, 16, 23] } },
};

export type Access = keyof typeof AREAS;
export type Width = 32 | 16;

export interface Place {
  /** From 0, as on the wire. */
  readonly address: number;
  /** From 1, in the style of 40001. */
  readonly number: number;
  readonly registers: number;
  readonly functions: readonly number[];
  readonly type: "DINT" | "UDINT" | "DWORD" | "INT" | "WORD";
}

export interface Tag {
  readonly name: string;
  /** An IEC 61131-3 identifier, which no other entry has. */
  readonly tag: string;
  readonly access: Access;
  /** The unit id that a PLC asks. */
  readonly unitId: number;
  /** The unit id of the controller that the entry is about. */
  readonly controller: number;
  readonly bits32: Place;
  readonly bits16: Place;
  /** value = raw × scale */
  readonly scale: number;
  readonly unit: string;
  readonly description: string;
  /** By bit, from 0. */
  readonly bits?: Readonly<Record<number, string>>;
  /** By value. */
  readonly states?: Readonly<Record<number, string>>;
}

function typeOf({ register }: Reference, access: Access, width: Width): Place["type"] {
  const isFlags = register.flags !== undefined;
  // Only a 16-bit flag word keeps its top bit in one register: all else saturates.
  if (width === 16) return isFlags && register.type === "u16" ? "WORD" : "INT";
  return isFlags ? "DWORD" : access === "read" && register.type === "u32" ? "UDINT" : "DINT";
}

function describeCommand({ register, index }: Reference, { controller, failsafe }: Config): string {
  const { name, effect, repeatable, meaning } = register;
  if (effect === "stop" && index > 0) return `Stops motor ${index} for as long as it is not 0`;
  const what = `${meaning ?? "Meaning unknown; works raw"}${index ? ` (${register.index.meaning} ${index})` : ""}`;
  if (name === "EX") return `${what}. Write 1, and otherwise 0`;
  if (!repeatable) return `${what}. ${failsafe.arming ? "A button: acts on the change from 0" : "Acts on every write"}`;
  if (!register.range && effect !== "stop") return what;
  const limit = name === "CG" || name === "S" ? controller.limits[name] : Infinity;
  const [least, most] = rawRangeOf(register);
  return `${what}. Raw values from ${Math.max(least, -limit)} to ${Math.min(most, limit)}`;
}

const numbered = (names: readonly (string | null)[]): Record<number, string> =>
  Object.fromEntries(names.flatMap((name, i) => (name ? [[i, name]] : [])));

export function tagsOf(config: Config): Tag[] {
  const { bus, table } = config;
  const taken = new Set<string>();
  return (["read", "write"] as const).flatMap((access) =>
    table[access].map((entry, position): Tag => {
      const { label, register, index, unit = bus.defaultUnit } = entry;
      const placeAt = (width: Width): Place => {
        const { first, functions } = AREAS[access][width];
        const registers = width / 16;
        const address = first + registers * position;
        return { address, number: FIRST_HOLDING + address, registers, functions, type: typeOf(entry, access, width) };
      };
      // The prefix keeps names such as S, R and D clear of the language's own words.
      const plain = `${access === "read" ? "in" : "out"}_${entry.unit ? "U" : ""}${label.replace(/\W/g, "_")}`;
      const tag = taken.has(plain) ? `${plain}_at${placeAt(32).address}` : plain;
      taken.add(plain);
      const states = valueNamesOf(register);
      return {
        name: label,
        tag,
        access,
        unitId: bus.ownUnit,
        controller: unit,
        bits32: placeAt(32),
        bits16: placeAt(16),
        scale: scaleOf(register, index),
        unit: register.unit,
        description: access === "read" ? titleOf(entry) : describeCommand(entry, config),
        ...(register.flags?.length && { bits: numbered(register.flags) }),
        ...(states && { states: numbered(states) }),
      };
    }),
  );
}

/** "bit 0 overheat; bit 1 …" or "value 0 no controller; …". Empty for a plain number. */
export function meaningsOf({ bits, states }: Tag): string {
  return Object.entries(bits ?? states ?? {})
    .map(([number, name]) => `${bits ? "bit" : "value"} ${number} ${name}`)
    .join("; ");
}

/** Spreadsheets and PLC editors guess a file's encoding, and read ASCII alike in all of them. */
export const inAscii = (text: string): string =>
  text.replace(/‰/g, "per mille").replace(/°/g, "deg").replace(/µ/g, "u");
