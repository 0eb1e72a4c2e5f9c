// The table that `init` writes, and the timings that leave room for its cycle.
import type { Config, Target } from "../../config/config.js";
import { toSettings } from "../../config/settings.js";
import { SLOWEST_VALUE_MS } from "../fit/builds.js";
import { COMPUTER_VALUE_MS, cycleOf, frameMsOf, roundFigureAbove } from "../fit/cycle-time.js";

/** The controller's operating modes (^MMOD), as far as they differ for a bridge. */
export const MODES = {
  speed: { mode: "speed", setpoint: "CG", feedback: "A" },
  position: { mode: "position", setpoint: "CG", feedback: "F" },
  // CG has no effect there.
  "count-position": { mode: "position", setpoint: "P", feedback: "C" },
} as const;

export type ModeName = keyof typeof MODES;

const VALUE_MS = { board: SLOWEST_VALUE_MS, host: COMPUTER_VALUE_MS };
/** Leaves room for about 20 values. */
const COMPUTER_MAX_AGE_MS = 200;

export function firstTable(mode: ModeName, channels: number): { read: string[]; write: string[] } {
  const { setpoint, feedback } = MODES[mode];
  const each = (name: string): string[] => Array.from({ length: channels }, (_, i) => `${name}:${i + 1}`);
  return {
    read: ["V:2", ...each(feedback), "FF", ...each("STATE"), ...each("CAUSE")],
    write: [...each(setpoint), ...each("MS"), "EX", "MG"],
  };
}

/** Only a slow line needs more than the default lease. */
export function withRoomForCycle(config: Config, platform: Target): Config {
  const settings = toSettings(config, platform);
  const frameMs = frameMsOf(settings, VALUE_MS[platform]);
  const { enoughAgeMs } = cycleOf(settings, frameMs);
  const { blockMs, sweepMs, lossMs, totalMs } = cycleOf({ ...settings, maxAgeMs: enoughAgeMs }, frameMs);
  // A PLC that never pauses leaves the scan one frame in each cycle. A slow board has no time to retry a value that a
  // read waits for, so STATE would read 0 after one lost frame.
  const busySweepMs = (sweepMs / frameMs) * (blockMs + frameMs) + lossMs;
  const maxAgeMs = Math.max(enoughAgeMs, platform === "board" ? roundFigureAbove(busySweepMs) : COMPUTER_MAX_AGE_MS);
  const timeoutMs = Math.max(config.failsafe.timeoutMs, roundFigureAbove(Math.max(totalMs, sweepMs)));
  return { ...config, table: { ...config.table, maxAgeMs }, failsafe: { ...config.failsafe, timeoutMs } };
}
