// Reads a motor's lease, and the event that ended it, from the status page.
import { defaultConfig } from "../../config/config.js";
import { EVENT_NAMES } from "../../gateway/events.js";
import { fetchStatus, type Status } from "../../provision/network/fetch-status.js";
import { parseTarget } from "../../roboteq/target.js";
import { platformOf } from "../controller/from-file.js";
import type { ControllerOptions } from "../controller/options.js";
import type { Sighting, Witness } from "./sighting.js";

const CAUSES: Partial<Record<(typeof EVENT_NAMES)[number], number>> = {
  driverSilent: 2,
  motionFailed: 3,
  networkAbandoned: 4,
  stopGarbled: 5,
  clientStopped: 5,
  emergencyStopped: 6,
  released: 7,
  controllerLost: 8,
};
/** In an event's detail, bit 0 is EX, which stops every channel. */
const EVERY_CHANNEL = 1;

function see({ leases = [], events = [] }: Status, unit: number, channel: number, sinceSeconds: number): Sighting {
  const lease = leases.find((one) => one.unit === unit && one.channel === channel);
  if (lease && !lease.stopping) return { channel, state: "driven", cause: 0 };
  const causes = events
    .filter((event) => [unit, 0].includes(event.unit) && event.detail & (EVERY_CHANNEL | (1 << channel)))
    .flatMap(({ code, atSeconds }) => (atSeconds >= sinceSeconds && CAUSES[EVENT_NAMES[code]]) || []);
  return { channel, state: lease ? "stopping" : "no lease", cause: causes[0] ?? 0 };
}

/** Only where the Modbus port is the file's or the default: on any other, the page could be another bridge's. */
export function pageWitness({ target, bridge, unit }: ControllerOptions): Witness | undefined {
  const place = parseTarget(target);
  if (place.mode === "ascii") return undefined;
  const { tcp, rtuOverTcp, http } = (bridge ?? defaultConfig(platformOf(place))).listen;
  if (http === null || ![tcp, rtuOverTcp].includes(place.port)) return undefined;

  let lastSeconds: number | undefined;
  let keepsLeases = false;
  return async (channels, signal) => {
    const status = await fetchStatus(place.host, http, signal);
    if (!status) return undefined;
    const sinceSeconds = lastSeconds ?? status.counters.uptimeSeconds - 1;
    lastSeconds = status.counters.uptimeSeconds;
    keepsLeases ||= status.failsafe?.action !== "off" || Boolean(status.leases?.length);
    return keepsLeases ? channels.map((channel) => see(status, unit, channel, sinceSeconds)) : undefined;
  };
}
