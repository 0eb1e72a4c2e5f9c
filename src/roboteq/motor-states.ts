// The values of the table's STATE and CAUSE entries, in words.

export const STATE_NAMES = ["no controller", "stopping", "locked", "ready", "driven", "taken"] as const;

export type StateName = (typeof STATE_NAMES)[number];

/** For programs. There is no cause 0, so it stands for one that a later bridge may add. */
export const CAUSE_NAMES = [
  "unknown",
  "bridge started",
  "driver silent",
  "motion failed",
  "network lost",
  "stopped",
  "emergency stop",
  "released",
  "controller lost",
] as const;

export type CauseName = (typeof CAUSE_NAMES)[number];

/** Each completes "It stopped because …". There is no cause 0. */
export const CAUSE_TEXTS = [
  "",
  "the bridge started",
  "its driver fell silent",
  "its driver's motion failed",
  "the bridge lost its network or was told to end",
  "a client stopped it",
  "of an emergency stop (EX)",
  "of a release (MG)",
  "its controller stopped answering",
] as const;
