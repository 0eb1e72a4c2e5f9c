import { CG, EX, MS, PR, QUERY, read, VAR, write } from "../support/frames.js";
import { forEach, rule } from "../support/rules.js";

const units = (count, first = 1) => Array.from({ length: count }, (_, i) => first + i);

/** Holds the bus, and fills the stop queue with an MS for each of units 101 and up. */
function fillStopQueue(rig) {
  rig.occupy();
  const filling = units(rig.settings.stopCapacity, 101);
  const client = rig.connect().send(...filling.map((unit) => write(unit, MS, 1)));
  return { client, stops: filling.map((unit) => `${unit}/MS=1`) };
}

function leaseEveryEntry(rig) {
  const client = rig.connect();
  for (const unit of units(rig.settings.leaseCapacity)) {
    client.send(write(unit, CG + 1, 5));
    rig.drain();
  }
  return client;
}

rule("a stop that finds the stop queue full gets 05, cancels, and goes out as EX before anything else", (t, open) => {
  forEach(t, [write(1, MS, 1), write(255, EX, 1), write(247, 1000, 1)], (stop) => {
    const rig = open({ table: { write: ["MS"] } });
    const { client, stops } = fillStopQueue(rig);
    const other = rig.connect("rtu").send(write(1, PR + 1, 5), stop, read(1, QUERY.FF));
    t.deepEqual(rig.drain(), [...stops, "1/EX=1", "1/FF"]);
    t.deepEqual(other.outcomes(), ["06", "05", "ok"]);
    t.deepEqual(client.outcomes(), Array(stops.length).fill("ok"));
  });
});

rule("with the stop queue full, an identical waiting stop stands for a new one", (t, open) => {
  const rig = open();
  const { client, stops } = fillStopQueue(rig);
  t.deepEqual(client.send(write(101, MS, 1)).outcomes(), ["05"]);
  t.deepEqual(rig.drain(), stops);
});

rule("a broadcast stop that finds the stop queue full goes out unanswered", (t, open) => {
  const rig = open();
  const { stops } = fillStopQueue(rig);
  const client = rig.connect().send(write(0, EX, 1));
  t.deepEqual(rig.drain(), [...stops, "0/EX=1"]);
  t.deepEqual(client.replies, []);
});

rule("a client that keeps the stop queue full does not hold off the fail-safe", (t, open) => {
  const rig = open();
  rig.connect().send(write(1, CG + 1, 5));
  rig.drain();
  rig.advance(900);
  const { client, stops } = fillStopQueue(rig);
  rig.advance(100);
  for (let i = 0; i <= stops.length; i++) {
    rig.answer();
    client.send(write(101, MS, 1), write(101, MS, 1));
  }
  t.deepEqual(rig.sent(), [...stops, "1/MS=1"]);
});

rule("a stop that gives way on a full RTU queue gets 05, and still goes", (t, open) => {
  const rig = open();
  rig.occupy();
  const client = rig.connect("rtu").send(write(1, EX, 1), ...Array(8).fill(read(1, QUERY.FF)));
  t.deepEqual(client.outcomes(), ["05"]);
  t.is(rig.drain()[0], "1/EX=1");
  t.is(client.replies.length, 8);
});

rule("motion that the fail-safe could not watch gets 06, until a lease ends", (t, open) => {
  const rig = open();
  const client = leaseEveryEntry(rig);
  t.deepEqual(client.outcomes(), Array(rig.settings.leaseCapacity).fill("ok"));
  client.send(write(1, CG + 2, 5), write(0, CG + 1, 5), write(1, CG + 1, 6));
  t.deepEqual(rig.drain(), ["1/CG:1=6"]);
  client.send(write(2, MS, 1), write(1, CG + 2, 5));
  t.deepEqual(rig.drain(), ["2/MS=1", "1/CG:2=5"]);
  t.deepEqual(client.outcomes(), ["06", "ok", "ok", "ok"]);
});

rule("more leases than the stop queue holds are all stopped, before anything else", (t, open) => {
  const rig = open();
  leaseEveryEntry(rig);
  rig.bridge.abandon();
  rig.connect().send(read(1, QUERY.FF));
  t.deepEqual(rig.drain(), [...units(rig.settings.leaseCapacity).map((unit) => `${unit}/MS=1`), "1/FF"]);
  t.true(rig.bridge.isSettled());
});

rule("a lease that runs out while the stop queue is full cancels waiting motion at once", (t, open) => {
  const rig = open();
  rig.connect().send(write(1, CG + 1, 5));
  rig.drain();
  rig.advance(900);
  rig.occupy();
  rig.connect().send(...Array(rig.settings.stopCapacity).fill(write(1, EX, 1)));
  const late = rig.connect().send(write(1, CG + 1, 6));
  rig.advance(100);
  rig.drain();
  t.deepEqual(late.outcomes(), ["06"]);
});

rule("stops for a silent unit that come faster than they time out do not pile up ahead of others", (t, open) => {
  const rig = open();
  const client = rig.connect();
  for (let i = 0; i < 300; i++) {
    client.send(write(2, MS, 1));
    rig.advance(100);
  }
  t.deepEqual([...new Set(client.outcomes())].sort(), ["05", "0B"]);
  rig.sent();
  client.send(write(1, MS, 1));
  rig.advance(5 * 255);
  t.true(rig.sent().includes("1/MS=1"));
});

rule("a burst of stops for a silent unit holds up another unit's for two transactions", (t, open) => {
  const rig = open();
  const burst = rig.connect().send(...Array(10).fill(write(2, MS, 1)));
  const live = rig.connect().send(write(1, EX, 1));
  rig.timeOut();
  rig.timeOut();
  t.deepEqual(rig.sent(), ["2/MS=1", "2/MS=1", "1/EX=1"]);
  rig.answer();
  t.deepEqual(live.outcomes(), ["ok"]);
  t.deepEqual(burst.outcomes(), [...Array(8).fill("05"), "0B"]);
});

rule("a write does not wait for ever behind a guard that unanswered stops keep up", (t, open) => {
  const rig = open({ bus: { retries: 0, guardMs: 1000 } });
  const [stopper, writer] = [rig.connect(), rig.connect()];
  stopper.send(write(1, EX, 1));
  writer.send(write(1, VAR + 1, 7));
  for (let i = 0; i < 25 && writer.replies.length === 0; i++) {
    rig.timeOut();
    // An answered read keeps the unit alive.
    stopper.send(read(1, QUERY.V + 2), write(1, EX, 1));
    rig.answer();
  }
  t.deepEqual(writer.outcomes(), ["06"]);
  t.false(rig.sent().includes("1/VAR:1=7"));
});

rule("each of many dead units that are polled in a fixed order gets its probe", (t, open) => {
  const rig = open({ bus: { retries: 0, probeMs: 100, timeoutMs: 10, guardMs: 0 } });
  const client = rig.connect();
  const pollAll = () => units(12).forEach((unit) => (client.send(read(unit, QUERY.V + 2)), rig.advance(30)));
  for (let round = 0; round < 5; round++) pollAll();
  rig.sent();
  for (let round = 0; round < 8; round++) pollAll();
  t.is(new Set(rig.sent().filter((frame) => frame.endsWith("/FF"))).size, 12);
});
