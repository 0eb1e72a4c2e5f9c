// Every slot and buffer is free again: the gateway takes as much at once as a new one would.
import { CG, MS, QUERY, read, write } from "../../support/frames.js";
import { Violation } from "../violation.js";

const MAX_WAITING = 8;
/** No run uses the units from this one up, so none of them is dead or guarded. */
const FRESH_UNIT = 10;

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

function expectAll(what, expected, outcomes) {
  const count = outcomes.filter((outcome) => outcome === "ok").length;
  if (count !== expected || outcomes.length !== expected)
    throw new Violation("all free", `there was room for ${count} of ${expected} ${what}`);
}

/** Takes a Rig around a gateway whose clients have all closed. */
export function checkCapacity(rig, { maxClients, stopCapacity, leaseCapacity }) {
  if (!rig.bridge.isSettled()) throw new Violation("all free", "a lease or a stop is left");
  const { evictions } = rig.counters;
  const clients = times(maxClients, (i) => rig.connect(i & 1 ? "rtu" : "tcp"));
  if (rig.counters.evictions !== evictions || clients.some(({ isRefused }) => isRefused))
    throw new Violation("all free", `there was no room for ${maxClients} clients`);

  for (const client of clients) client.send(...times(MAX_WAITING, () => read(FRESH_UNIT, QUERY.FF)));
  rig.drain();
  for (const client of clients) expectAll("requests", MAX_WAITING, client.outcomes());

  const [client] = clients;
  client.send(...times(stopCapacity, () => write(FRESH_UNIT, MS, 1)));
  rig.drain();
  expectAll("stops", stopCapacity, client.outcomes());

  for (let i = 0; i < leaseCapacity; i++) {
    client.send(write(FRESH_UNIT + (i >> 4), CG + 1 + (i & 15), 0));
    rig.drain();
  }
  expectAll("leases", leaseCapacity, client.outcomes());
}
