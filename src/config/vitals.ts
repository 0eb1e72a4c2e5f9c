// What the status page reads of each controller, whether or not the table has it.
import { parseReference, type Reference } from "../roboteq/reference.js";
import type { Config } from "./config.js";

/** The default unit, and then the others that the table names. Another maker's device is none. */
export function controllersIn({ bus, table }: Config): number[] {
  const named = [...table.read, ...table.write].map(({ unit = bus.defaultUnit }) => unit);
  return [...new Set([bus.defaultUnit, ...named])].filter((unit) => unit > 0 && !bus.passthrough.includes(unit));
}

export function vitalsOf({ controller }: Config, unit: number): Record<"faults" | "battery", Reference> {
  const [faults, battery] = ["FF", "V:2"].map((name) => parseReference("query", `${unit}/${name}`, controller.profile));
  return { faults, battery };
}
