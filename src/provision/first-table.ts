// The table that `init` writes, and the timings that leave room for its cycle.
import type { Config, Target } from "../config/config.js";
import { toSettings } from "../config/settings.js";
import { SLOWEST_VALUE_MS } from "./builds.js";
import { COMPUTER_VALUE_MS, cycleOf, frameMsOf } from "./cycle-time.js";

/** The controller's operating modes (^MMOD), as far as they differ for a bridge. */
export const MODES = {
  speed: { mode: "speed", setpoint: "CG", feedback: "A" },
  position: { mode: "position", setpoint: "CG", feedback: "F" },
  // CG has no effect there.
  "count-position": { mode: "position", setpoint: "P", feedback: "C" },
} as const;

export type ModeName = keyof typeof MODES;

const PLATFORMS = {
  board: { valueMs: SLOWEST_VALUE_MS, leastAgeMs: 1000 },
  host: { valueMs: COMPUTER_VALUE_MS, leastAgeMs: 200 },
};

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
  const { valueMs, leastAgeMs } = PLATFORMS[platform];
  const settings = toSettings(config, platform);
  const frameMs = frameMsOf(settings, valueMs);
  const maxAgeMs = Math.max(leastAgeMs, cycleOf(settings, frameMs).enoughAgeMs);
  const { enoughLeaseMs, sweepMs } = cycleOf({ ...settings, maxAgeMs }, frameMs);
  const timeoutMs = Math.max(config.failsafe.timeoutMs, enoughLeaseMs, 100 * Math.floor(sweepMs / 100 + 1));
  return { ...config, table: { ...config.table, maxAgeMs }, failsafe: { ...config.failsafe, timeoutMs } };
}
