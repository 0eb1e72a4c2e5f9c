// The part of /status.json that the page's verdict and /metrics are made of. docs/reference/status.md has all of it.
import type { PastEvent } from "./event-text.js";

// The table's STATE.
export const NO_CONTROLLER = 0;
export const STOPPING = 1;
export const LOCKED = 2;
export const READY = 3;
export const DRIVEN = 4;

export interface Reading {
  readonly value: number | null;
  readonly exception: number | null;
  readonly ageMs: number | null;
}

export interface Controller {
  readonly unit: number;
  readonly faults: Reading;
  readonly battery: Reading;
}

export interface Motor {
  readonly unit: number;
  readonly channel: number;
  readonly state: number;
  readonly cause: number;
  /** The serial number of the client that drives it or is armed for it. Only a computer knows its address. */
  readonly client: number | null;
  readonly address?: string;
  /** The address of the command that it may be carrying out, and that command's value. */
  readonly command: number | null;
  readonly setpoint: number | null;
}

export interface Status {
  readonly bridge: { readonly name: string; readonly software: string; readonly lastRestart: string | null };
  readonly serial: { readonly up: boolean };
  readonly clients: { readonly connected: number };
  readonly failsafe: { readonly action: string; readonly arming: boolean };
  readonly controller: {
    readonly mode: string;
    readonly channels: number;
    readonly mixed: boolean;
    readonly faultNames: readonly string[];
  };
  readonly controllers: readonly Controller[];
  readonly motors: readonly Motor[];
  readonly units: readonly { readonly unit: number; readonly state: string; readonly heard: boolean }[];
  readonly pendingStops: readonly { readonly unit: number; readonly stops: number; readonly unheard: number }[];
  readonly events: readonly PastEvent[];
  readonly counters: { readonly uptimeSeconds: number } & Readonly<Record<string, number>>;
}
