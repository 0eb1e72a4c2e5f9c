// The register map: the one source for the client, the table, the retry rules, the simulator and docs/reference/registers.md.
// Names and CANopen ids are those of Appendix A of Roboteq's Modbus manual. The other columns are model-compiled from
// Roboteq's user manuals and CANopen files and from public drivers; none was observed on a controller by this project.
import { COMMANDS } from "./commands.js";
import type { Definition, IndexRange, Profile, ValueType } from "./definition.js";
import { QUERIES } from "./queries.js";
import { V2_COMMANDS, V2_QUERIES } from "./v2-additions.js";

export type CommandName = keyof typeof COMMANDS | keyof typeof V2_COMMANDS;
export type QueryName = keyof typeof QUERIES | keyof typeof V2_QUERIES;
export type RegisterKind = "command" | "query";

/** An address has five bits for the index (Roboteq's Modbus manual, section 2.3). */
export const MAX_INDEX = 31;

const UNKNOWN_INDEX: IndexRange = { first: 0, last: MAX_INDEX, meaning: "unknown" };

export interface Register {
  readonly kind: RegisterKind;
  readonly name: string;
  readonly canOpenId: number;
  /** The manual's "Modbus ID": the address of index 0. */
  readonly address: number;
  /** Null where no source explains the register; it then works raw. */
  readonly meaning: string | null;
  readonly index: IndexRange;
  readonly type: ValueType;
  readonly unit: string;
  /** value = raw × scale */
  readonly scale: number;
  /** Indexes whose scale differs from `scale`. */
  readonly scaleByIndex?: Readonly<Record<number, number>>;
  /** The raw values that a command accepts, where that is less than its type holds. */
  readonly range?: readonly [number, number];
  /** The names of a flag word's bits, from bit 0; null for a bit without one. */
  readonly flags?: readonly (string | null)[];
  /** Whether doing it twice is the same as doing it once. */
  readonly repeatable: boolean;
  /** Whether reading it changes it. */
  readonly clearsOnRead: boolean;
  readonly effect?: Definition["effect"];
  /** What is sent for a command that needs no value. */
  readonly defaultValue?: number;
}

export function addressOf(canOpenId: number, index: number): number {
  return ((canOpenId << 5) | index) & 0xffff;
}

function describe(kind: RegisterKind, name: string, definition: Definition, profile: Profile): Register {
  const { v2, id, once, meaning, ...rest } = definition;
  const { id: canOpenId = id, ...changes } = (profile === "v2" && v2) || {};
  return {
    kind,
    name,
    canOpenId,
    address: addressOf(canOpenId, 0),
    meaning: meaning ?? null,
    index: UNKNOWN_INDEX,
    type: "s32",
    unit: "",
    scale: 1,
    repeatable: meaning !== undefined && !once,
    clearsOnRead: kind === "query" && once === true,
    ...rest,
    ...changes,
  };
}

function buildMap(profile: Profile): readonly Register[] {
  const describeAll = (kind: RegisterKind, definitions: Record<string, Definition>) =>
    Object.entries(definitions).map(([name, definition]) => describe(kind, name, definition, profile));
  const manual = [...describeAll("command", COMMANDS), ...describeAll("query", QUERIES)];
  if (profile === "v1") return manual;
  return [...manual, ...describeAll("command", V2_COMMANDS), ...describeAll("query", V2_QUERIES)];
}

const MAPS = { v1: buildMap("v1"), v2: buildMap("v2") };

/** The manual's 31 commands and 61 queries as the firmware of `profile` has them, then the 15 that "v2" adds. */
export function listRegisters(profile: Profile = "v1"): readonly Register[] {
  return MAPS[profile];
}

/** Names match in any letter case. */
export function findRegister(kind: RegisterKind, name: string, profile: Profile): Register | undefined {
  return MAPS[profile].find((register) => register.kind === kind && register.name === name.toUpperCase());
}

const byAddress = (profile: Profile) => new Map(MAPS[profile].map((register) => [register.address, register]));
const BY_ADDRESS = { v1: byAddress("v1"), v2: byAddress("v2") };

export function registerAt(kind: RegisterKind, address: number, profile: Profile): Register | undefined {
  const register = BY_ADDRESS[profile].get(address & ~MAX_INDEX);
  return register?.kind === kind ? register : undefined;
}

/** Whether no source gives its index, type and scale. */
export function isRawOnly(register: Register): boolean {
  return register.index === UNKNOWN_INDEX;
}

export function scaleOf(register: Register, index: number): number {
  return register.scaleByIndex?.[index] ?? register.scale;
}

/** The width that `narrow` takes: the number of bits that carry the value, negative if it is signed. */
export function widthOf(register: Register): number {
  const bits = Number(register.type.slice(1));
  return register.type.startsWith("s") ? -bits : bits;
}
