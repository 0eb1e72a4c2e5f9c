// The controllers that a bridge's configuration describes.
import type { Config } from "../config/config.js";
import type { OperatingMode } from "../roboteq/modes.js";
import type { SimulatedControllerOptions } from "./setup.js";

const MOVES = ["P", "PR", "PX", "PRX"];

/** The default unit comes first. */
export function unitsOf({ bus: { defaultUnit }, table }: Config): number[] {
  return [...new Set([defaultUnit, ...[...table.read, ...table.write].map(({ unit = defaultUnit }) => unit)])];
}

/** `controller.mode` stands for several modes, so what the table writes decides. */
function operatingModeOf({ controller, table }: Config, setsMode: boolean): OperatingMode {
  const names = table.write.map(({ register }) => register.name);
  if (controller.mode === "speed" || controller.mixed) return "speed";
  if (names.some((name) => MOVES.includes(name))) return "count position";
  if (!setsMode) return "speed";
  return names.includes("CG") ? "position tracking" : "count position";
}

export function optionsFor(config: Config, setsMode: boolean): SimulatedControllerOptions {
  const { profile, alignment, channels, mixed } = config.controller;
  return {
    unit: config.bus.defaultUnit,
    profile,
    alignment,
    channels,
    mixed,
    operatingMode: operatingModeOf(config, setsMode),
  };
}
