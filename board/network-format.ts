// What a board and the host say to each other on the network, besides Modbus. docs/internals/protocols.md describes it.
import type { FileNames, FirmwareReport } from "./storage-format.js";

/** Begins an update's connection, from both ends. No Modbus request begins so, and 0.1.0 closes on it. */
export const HELLO = "roboteq-update/1";
export const NONCE_BYTES = 16;

// The board's verdict on a hello.
/** Its nonce follows. */
export const CHALLENGE = "C";
export const NO_KEY = "K";
export const NO_CIPHER = "U";
export const MOVING = "M";
export const BUSY = "B";

/** In place of a reply's length. MOVING or WRONG_TAG follows, unsigned, and the board closes. */
export const NO_REPLY = "\0\0";
export const WRONG_TAG = "W";

// What each HMAC is for, so that none can stand in for another.
export const REQUEST_TAG = "q";
export const REQUEST_KEY = "k";
export const REPLY_TAG = "r";
export const REPLY_KEY = "s";

export const LENGTH_BYTES = 2;
export const TAG_BYTES = 32;
/** Without its length and its tag. */
export const MAX_REQUEST_BYTES = 768;

/** A request is this as JSON, a line feed, and then any data. */
export type UpdateRequest =
  | [verb: "describe" | "try" | "restart" | "compact"]
  | [verb: "crc" | "erase" | "keep", name: string]
  | [verb: "write", name: string, offset: number, size: number];

/** @stored */
export interface UpdateReply {
  value?: unknown;
  error?: string;
}

/** The value of "describe". @stored */
export interface BoardDescription {
  readonly env: { readonly BOARD: string; readonly VERSION: string };
  readonly memory: { readonly total: number; readonly blocksize: number };
  readonly storage: { readonly freeBytes: number; readonly trashBytes: number };
  readonly report: FirmwareReport;
  /** The files that are running. */
  readonly files: FileNames;
  readonly isOnTrial: boolean;
  readonly keepsBluetooth?: boolean;
  /** Without a fail-safe there are none, and the board cannot tell that a motor is running. */
  readonly hasLeases: boolean;
  /** Of every file in Storage. */
  readonly names: readonly string[];
  /** In base64. */
  readonly manifests: readonly string[];
}

/** UDP. */
export const FIND_PORT = 15020;
/** The whole of a question, and the start of its answer, which goes on with a `FindAnswer` as JSON. */
export const FIND = "roboteq-find/1";

/** What stays the same while a bridge runs. @stored */
export interface Nameplate {
  readonly name: string;
  readonly version?: string;
  readonly tcp: number | null;
  readonly rtuOverTcp: number | null;
  readonly http: number | null;
}

/** @stored */
export interface FindAnswer extends Nameplate {
  /** "stopping": no motor is leased, but a stop has gone unanswered. */
  readonly state: "ready" | "driving" | "stopping" | "on trial";
  readonly mac?: string;
}
