// What the demo takes from the file: all that a PLC program can tell, and nothing about ports or the serial line.
import type { Config } from "../../config/config.js";
import { parseConfig } from "../../config/load.js";
import { LEVEL_MODES } from "../../roboteq/modes.js";
import type { Reference } from "../../roboteq/reference.js";
import { unitsOf } from "../../simulator/from-config.js";
import type { SimulatedControllerOptions } from "../../simulator/setup.js";

const DEMO_READS = ["V:2", "S:1", "S:2", "A:1", "A:2", "C:2", "T:1", "FF"];

function demoTable(channels: number | undefined): object {
  if (channels !== 1) return { read: DEMO_READS, write: ["CG:1", "CG:2"] };
  return { read: DEMO_READS.filter((name) => !/^[SAC]:2/.test(name)), write: ["CG:1"] };
}

const labelsOf = (entries: readonly Reference[]): string[] => entries.map(({ label }) => label);

export const entriesOf = ({ table }: Config): Reference[] => [...table.read, ...table.write];

/** The bridge for controllers with this `setup`. Flags outrank the file, so the table's names are resolved anew. */
export function demoConfig(file: Config | undefined, setup: SimulatedControllerOptions, units?: number[]): Config {
  const { profile, alignment, channels, mixed = file?.controller.mixed, operatingMode } = setup;
  const isLevel = [operatingMode ?? []].flat().map((mode) => LEVEL_MODES.includes(mode));
  const mode = isLevel.length === 0 ? file?.controller.mode : isLevel.every(Boolean) ? "speed" : "position";
  const { defaultUnit = units?.[0], ownUnit, unitZero } = file?.bus ?? {};
  const own = file && entriesOf(file).length > 0 && file.table;
  const sections = {
    bus: { defaultUnit, ownUnit, unitZero },
    controller: { ...file?.controller, profile, alignment, channels, mixed, mode },
    failsafe: { ...file?.failsafe },
    table: own ? { ...own, read: labelsOf(own.read), write: labelsOf(own.write) } : demoTable(channels),
  };
  return parseConfig(sections, "host", "the demo");
}

/** Unit 1 is the commands' default, so it is there unless the bridge has that id. */
export function demoUnits(config: Config): number[] {
  return [...new Set([...unitsOf(config), 1])].filter((unit) => unit !== config.bus.ownUnit);
}
