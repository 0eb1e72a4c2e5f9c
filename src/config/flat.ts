// A configuration as dotted keys, for comparing a running bridge with its file.
import { isDeepStrictEqual } from "node:util";
import { type Config, defaultConfig, type Target } from "./config.js";
import { SCHEMA } from "./schema.js";

/** Values are as a file has them. */
export type FlatSettings = Record<string, unknown>;

/** Secrets, and what options often override or only tells how to reach the bridge. */
const LEFT_OUT = /^(wifi\.password|update\.key|serial\.path|listen\.(host|allow|tcp|http))$/;
const ONLY_ON_BOARD = /^(wifi\.ssid|serial\.(tx|rx|de)|status\.led)$/;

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
  };
  const entries = (Object.keys(SCHEMA) as (keyof typeof SCHEMA)[]).flatMap((section) =>
    Object.entries(sections[section]).map(([key, value]) => [`${section}.${key}`, value] as const),
  );
  return Object.fromEntries(
    entries.filter(([key]) => !LEFT_OUT.test(key) && (platform === "board" || !ONLY_ON_BOARD.test(key))),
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
