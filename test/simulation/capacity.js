// Every slot and buffer is free again: the gateway takes as much at once as a new one would.
import { CG, MS, QUERY, read } from "../support/frames.js";
import { directRequest, newStep } from "./request.js";
import { Violation } from "./violation.js";

/** No run uses the units from this one up, so none of them is dead or guarded. */
const FRESH_UNIT = 10;
/** A computer has room for more than there are units. */
const MOST_LEASES = 32;

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

function expectAll(what, expected, outcomes) {
  const count = outcomes.filter((outcome) => outcome === "ok").length;
  if (count !== expected || outcomes.length !== expected)
    throw new Violation("all free", `there was room for ${count} of ${expected} ${what}`);
}

/** Takes a Rig around a gateway whose clients have all closed. */
export function checkCapacity(
  rig,
  { maxClients, queueLength, leaseCapacity, arming, hasZeros, mixed, alignment, pauseMs },
) {
  if (!rig.bridge.isSettled()) throw new Violation("all free", "a lease or a stop is left");
  const drain = () => {
    do rig.advance(pauseMs && pauseMs + 1);
    while (rig.drain().length);
  };
  const { evictions } = rig.counters;
  const clients = times(maxClients, (i) => rig.connect(i & 1 ? "rtu" : "tcp"));
  if (rig.counters.evictions !== evictions || clients.some(({ isRefused }) => isRefused))
    throw new Violation("all free", `there was no room for ${maxClients} clients`);

  for (const client of clients) client.send(...times(queueLength, () => read(FRESH_UNIT, QUERY.FF)));
  drain();
  for (const client of clients) expectAll("requests", queueLength, client.outcomes());

  const [client] = clients;
  const leases = Math.min(leaseCapacity, MOST_LEASES);
  const command = (...step) => {
    client.send(directRequest(newStep(...step), { alignment }).message);
    drain();
    return client.outcomes()[0];
  };
  const outcomes = times(leases, (i) => {
    const [unit, channel] = [FRESH_UNIT + (i >> 1), 1 + (i & 1)];
    // One MS arms both channels of a mixed controller, and a second would stop the first.
    if (arming && hasZeros) command(unit, CG + channel, 0);
    else if (arming && (channel === 1 || !mixed)) command(unit, MS, channel);
    return command(unit, CG + channel, 1);
  });
  expectAll("leases", leases, outcomes);
}
