// Reads a motor's STATE and CAUSE where the file's table has them.
import type { RoboteqClient } from "../../client/client.js";
import { CAUSE_ADDRESS, STATE_ADDRESS } from "../../gateway/settings.js";
import { STATE_NAMES } from "../../roboteq/motor-states.js";
import { asFailure } from "../controller/connect.js";
import { placeInTable, readPlace } from "../controller/motor-queries.js";
import type { ControllerOptions } from "../controller/options.js";
import type { Sighting, Witness } from "./sighting.js";

export function tableWitness(client: RoboteqClient, options: ControllerOptions): Witness | undefined {
  const { bridge, unit } = options;
  if (!bridge) return undefined;
  const placeOf = (address: number): number => placeInTable(bridge, unit, address);

  async function see(channel: number, signal: AbortSignal): Promise<Sighting> {
    const read = async (place: number): Promise<number> => (place < 0 ? 0 : readPlace(client, place, options, signal));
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
