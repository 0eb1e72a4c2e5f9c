/** A channel's operating modes, by their numbers in ^MMOD. */
export const OPERATING_MODES = [
  "open loop",
  "speed",
  "relative position",
  "count position",
  "position tracking",
  "torque",
  "speed position",
] as const;

export type OperatingMode = (typeof OPERATING_MODES)[number];

/** Those in which CG is a level, so that 0 means rest. */
export const LEVEL_MODES: readonly OperatingMode[] = ["open loop", "speed", "torque", "speed position"];
