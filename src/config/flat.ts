// A configuration as dotted keys, for comparing a running bridge with its file.
import { isDeepStrictEqual } from "node:util";
import { type Config, defaultConfig, type Target } from "./config.js";
import { KEYS } from "./schema.js";

/** Values are as a file has them. */
export type FlatSettings = Record<string, unknown>;

export const formatName = ({ dataBits, parity, stopBits }: Config["serial"]["format"]): string =>
  `${dataBits}${parity[0].toUpperCase()}${stopBits}`;

/** Has no secret. */
export function flatten(config: Config, platform: Target): FlatSettings {
  const { serial, table } = config;
  const [read, write] = [table.read, table.write].map((entries) => entries.map(({ label }) => label));
  const sections = {
    ...config,
    serial: { ...serial, format: formatName(serial.format) },
    table: { ...table, read, write },
  } as unknown as Record<string, FlatSettings>;
  const told = [...KEYS].filter(
    ([, { secretIn, isUntold, only = platform }]) => !secretIn && !isUntold && only === platform,
  );
  return Object.fromEntries(
    told.map(([path]) => {
      const [section, name] = path.split(".");
      return [path, sections[section][name]];
    }),
  );
}

/** For /status.json, which a board sends slowly: without defaults, and without `table.read`, which it has already. */
export function publishedSettings(config: Config, platform: Target): FlatSettings {
  const defaults = flatten(defaultConfig(platform), platform);
  return Object.fromEntries(
    Object.entries(flatten(config, platform)).filter(
      ([key, value]) => key !== "table.read" && !isDeepStrictEqual(value, defaults[key]),
    ),
  );
}
