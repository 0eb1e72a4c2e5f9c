// What has to change in the file for it to describe the controller.
import type { Config } from "../../config/config.js";
import { parseConfig } from "../../config/load.js";
import { OPERATING_MODES } from "../../roboteq/modes.js";
import type { Reference } from "../../roboteq/reference.js";
import { UserError } from "../../user-error.js";
import { firstTable, type ModeName, MODES } from "../init/first-table.js";
import type { Row } from "./compare.js";
import type { Survey } from "./survey.js";

const labelsOf = (entries: readonly Reference[]): string[] => entries.map(({ label }) => label);

/** Only a table that is still init's is replaced, and only if it could not drive these motors: a PLC may rely on it. */
function betterTable(old: { read: string[]; write: string[] }, was: number, now: Config["controller"], survey: Survey) {
  const isCounted = survey.settings.MMOD?.every((mode) => OPERATING_MODES[mode] === "count position");
  const table = firstTable(isCounted ? "count-position" : now.mode, now.channels);
  const isInits = (Object.keys(MODES) as ModeName[]).some(
    (mode) => JSON.stringify(firstTable(mode, was)) === JSON.stringify(old),
  );
  return isInits && table.write.join() !== old.write.join() ? table : undefined;
}

/** Gives the dotted keys to set, and a row for the table if that changes too, or would no longer fit. */
export function fileChanges(
  config: Config,
  rows: readonly Row[],
  survey: Survey,
  isShared: boolean,
): { keys: Record<string, unknown>; row?: Row } {
  const changed: Partial<Config["controller"]> = Object.assign({}, ...rows.map(({ keys }) => keys));
  const keys = Object.fromEntries(Object.entries(changed).map(([key, value]) => [`controller.${key}`, value]));
  const controller = { ...config.controller, ...changed };
  const old = { read: labelsOf(config.table.read), write: labelsOf(config.table.write) };
  const table =
    isShared || !survey.settings.MMOD ? undefined : betterTable(old, config.controller.channels, controller, survey);
  const row = { topic: "The file's table", found: old.write.join(" ") };
  try {
    parseConfig({ bus: config.bus, failsafe: config.failsafe, controller, table: table ?? old }, "host", "then");
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return {
      keys: {},
      row: { ...row, verdict: "FAIL", needed: `to be changed first. ${error.message.split("\n")[0]}` },
    };
  }
  if (!table) return { keys };
  const needed = `${table.write.join(" ")}, with what it reads to match. Addresses may move`;
  return {
    keys: { ...keys, "table.read": table.read, "table.write": table.write },
    row: { ...row, verdict: "file", needed },
  };
}
