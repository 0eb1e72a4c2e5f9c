import { ON_TRIAL, TRIAL_ADVICE } from "../network/find.js";

/** One line of the doctor's report. */
export interface Finding {
  readonly topic: "Firmware" | "Settings" | "Wi-Fi" | "Serial line" | "Controller" | "Event" | "Table" | "Measured";
  readonly verdict: "ok" | "warn" | "FAIL" | "skip";
  readonly text: string;
  /** The likely causes, the likeliest first. */
  readonly advice?: readonly string[];
}

export type Findings = AsyncGenerator<Finding, void>;

/** Below this, retransmissions begin to eat into the fail-safe's time. */
const WEAK_DBM = -75;

export function signalFinding(text: string, rssi: number | null | undefined): Finding {
  if (typeof rssi !== "number") return { topic: "Wi-Fi", verdict: "ok", text };
  const finding = { topic: "Wi-Fi", text: `${text}, signal ${rssi} dBm` } as const;
  if (rssi >= WEAK_DBM) return { ...finding, verdict: "ok" };
  return { ...finding, verdict: "warn", advice: ["The signal is weak. Keep the antenna clear of metal and motors."] };
}

export function restartFinding(reason: string): Finding {
  return { topic: "Firmware", verdict: "warn", text: `it last restarted itself because of: ${reason}` };
}

export const TRIAL_FINDING: Finding = { topic: "Firmware", verdict: "FAIL", text: ON_TRIAL, advice: [TRIAL_ADVICE] };

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
