/** "v1" is the map in Roboteq's Modbus manual. "v2" is that of firmware 2.1. */
export type Profile = (typeof PROFILES)[number];
export const PROFILES = ["v1", "v2"] as const;

export type ValueType = "u8" | "u16" | "u32" | "s8" | "s16" | "s32";

/** The indexes that some model has. A given controller may have fewer. */
export interface IndexRange {
  readonly first: number;
  readonly last: number;
  readonly meaning: string;
}

/** A row of the register map. `Register` explains the fields that it shares. */
export interface Definition {
  /** The CANopen id. */
  readonly id: number;
  readonly meaning?: string;
  readonly index?: IndexRange;
  readonly type?: ValueType;
  readonly unit?: string;
  readonly scale?: number;
  readonly scaleByIndex?: Readonly<Record<number, number>>;
  readonly range?: readonly [number, number];
  readonly flags?: readonly (string | null)[];
  readonly defaultValue?: number;
  /** A second request would not have the first one's result. */
  readonly once?: true;
  /** Set where a meaning is known but not whether a repeat is harmless. */
  readonly repeatable?: false;
  /** What the gateway's motion rules make of a command. */
  readonly effect?: "motion" | "stop" | "release";
  /** What differs in profile "v2". */
  readonly v2?: Pick<Partial<Definition>, "id" | "type" | "flags">;
}

export function indexes(last: number, meaning: string): IndexRange {
  return { first: 1, last, meaning };
}

export const NO_INDEX: IndexRange = { first: 0, last: 0, meaning: "none" };
export const CHANNEL = indexes(3, "motor channel");
export const ENCODER = indexes(3, "encoder");
export const VARIABLE = indexes(31, "variable");
export const PER_MILLE = "‰";
