// Reads a motor's STATE and CAUSE where the file's table has them.
import type { RoboteqClient } from "../../client/client.js";
import { CAUSE_ADDRESS, STATE_ADDRESS } from "../../gateway/settings.js";
import { realign } from "../../protocol/value.js";
import { STATE_NAMES } from "../../roboteq/motor-states.js";
import { asFailure } from "../controller/connect.js";
import type { ControllerOptions } from "../controller/options.js";
import type { Sighting, Witness } from "./sighting.js";

export function tableWitness(
  client: RoboteqClient,
  { bridge, unit, alignment }: ControllerOptions,
): Witness | undefined {
  if (!bridge) return undefined;
  const { table, bus } = bridge;
  const placeOf = (address: number): number =>
    table.read.findIndex((entry) => entry.address === address && (entry.unit ?? bus.defaultUnit) === unit);

  async function see(channel: number, signal: AbortSignal): Promise<Sighting> {
    // The client applies the controller's byte order, which the table does not follow.
    const read = async (place: number): Promise<number> =>
      place < 0 ? 0 : realign(await client.readAddress(2 * place, { unit: bus.ownUnit, signal }), alignment);
    const state = STATE_NAMES[await read(placeOf(STATE_ADDRESS + channel))];
    return { channel, state, cause: await read(placeOf(CAUSE_ADDRESS + channel)) };
  }

  return async (channels, signal) => {
    const listed = channels.filter((channel) => placeOf(STATE_ADDRESS + channel) >= 0);
    if (listed.length === 0) return undefined;
    const sightings = await Promise.all(listed.map((channel) => see(channel, signal))).catch((error: unknown) => {
      signal.throwIfAborted();
      asFailure(error);
      return undefined;
    });
    // The bridge may run another table than the file's.
    return sightings?.every(({ state }) => state) ? sightings : undefined;
  };
}
