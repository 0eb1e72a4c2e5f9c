import { InvalidRequestError, parseReference, type Reference } from "../roboteq/reference.js";
import type { Config, Draft } from "./config.js";
import type { Report } from "./draft.js";
import { parseMotorEntry } from "./motor-entries.js";

const MAX_ENTRY_CHARACTERS = 40;
/** The commands that must not be repeated, and for which 0 means nothing. */
const BUTTONS = ["MG", "PR", "PRX", "EES", "H", "MSS"];

function resolveEntry(list: "read" | "write", entry: unknown, { bus, controller, failsafe }: Draft): Reference {
  if (typeof entry !== "string" || entry.length > MAX_ENTRY_CHARACTERS) {
    throw new InvalidRequestError('An entry is text of the form "[unit/]NAME[:index]", as in "V:2".');
  }
  const kind = list === "read" ? "query" : "command";
  const reference = parseMotorEntry(kind, entry, controller) ?? parseReference(kind, entry, controller.profile);
  const { label, register, unit = bus.defaultUnit } = reference;
  const place = `${label} is on unit ${unit}${reference.unit ? "" : " (bus.defaultUnit)"}`;
  if (reference.unit === bus.ownUnit) {
    throw new InvalidRequestError(`${place}, which is the bridge itself (bus.ownUnit). Name a controller's unit.`);
  }
  if (bus.passthrough.includes(unit)) {
    throw new InvalidRequestError(`${place}, which is in bus.passthrough. Name a controller's unit.`);
  }
  if (register.clearsOnRead) {
    throw new InvalidRequestError(
      `${label} clears when it is read, so a failed table read would lose it. Read it directly.`,
    );
  }
  if (failsafe.arming && kind === "command" && !register.repeatable && !BUTTONS.includes(register.name)) {
    throw new InvalidRequestError(
      `${label} must not be repeated, and 0 may be a value for it, so with failsafe.arming it cannot be a button. ` +
        `Write it to the controller's own address, ${reference.address} on unit ${unit}.`,
    );
  }
  return reference;
}

/** Resolves the table's names. An entry that is wrong is reported and left out. */
export function resolveTable(draft: Draft, report: Report): Config["table"] {
  const resolveList = (list: "read" | "write"): Reference[] =>
    draft.table[list].flatMap((entry, position) => {
      try {
        return resolveEntry(list, entry, draft);
      } catch (error) {
        if (!(error instanceof InvalidRequestError)) throw error;
        const key = `table.${list}[${position}]`;
        report(key, `${key}: ${error.message}`);
        return [];
      }
    });
  return { read: resolveList("read"), write: resolveList("write"), maxAgeMs: draft.table.maxAgeMs };
}
