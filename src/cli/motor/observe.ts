import type { RoboteqClient } from "../../client/client.js";
import { pause } from "../controller/interrupt.js";
import type { ControllerOptions } from "../controller/options.js";
import { pageWitness } from "./page-witness.js";
import type { Sighting } from "./sighting.js";
import { tableWitness } from "./table-witness.js";

const TABLE_PAUSE_MS = 100;
/** Each look costs a sweep of the table, and a board serves one browser at a time. */
const PAGE_PAUSE_MS = 500;

/**
 * Looks at motors again and again: through the table while that works, and then on the status page. A look that shows
 * nothing gives an empty list. It ends if there is nothing left to look at.
 */
export async function* observe(
  client: RoboteqClient,
  options: ControllerOptions,
  channels: readonly number[],
  signal: AbortSignal,
): AsyncGenerator<Sighting[]> {
  const [table, page] = [tableWitness(client, options), pageWitness(options)];
  for (let seen; (seen = await table?.(channels, signal)); await pause(TABLE_PAUSE_MS, signal)) yield seen;
  for (; page; await pause(PAGE_PAUSE_MS, signal)) yield (await page(channels, signal)) ?? [];
}
