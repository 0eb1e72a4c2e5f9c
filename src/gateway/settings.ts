import type { Alignment } from "../protocol/value.js";

// What a command does to a motor, and whether it can be sent twice: the bits of `Settings.commandTraits`.
export const MOTION = 1;
export const STOP = 2;
export const RELEASE = 4;
export const REPEATABLE = 8;

export const BOARD_QUEUE_LENGTH = 8;

// Beyond these, a CG's or an S's words must have been swapped.
export const MAX_POWER = 32767;
export const MAX_SPEED = 65535;

// In `tableReads`, with a channel added: the entries that the bridge answers itself. No query has these addresses.
export const STATE_ADDRESS = 0xffc0;
export const CAUSE_ADDRESS = 0xffe0;

/**
 * All that the core needs to know, already checked and with every name resolved to a number.
 * A board keeps this in Storage as JSON, so its keys are a stored format.
 * @stored
 * @singleton
 */
export interface Settings {
  readonly baud: number;
  /** Start, data, parity and stop bits together. */
  readonly characterBits: number;
  readonly echo: boolean;
  readonly maxClients: number;
  readonly idleMs: number | null;
  readonly readOnly: boolean;
  readonly defaultUnit: number;
  readonly ownUnit: number;
  readonly passthrough: readonly number[];
  readonly timeoutMs: number;
  readonly guardMs: number;
  readonly retries: number;
  readonly maxWaitMs: number;
  readonly probeMs: number;
  readonly broadcastMs: number;
  readonly alignment: Alignment;
  readonly failsafeAction: "stop" | "estop" | "off";
  readonly failsafeMs: number;
  /** Whether any client may speak RTU over TCP, whose every frame must be held whole to check its CRC. */
  readonly takesRtu: boolean;
  /** Has no effect. */
  readonly stopCapacity?: number;
  /** How many channels the fail-safe can watch at once. */
  readonly leaseCapacity: number;
  // Settings that were stored without the optional keys below keep the behaviour that they had.
  readonly unitZero?: "broadcast" | "default";
  readonly answerMs?: number | null;
  readonly channels?: number;
  readonly mixed?: boolean;
  readonly stopsOnStart?: boolean;
  readonly maxAgeMs?: number | null;
  /** How many requests a client can have waiting, the one on the bus included. */
  readonly queueLength?: number;
  /** For how long received bytes may wait before the platform passes them on. */
  readonly pollMs?: number;
  readonly pauseMs?: number;
  /** For a lone client, who has nobody to be spared its timeouts: no request is refused or put off for a likely one. */
  readonly triesAll?: boolean;
  readonly arming?: boolean;
  /** Whether a CG or an S of 0 means rest. */
  readonly hasZeros?: boolean;
  readonly maxPower?: number;
  readonly maxSpeed?: number;
  // The core copies the lists below when it is constructed, and does not read them again.
  /** The traits of each command, by its address divided by 32. */
  readonly commandTraits: readonly number[];
  /** The addresses, divided by 32, of the queries that can be sent twice. */
  readonly repeatableQueries: readonly number[];
  /** `unit << 16 | address` for each entry of the table. */
  readonly tableReads: readonly number[];
  /** The width of each of `tableReads`, as `narrow` takes it. */
  readonly tableWidths: readonly number[];
  /** The places in `tableReads` of the 16-bit flag words. */
  readonly tableFlagWords?: readonly number[];
  /** Like `tableReads`, but only for the status page: the controllers' FF and V:2, where the table lacks them. */
  readonly vitals?: readonly number[];
  /** A stop that names its motor has the channel added to its address. */
  readonly tableWrites: readonly number[];
}

/** A guest's queue holds an MS for every channel. */
export const GUEST_QUEUE_LENGTH = 3;

/** The silence that ends a burst of replies. A poll of the serial port comes on top. */
export const SETTLE_MS = 20;
