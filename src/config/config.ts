import { MAX_POWER, MAX_SPEED } from "../gateway/settings.js";
import type { Alignment } from "../protocol/value.js";
import type { Profile } from "../roboteq/definition.js";
import type { Reference } from "../roboteq/reference.js";

/** Where the bridge runs. Only the default ports differ. */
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

export const DEFAULT_LIMITS: Limits = { CG: MAX_POWER, S: MAX_SPEED };

/** A configuration that has been checked and completed. Pins are GPIO numbers. docs/configuration.md has the rest. */
export interface Config {
  /** Where the commands find the bridge, as in "tcp://192.0.2.7:502". */
  readonly target: string | null;
  readonly wifi: { readonly ssid: string | null; readonly password: string | null; readonly hostname: string };
  readonly serial: {
    readonly path: string | null;
    readonly tx: number;
    readonly rx: number;
    readonly de: number | null;
    readonly baud: number;
    readonly format: SerialFormat;
    readonly echo: boolean;
    readonly fastReceive: boolean;
  };
  readonly listen: {
    readonly host: string;
    readonly tcp: number | null;
    readonly rtuOverTcp: number | null;
    readonly http: number | null;
    readonly maxClients: number;
    readonly idleMs: number | null;
    readonly readOnly: boolean;
    /** The addresses and networks that may write. null is everyone. */
    readonly allow: readonly string[] | null;
  };
  readonly bus: {
    readonly defaultUnit: number;
    readonly ownUnit: number;
    readonly unitZero: "broadcast" | "default";
    readonly passthrough: readonly number[];
    readonly timeoutMs: number;
    readonly guardMs: number;
    readonly retries: number;
    readonly answerMs: number | null;
    readonly maxWaitMs: number;
    readonly probeMs: number;
    readonly broadcastMs: number;
    readonly pauseMs: number;
  };
  readonly controller: {
    readonly profile: Profile;
    readonly alignment: Alignment;
    readonly channels: number;
    readonly mixed: boolean;
    readonly mode: "speed" | "position";
    readonly limits: Limits;
  };
  readonly failsafe: {
    readonly action: "stop" | "estop" | "off";
    readonly timeoutMs: number;
    readonly onStart: boolean;
    readonly arming: boolean;
  };
  readonly table: {
    readonly read: readonly Reference[];
    readonly write: readonly Reference[];
    readonly maxAgeMs: number | null;
  };
  readonly status: { readonly led: number | null };
  readonly update: { readonly key: string | null };
}

export function defaultConfig(target: Target): Config {
  const isBoard = target === "board";
  return {
    target: null,
    wifi: { ssid: null, password: null, hostname: "roboteq-bridge" },
    serial: {
      path: null,
      tx: 17,
      rx: 16,
      de: null,
      baud: 115200,
      format: { dataBits: 8, parity: "none", stopBits: 1 },
      echo: false,
      fastReceive: false,
    },
    listen: {
      host: "127.0.0.1",
      tcp: isBoard ? 502 : 5020,
      rtuOverTcp: null,
      http: isBoard ? 80 : 8502,
      maxClients: isBoard ? 5 : 16,
      idleMs: null,
      readOnly: false,
      allow: null,
    },
    bus: {
      defaultUnit: 1,
      ownUnit: 247,
      unitZero: "broadcast",
      passthrough: [],
      timeoutMs: 250,
      guardMs: 150,
      retries: 1,
      answerMs: 450,
      maxWaitMs: 500,
      probeMs: 1000,
      broadcastMs: 100,
      pauseMs: 0,
    },
    controller: { profile: "v1", alignment: 0, channels: 2, mixed: false, mode: "position", limits: DEFAULT_LIMITS },
    failsafe: { action: "stop", timeoutMs: 1000, onStart: false, arming: false },
    table: { read: [], write: [], maxAgeMs: null },
    status: { led: null },
    update: { key: null },
  };
}
