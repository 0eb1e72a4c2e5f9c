// STATE and CAUSE, which no controller has: a bridge serves them where its table lists them.
import type { RoboteqClient } from "../../client/client.js";
import type { Config } from "../../config/config.js";
import { MOTOR_QUERIES } from "../../config/motor-entries.js";
import { realign } from "../../protocol/value.js";
import { InvalidRequestError } from "../../roboteq/errors.js";
import { CAUSE_TEXTS, STATE_NAMES } from "../../roboteq/motor-states.js";
import { type Reference, referenceTo, splitReference } from "../../roboteq/reference.js";
import type { Register } from "../../roboteq/registers.js";
import type { Reading } from "../../roboteq/values.js";
import type { ControllerOptions } from "./options.js";

export const WHERE_TO_FIND =
  'STATE and CAUSE are the bridge\'s, and have an address only in its table. List them in table.read, as in "STATE:1", ' +
  'and "roboteq-bridge table" gives their addresses.';

export const findMotorQuery = (name: string): Register | undefined =>
  MOTOR_QUERIES.find((query) => query.name === name.toUpperCase());

/** What each value means, by value. Undefined for other registers. */
export function valueNamesOf({ name }: Register): readonly string[] | undefined {
  if (name === "STATE") return STATE_NAMES;
  if (name !== "CAUSE") return undefined;
  return CAUSE_TEXTS.map((text) => text.replace(/^of /, "") || "none yet");
}

/** In `table.read`, or -1. */
export const placeInTable = ({ table, bus }: Config, unit: number, address: number): number =>
  table.read.findIndex((entry) => entry.address === address && (entry.unit ?? bus.defaultUnit) === unit);

/** The client applies the controller's byte order, which the table does not follow. */
export async function readPlace(
  client: RoboteqClient,
  place: number,
  { bridge, alignment }: ControllerOptions,
  signal?: AbortSignal,
): Promise<number> {
  return realign(await client.readAddress(2 * place, { unit: bridge!.bus.ownUnit, signal }), alignment);
}

/** Undefined for any other query. */
export function parseMotorQuery(text: string, { bridge, unit: usualUnit }: ControllerOptions): Reference | undefined {
  const { unit, name, index = 0 } = splitReference(text);
  const register = findMotorQuery(name);
  if (!register) return undefined;
  const query = referenceTo(unit, register, index);
  if (bridge && index <= register.index.last && placeInTable(bridge, unit ?? usualUnit, query.address) >= 0)
    return query;
  const why = bridge
    ? `The file's table.read has no ${query.label}.`
    : `To read ${query.label}, give that bridge's file with --config.`;
  throw new InvalidRequestError(`${why} ${WHERE_TO_FIND}`);
}

export async function readMotorQuery(
  client: RoboteqClient,
  { unit, address, register, label }: Reference,
  options: ControllerOptions,
  signal?: AbortSignal,
): Promise<Reading> {
  const raw = await readPlace(client, placeInTable(options.bridge!, unit ?? options.unit, address), options, signal);
  const name = valueNamesOf(register)![raw];
  if (name) return { value: raw, unit: "", raw, text: `${raw} (${name})` };
  throw new InvalidRequestError(`${label} is not where the file has it: the bridge runs another table.`);
}
