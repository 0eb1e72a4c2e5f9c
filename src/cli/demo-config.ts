// What the demo takes from the file: all that a PLC program can tell, and nothing about ports or the serial line.
import type { Config } from "../config/config.js";
import { parseConfig } from "../config/load.js";
import type { Reference } from "../roboteq/reference.js";

const DEMO_TABLE = { read: ["V:2", "S:1", "S:2", "A:1", "A:2", "C:2", "T:1", "FF"], write: ["CG:1", "CG:2"] };

const labelsOf = (entries: readonly Reference[]): string[] => entries.map(({ label }) => label);

export const entriesOf = ({ table }: Config): Reference[] => [...table.read, ...table.write];

/** `flags` outrank the file, so the table's names are resolved anew. */
export function demoConfig(
  file: Config | undefined,
  flags: Pick<Config["controller"], "profile" | "alignment">,
): Config {
  if (!file) return parseConfig({ controller: flags, table: DEMO_TABLE }, "host", "the demo");
  const {
    bus: { defaultUnit, ownUnit, unitZero },
    controller,
    failsafe,
    table,
  } = file;
  const own = { read: labelsOf(table.read), write: labelsOf(table.write), maxAgeMs: table.maxAgeMs };
  const sections = {
    bus: { defaultUnit, ownUnit, unitZero },
    controller: { ...controller, ...flags },
    failsafe,
    table: entriesOf(file).length > 0 ? own : DEMO_TABLE,
  };
  return parseConfig(sections, "host", "the demo");
}

/** The default unit comes first. Unit 1 is the commands' default, so it is there unless the bridge has that id. */
export function unitsOf(config: Config): number[] {
  const { defaultUnit, ownUnit } = config.bus;
  const units = [defaultUnit, ...entriesOf(config).map(({ unit = defaultUnit }) => unit), 1];
  return [...new Set(units)].filter((unit) => unit !== ownUnit);
}
