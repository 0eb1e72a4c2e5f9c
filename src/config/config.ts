import type { Reference } from "../roboteq/reference.js";
import type { Rule } from "./rules.js";
import { type Key, type SCHEMA, SECTIONS } from "./schema.js";

/** Where the bridge runs. A few defaults differ. */
export type Target = "host" | "board";

export interface SerialFormat {
  readonly dataBits: 7 | 8;
  readonly parity: "none" | "even" | "odd";
  readonly stopBits: 1 | 2;
}

/** The largest magnitude that each may be written. */
export interface Limits {
  readonly CG: number;
  readonly S: number;
}

type Values<Keys> = { readonly [Name in keyof Keys]: Keys[Name] extends Rule<infer T> ? T : never };

/** A configuration whose table is still as written: resolving it takes the profile and the units. */
export type Draft = { readonly [Section in keyof typeof SCHEMA]: Values<(typeof SCHEMA)[Section]> };

/** A configuration that has been checked and completed. Pins are GPIO numbers. schema.ts has the keys. */
export interface Config extends Draft {
  /** Where the commands find the bridge, as in "tcp://192.0.2.7:502". */
  readonly target: string | null;
  readonly table: Omit<Draft["table"], "read" | "write"> & Readonly<Record<"read" | "write", readonly Reference[]>>;
}

export function defaultConfig(target: Target): Config {
  const defaultOf = ({ read, usual, onBoard = usual }: Key): unknown => read(target === "board" ? onBoard : usual);
  const sections = [...SECTIONS].map(([section, keys]) => [
    section,
    Object.fromEntries(Object.entries(keys).map(([name, key]) => [name, defaultOf(key)])),
  ]);
  return { target: null, ...Object.fromEntries(sections) };
}
