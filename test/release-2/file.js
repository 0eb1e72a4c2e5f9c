// Release 2's frozen file, and what a bridge that runs it does on either platform.
import { readFileSync } from "node:fs";
import { COUNTERS, swapWords } from "../release-1/serving.js";
import { acknowledgement, CG, EX, MG, MS, QUERY, read, write } from "../support/frames.js";

export const FILE = readFileSync(new URL("version-2.json", import.meta.url), "utf8");
const OWN_UNIT = 200;
const SET_COUNTER = 0x60;

export const sent = (unit, address, value) => write(unit, address, swapWords(value));
const sorted = (messages) => messages.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));

/** `takeWrites` gives the commands that have been on the line since its last call. */
export async function checkRequests(t, { ask, takeWrites }) {
  const expect = async (request, ...frames) => {
    t.deepEqual(await ask(request), acknowledgement(request));
    t.deepEqual(sorted(takeWrites()), sorted(frames));
  };
  const stopsOf = (unit) => [sent(unit, MS, 1), sent(unit, MS, 2)];
  const block = (...values) => write(OWN_UNIT, 1000, ...values);
  const setpoints = (first, second) => [sent(3, CG + 1, first), sent(4, CG + 2, second)];
  // The stops are those of the start.
  await expect(block(500, -5, 0, 0, 0, 0), ...stopsOf(3), ...stopsOf(4), ...setpoints(500, -5));
  t.deepEqual((await ask(read(OWN_UNIT, 1000, 4))).slice(3), block(500, -5).slice(7));

  await expect(write(OWN_UNIT, 1004, 1, 0), ...stopsOf(3));
  await expect(block(2000, 0), ...setpoints(2000, 0));
  await expect(write(OWN_UNIT, 1012, 0), sent(3, SET_COUNTER + 1, 0));
  await expect(write(0, CG + 2, swapWords(7)), sent(3, CG + 2, 7));
  t.deepEqual((await ask(read(255, QUERY.V + 2))).slice(0, 3), [255, 4, 4]);
  t.deepEqual(await ask(write(OWN_UNIT, 1000, 500 << 16)), [OWN_UNIT, 0x90, 3]);

  // Alone, these two act on 0. The stops that the bridge adds around them are not this release's business.
  for (const [address, command] of Object.entries({ 1008: EX, 1010: MG })) {
    const request = write(OWN_UNIT, Number(address), 0);
    t.deepEqual(await ask(request), acknowledgement(request));
    const addresses = takeWrites().map(([, , high, low]) => (high << 8) | low);
    t.deepEqual(
      addresses.filter((one) => one !== MS),
      [command],
    );
  }
}

/** For a bridge whose client has driven unit 4. */
export async function checkStatus(t, { ask, status }, platform) {
  await ask(read(OWN_UNIT, 0, 6));
  const json = await status();
  t.like(json, {
    version: 1,
    bridge: { name: "rover-3", platform, lastRestart: null },
    serial: { baud: 57600, format: "8N1", up: true },
    clients: { connected: 1, max: 4, readOnly: false },
    failsafe: { action: "stop", timeoutMs: 60000 },
    units: [3, 4].map((unit) => ({ unit, state: "answering" })),
    table: [
      { name: "V:2", title: "Battery voltage", unit: 3, address: 0, symbol: "V", scale: 0.1, exception: null },
      { name: "4/A:1", title: "Unit 4: Motor 1 current", unit: 4, address: 2 },
    ],
  });
  t.like(
    json.leases.find(({ channel }) => channel === 2),
    { unit: 4, stopping: false },
  );
  t.deepEqual(json.pendingStops, []);
  t.deepEqual(Object.keys(json.counters).slice(0, COUNTERS.length), COUNTERS);
  const reply = Buffer.from(await ask(read(OWN_UNIT, 2000, 2 * COUNTERS.length)));
  const byAddress = Object.fromEntries(COUNTERS.map((name, i) => [name, reply.readUInt32BE(3 + 4 * i)]));
  t.like(byAddress, { requests: json.counters.requests + 1, refusals: 1, connections: 1, failsafeStops: 0 });
}
