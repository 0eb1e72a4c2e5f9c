import type { RoboteqClient } from "../../client/client.js";
import { CHANNEL, ENCODER } from "../../roboteq/definition.js";
import { InvalidRequestError, type RoboteqError } from "../../roboteq/errors.js";
import { parseReference, type Reference } from "../../roboteq/reference.js";
import { findRegister, type QueryName, type Register } from "../../roboteq/registers.js";
import type { Reading } from "../../roboteq/values.js";
import { describeMisfit, seeAlignment } from "./check.js";
import { asFailure } from "./connect.js";
import { findMotorQuery, parseMotorQuery, readMotorQuery } from "./motor-queries.js";
import type { ControllerOptions } from "./options.js";

/** A query with its reading, or with the reason why it has none. */
export interface Outcome {
  readonly query: Reference;
  readonly reading?: Reading;
  readonly error?: RoboteqError;
}

/** How many indexes a name without one stands for. None where only the model says how many it has. */
function countOf({ name, index }: Register, channels: number): number {
  if (name === "V" || name === "FIN") return index.last;
  return index === CHANNEL || index === ENCODER ? channels : 0;
}

/** "V" is all three voltages, and "A" the current of each motor. */
export function parseQueries(names: readonly string[], options: ControllerOptions): Reference[] {
  const { profile, channels = 2 } = options;
  return names.flatMap((name) => {
    const bareName = name.split("/").at(-1)!.trim();
    const register = findRegister("query", bareName, profile) ?? findMotorQuery(bareName);
    const spelledOut = Array.from({ length: register ? countOf(register, channels) : 0 }, (_, i) => `${name}:${i + 1}`);
    return (spelledOut.length > 0 ? spelledOut : [name]).map(
      (text) => parseMotorQuery(text, options) ?? parseReference("query", text, profile),
    );
  });
}

/** Reads each query in turn, whatever becomes of the others. `outcomes` grows as they come. */
export type Sampler = (queries: readonly Reference[], outcomes?: Outcome[]) => Promise<Outcome[]>;

/** A value in the wrong byte order is no value: the battery would read 0 V, and a fault as none. */
export function sampler(client: RoboteqClient, options: ControllerOptions, signal?: AbortSignal): Sampler {
  const checked = new Set<number>();

  async function read(query: Reference): Promise<Reading> {
    const { register, index, unit = options.unit } = query;
    if (findMotorQuery(register.name)) return readMotorQuery(client, query, options, signal);
    const reading = await client.read(register.name as QueryName, index, { unit, signal });
    if (checked.has(unit)) return reading;
    const seen = await seeAlignment(client, { ...options, unit }, signal);
    if (seen !== undefined && seen !== options.alignment) {
      throw new InvalidRequestError(describeMisfit({ ...options, unit }, seen));
    }
    checked.add(unit);
    return reading;
  }

  return async (queries, outcomes = []) => {
    for (const query of queries) {
      try {
        outcomes.push({ query, reading: await read(query) });
      } catch (error) {
        outcomes.push({ query, error: asFailure(error) });
      }
    }
    return outcomes;
  };
}
