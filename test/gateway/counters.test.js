import test from "ava";
import { asciiFrame, CG, EX, PR, QUERY, read, rtuFrame, valueReply, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { forEach, rule } from "../support/rules.js";

const VOLTS = read(1, QUERY.V + 2);
const FROM_2000 = [
  ...["requests", "replies", "timeouts", "retries", "badChecksums", "noise", "lateReplies", "refusals", "evictions"],
  ...["failsafeStops", "uptimeSeconds", "cancelled", "connections", "framesSent", "echoes"],
];

function readCounters(client) {
  const bytes = Buffer.from(
    client
      .send(read(247, 2000, 30))
      .take()
      .at(-1),
  );
  return Object.fromEntries(FROM_2000.map((name, i) => [name, bytes.readUInt32BE(3 + 4 * i)]));
}

/** Each event, with all that it adds to the counters. */
const EVENTS = [
  [{ requests: 1, replies: 1, framesSent: 1 }, (rig, client) => (client.send(VOLTS), rig.answer())],
  [{ requests: 1, replies: 1, refusals: 1 }, (rig, client) => client.send(read(250, 0))],
  [{ requests: 1, framesSent: 1 }, (rig, client) => client.send(write(0, EX, 1))],
  [
    { requests: 1, replies: 1, framesSent: 2, timeouts: 2, retries: 1, cancelled: 1 },
    (rig, client) => (client.send(VOLTS), rig.advance(900)),
  ],
  [
    { requests: 1, replies: 1, framesSent: 1, timeouts: 1, lateReplies: 1 },
    (rig, client) => (client.send(read(1, QUERY.CR + 1)), rig.timeOut(), rig.hear(valueReply(1, 5))),
  ],
  [{ badChecksums: 1 }, (rig) => rig.hear(asciiFrame(valueReply(1, 5)).replace("05", "06"))],
  [{ badChecksums: 1 }, (rig, client) => client.sendBytes(rtuFrame(VOLTS).with(3, 0))],
  [{ noise: 2 }, (rig) => (rig.hear("Starting\r"), rig.hear(valueReply(1, 5)))],
  [{ requests: 1, framesSent: 1, echoes: 1, noise: 1 }, (rig, client) => (client.send(VOLTS), rig.hear(VOLTS))],
  [{ connections: 2, evictions: 1 }, (rig) => (rig.connect(), rig.connect())],
  [{ uptimeSeconds: 60, evictions: 1 }, (rig) => rig.advance(60500)],
  [
    { requests: 1, replies: 1, framesSent: 3, failsafeStops: 1, uptimeSeconds: 1 },
    (rig, client) => (client.send(write(1, CG + 1, 0)), rig.answer(), rig.advance(1000), rig.hear([1, 0x90, 4])),
  ],
  [
    { requests: 3, replies: 3, framesSent: 2, cancelled: 1 },
    (rig, client) => (client.send(VOLTS, write(1, PR + 1, 5), write(1, EX, 1)), rig.drain()),
  ],
];

rule("each event moves its own counters and no other", (t, open) => {
  forEach(t, EVENTS, ([expected, cause]) => {
    const rig = open({ listen: { maxClients: 2, idleMs: 60000 } });
    const client = rig.connect("rtu").send(read(247, 2000));
    const before = rig.counters;
    cause(rig, client);
    const changes = Object.entries(rig.counters).map(([name, count]) => [name, count - before[name]]);
    t.deepEqual(Object.fromEntries(changes.filter(([, change]) => change)), expected);
  });
});

rule("counter i is at 2000 + 2i, high word first in any alignment", (t, open) => {
  const rig = open({ controller: { alignment: 3 }, listen: { idleMs: 60000 } });
  EVENTS.forEach(([, cause], i) => {
    for (let times = 0; times <= i; times++) {
      const client = rig.connect("rtu").send(read(247, 2000));
      cause(rig, client);
      rig.drain();
      rig.play(2000);
      rig.connect().send(VOLTS, read(1, QUERY.CR + 1));
      rig.play(60);
    }
  });
  const client = rig.connect();
  const served = readCounters(client);
  t.deepEqual({ ...served, replies: served.replies + 1 }, rig.counters);
  t.deepEqual(
    FROM_2000.filter((name) => !served[name]),
    [],
  );
  t.deepEqual(client.send(read(247, 2025, 1, 3)).take(), [[247, 3, 2, 0, served.connections]]);
});

test("counters run on past 31 bits and wrap at 32", (t) => {
  forEach(t, [2 ** 30 - 1, 2 ** 31 - 1, 2 ** 32 - 1], (countersAt) => {
    const rig = new Rig({}, { countersAt });
    const client = rig.connect().send(VOLTS);
    rig.answer();
    rig.advance(2500);
    const after = (count) => (countersAt + count) % 2 ** 32;
    t.like(readCounters(client), { requests: after(2), replies: after(1), uptimeSeconds: after(2), noise: after(0) });
  });
});
