import { MAX_UNIT } from "../protocol/modbus.js";
import type { Profile } from "./definition.js";
import { InvalidRequestError } from "./errors.js";
import { findRegister, listRegisters, MAX_INDEX, type Register, registerAt, type RegisterKind } from "./registers.js";
import { didYouMean } from "./suggest.js";

export { InvalidRequestError };

/** One value of one controller. */
export interface Reference {
  /** Undefined for the default unit. */
  readonly unit?: number;
  readonly register: Register;
  readonly index: number;
  readonly address: number;
  /** "[unit/]NAME[:index]", in its canonical spelling. */
  readonly label: string;
}

/** For a word such as "volts" or "speed" in place of a name. */
function suggestByMeaning(word: string, known: readonly Register[]): string {
  const stem = word.toLowerCase().replace(/s$/, "");
  const fitting = known.filter(({ meaning }) => stem.length > 3 && meaning?.toLowerCase().includes(stem));
  const shown = fitting.slice(0, 3).map(({ name, meaning }) => `"${name}" (${meaning})`);
  return shown.length > 0 ? ` Did you mean ${shown.join(" or ")}?` : "";
}

function lookUp(kind: RegisterKind, name: string, profile: Profile): Register {
  const register = findRegister(kind, name, profile);
  if (register) return register;
  if (findRegister(kind, name, "v2")) {
    throw new InvalidRequestError(`${name.toUpperCase()} is only in profile v2, that of firmware 2.1.`);
  }
  const otherKind = kind === "query" ? "command" : "query";
  if (findRegister(otherKind, name, profile)) {
    const verb = kind === "query" ? "read" : "written";
    throw new InvalidRequestError(`${name.toUpperCase()} is a ${otherKind}, so it cannot be ${verb}.`);
  }
  const known = listRegisters(profile).filter((one) => one.kind === kind);
  const names = known.map((one) => one.name);
  const hint = didYouMean(name, names) || suggestByMeaning(name, known);
  throw new InvalidRequestError(`There is no ${kind} named ${JSON.stringify(name)}.${hint}`);
}

function checkIndex({ name, index: { first, last, meaning } }: Register, index: number | undefined): number {
  if (index === undefined) {
    if (first === 0) return 0;
    throw new InvalidRequestError(`${name} needs an index (${meaning}), as in ${name}:${first}.`);
  }
  if (!Number.isInteger(index) || index < 0 || index > MAX_INDEX) {
    throw new InvalidRequestError(`${name}:${index} has no address: an index is a whole number up to ${MAX_INDEX}.`);
  }
  if (last === 0 && index !== 0) {
    const hint = ["MS", "SFT", "D0", "D1"].includes(name) ? ` Send ${index} as its value instead.` : "";
    throw new InvalidRequestError(`${name} takes no index.${hint}`);
  }
  // Indexes above `last` are let through: a newer model may have them.
  if (index < first) throw new InvalidRequestError(`${name}'s index (${meaning}) starts at ${first}.`);
  return index;
}

interface Names {
  readonly unit?: number;
  readonly name: string;
  readonly index?: number;
}

export function referenceTo(unit: number | undefined, register: Register, index: number): Reference {
  const label = `${unit === undefined ? "" : `${unit}/`}${register.name}${index ? `:${index}` : ""}`;
  return { unit, register, index, address: register.address + index, label };
}

export function resolveReference(kind: RegisterKind, target: Names, profile: Profile): Reference {
  const register = lookUp(kind, String(target.name), profile);
  return referenceTo(target.unit, register, checkIndex(register, target.index));
}

export function splitReference(text: string): Names {
  const match = /^(?:(\d+)\s*\/\s*)?([a-z]\w*)(?:\s*:\s*(\d+))?$/i.exec(text.trim());
  if (!match)
    throw new InvalidRequestError(`${JSON.stringify(text)} is not of the form [unit/]NAME[:index], as in V:2.`);
  const [unit, index] = [match[1], match[3]].map((digits) => (digits === undefined ? undefined : Number(digits)));
  if (unit !== undefined && (unit < 1 || unit > MAX_UNIT)) {
    throw new InvalidRequestError(`${JSON.stringify(text)} names unit ${unit}; units run from 1 to ${MAX_UNIT}.`);
  }
  return { unit, name: match[2], index };
}

/** Resolves "[unit/]NAME[:index]", as in "V:2" or "2/VAR:3". */
export function parseReference(kind: RegisterKind, text: string, profile: Profile): Reference {
  return resolveReference(kind, splitReference(text), profile);
}

/** The value at a Modbus address, if the map has one. */
export function referenceAt(address: number, profile: Profile): Reference | undefined {
  const register = registerAt("command", address, profile) ?? registerAt("query", address, profile);
  const index = address & MAX_INDEX;
  return register && { register, index, address, label: `${register.name}${index ? `:${index}` : ""}` };
}

/** "A:3", or "address 8003" where the map has no name. */
export function labelAt(address: number, profile: Profile): string {
  return referenceAt(address, profile)?.label ?? `address ${address}`;
}
