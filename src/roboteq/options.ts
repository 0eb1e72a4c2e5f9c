// Checks for the options of the client and the simulator, which plain JavaScript can pass anything to.
import type { Alignment } from "../protocol/value.js";
import { type Profile, PROFILES } from "./definition.js";
import { didYouMean } from "./suggest.js";

/** The longest delay that setTimeout takes. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

const show = (value: unknown): string => (typeof value === "string" ? JSON.stringify(value) : String(value));

export function checkInteger(name: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(`${name} must be a whole number from ${least} to ${most}, not ${show(value)}.`);
}

export function checkNumber(name: string, value: number, least: number, most: number): number {
  if (typeof value === "number" && value >= least && value <= most) return value;
  throw new RangeError(`${name} must be a number from ${least} to ${most}, not ${show(value)}.`);
}

/** The first choice is the default. */
export function checkChoice<const T>(name: string, value: T | undefined, choices: readonly T[]): T {
  if (value === undefined) return choices[0];
  if (choices.includes(value)) return value;
  throw new RangeError(`${name} must be ${choices.map(show).join(" or ")}, not ${show(value)}.`);
}

export function refuseUnknown(owner: string, given: object, known: readonly string[], noun = "option"): void {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw new RangeError(`${owner} takes its ${noun}s as an object, not ${show(given)}.`);
  }
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const hint = didYouMean(unknown, known) || ` It has ${known.join(", ")}.`;
  throw new RangeError(`${owner} has no ${noun} ${show(unknown)}.${hint}`);
}

const MAX_WARNINGS = 32;
const warned = new Set<string>();

/** For what 0.1 exported, whose programs pass objects that have other uses too. Each is given once. */
export function warnOfUnknown(owner: string, options: object, known: readonly string[]): void {
  for (const key of Object.keys(options)) {
    const message = `${owner} has no option ${show(key)}, and ignores it.`;
    if (known.includes(key) || warned.has(message) || warned.size >= MAX_WARNINGS) continue;
    warned.add(message);
    process.emitWarning(message + didYouMean(key, known), { code: "ROBOTEQ_UNKNOWN_OPTION" });
  }
}

export const checkProfile = (profile?: Profile): Profile => checkChoice("profile", profile, PROFILES);
export const checkAlignment = (alignment?: Alignment): Alignment => checkChoice("alignment", alignment, [0, 1, 2, 3]);
