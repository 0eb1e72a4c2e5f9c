import { authority } from "../../host/listen.js";
import type { PastEvent } from "../../status/event-text.js";

/** The part of /status.json that the commands use. */
export interface Status {
  readonly bridge: {
    readonly name: string;
    readonly software: string;
    readonly platform: string;
    readonly lastRestart: string | null;
  };
  readonly wifi: { readonly rssi: number | null };
  readonly serial: { readonly baud: number };
  readonly counters: { readonly uptimeSeconds: number };
  readonly failsafe?: { readonly action: string; readonly timeoutMs: number };
  readonly clients?: { readonly connected: number; readonly max: number };
  /** By dotted key, those that are not at their defaults. 0.2.0 has none. */
  readonly settings?: Readonly<Record<string, unknown>>;
  readonly table?: readonly {
    readonly name: string;
    readonly unit: number;
    readonly value: number | null;
    readonly exception: number | null;
  }[];
  readonly leases?: readonly { readonly unit: number; readonly channel: number; readonly stopping: boolean }[];
  /** Newest first. 0.1.0 has none. */
  readonly events?: readonly PastEvent[];
}

const LIMIT_MS = 5000;

/** The page may be off, or busy with a browser. Something else may be on its port. */
export async function fetchStatus(
  host: string,
  port: number | null,
  signal?: AbortSignal,
): Promise<Status | undefined> {
  if (port === null) return undefined;
  const overdue = new AbortController();
  const timer = setTimeout(() => overdue.abort(), LIMIT_MS);
  try {
    const url = `http://${authority(host, port)}/status.json`;
    const response = await fetch(url, {
      redirect: "error",
      signal: AbortSignal.any([overdue.signal, signal ?? overdue.signal]),
    });
    const status = (await response.json()) as Status;
    return status.bridge.software && status.wifi && status.serial ? status : undefined;
  } catch {
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}
