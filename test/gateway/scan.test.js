// With table.maxAgeMs, table reads are answered from the scan's readings.
import test from "ava";
import { CLOCK_PERIOD_MS } from "../support/bridges.js";
import { CG, EX, exceptionReply, QUERY, read, valueReply, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { forEach, rule } from "../support/rules.js";

const SWEEP = ["1/VAR:1", "1/VAR:2", "2/VAR:3"];
const table = { read: SWEEP, maxAgeMs: 400 };
const ALL = read(247, 0, 6);

/** A client whose first read has set the scan going. Its first sweep has found 1, 2 and 3. */
function scanning(rig) {
  const client = rig.connect().send(ALL);
  for (const value of [7, 8, 9, 1, 2, 3]) rig.answer(value);
  rig.sent();
  client.take();
  return client;
}

rule("nothing is scanned until the table is read, and that read fetches its own values", (t, open) => {
  const rig = open({ table });
  t.deepEqual(rig.play(20_000), []);
  const client = rig.connect().send(read(247, 2, 2));
  rig.answer(-5);
  t.deepEqual([client.take(), rig.drain()], [[valueReply(247, -5)], ["1/VAR:2", ...SWEEP]]);
});

rule("a read is answered at once from memory, at any offset, while the bus is busy", (t, open) => {
  forEach(t, [0, 3], (alignment) => {
    const rig = open({ table, controller: { alignment } });
    const client = scanning(rig);
    rig.occupy();
    client.send(ALL, read(247, 1, 4, 3));
    t.deepEqual(client.take(), [valueReply(247, 1, 2, 3), [247, 3, 8, 0, 1, 0, 0, 0, 2, 0, 0]]);
    t.deepEqual(rig.sent(), []);
  });
});

rule("a sweep begins every half of maxAgeMs, until nobody has asked for 10 s", (t, open) => {
  const rig = open({ table });
  const client = scanning(rig);
  rig.play(1000);
  t.deepEqual(rig.timesOf("1/VAR:1").slice(1), [0, 200, 400, 600, 800, 1000]);
  client.send(ALL);
  rig.play(30_000);
  t.is(rig.timesOf("1/VAR:1").at(-1), 10_800);
});

rule("a value of maxAgeMs is served, and an older one is read again first", (t, open) => {
  const rig = open({ table, bus: { timeoutMs: 5000 } });
  const client = scanning(rig);
  rig.occupy();
  rig.advance(400);
  t.deepEqual(client.send(ALL).take(), [valueReply(247, 1, 2, 3)]);
  rig.advance(1);
  t.deepEqual(client.send(read(247, 2, 4)).take(), []);
  for (const value of [0, 20, 30]) rig.answer(value);
  t.deepEqual(client.take(), [valueReply(247, 20, 30)]);
});

rule("a value's age counts up to the read's arrival, so a table that is slow to sweep is only slow", (t, open) => {
  const rig = open({ table: { ...table, maxAgeMs: 10 } });
  const client = rig.connect().send(ALL);
  rig.play(100);
  t.deepEqual([client.replies[0].at, client.outcomes()], [12, ["ok"]]);
  client.send(read(247, 0, 4));
  rig.play(20);
  t.deepEqual(client.outcomes(), ["ok"]);
});

rule("an entry that has failed is not served from before, and fails only the reads that touch it", (t, open) => {
  const rig = open({ table });
  const client = scanning(rig);
  rig.play(220, (frame) => frame !== "1/VAR:2" || 4);
  t.deepEqual(client.send(read(247, 0, 2), read(247, 4, 2), ALL).outcomes(), ["ok", "ok"]);
  t.deepEqual(rig.sent(), ["1/VAR:2"]);
  rig.hear(exceptionReply(rig.lastFrame, 4));
  t.deepEqual(client.outcomes(), ["04"]);
});

rule("a lost frame of the scan costs a client no exception", (t, open) => {
  const rig = open({ table });
  const client = scanning(rig);
  rig.advance(200);
  rig.timeOut();
  client.send(ALL);
  rig.play(200);
  t.deepEqual(client.outcomes(), ["ok"]);
});

rule("the scan gives way to every client, and then goes on where it was", (t, open) => {
  const rig = open({ table });
  const client = scanning(rig);
  rig.advance(200);
  client.send(write(1, CG + 1, 5), read(1, QUERY.FF), write(2, EX, 1));
  t.deepEqual(rig.drain(), ["1/VAR:1", "2/EX=1", "1/CG:1=5", "1/FF", "1/VAR:2", "2/VAR:3"]);
});

rule("the scan renews no lease, and a read from memory does", (t, open) => {
  const rig = open({ table });
  const client = scanning(rig).send(write(1, CG + 1, 5));
  rig.play(3000, undefined, (ms) => ms === 850 && client.send(ALL));
  t.deepEqual(rig.timesOf("1/MS=1"), [1850]);
});

rule("a dead unit's entries cost the scan only its probes, and the others stay fresh", (t, open) => {
  const dead = Array.from({ length: 20 }, (_, i) => `9/VAR:${i + 1}`);
  const rig = open({ table: { read: ["1/VAR:1", ...dead, "1/VAR:2"], maxAgeMs: 1000 } });
  const client = rig.connect();
  const play = (ms) =>
    rig.play(
      ms,
      (frame) => frame[0] === "1",
      (at) => at % 500 || client.send(read(247, 42, 2)),
    );
  play(5000);
  client.take();
  t.deepEqual(new Set(play(5000)), new Set(["1/VAR:1", "1/VAR:2", "9/FF"]));
  t.deepEqual(client.outcomes(), Array(10).fill("ok"));
});

rule("the scan ends when the network is lost", (t, open) => {
  const rig = open({ table });
  scanning(rig);
  rig.advance(200);
  rig.bridge.abandon();
  t.deepEqual(rig.play(5000), ["1/VAR:1"]);
});

test("a reading does not look new when the clock has come round", (t) => {
  const rig = new Rig({ table });
  const client = scanning(rig);
  rig.bridge.abandon();
  for (let left = CLOCK_PERIOD_MS; left > 0; left -= 3_600_000) rig.advance(Math.min(left, 3_600_000));
  t.deepEqual([rig.connect().send(ALL).take(), client.isClosed, rig.sent()], [[], true, ["1/VAR:1"]]);
});

test("a sweep for the status page takes turns with reads, but not with writes", (t) => {
  const rig = new Rig({ table: { read: SWEEP } });
  const client = rig.occupy(1).send(write(1, CG + 1, 5), write(1, CG + 2, 5));
  rig.connect().send(...Array(4).fill(read(1, QUERY.FF)));
  rig.bridge.sweep();
  const frames = ["1/CG:1=5", "1/CG:2=5", "1/VAR:1", "1/FF", "1/VAR:2", "1/FF", "2/VAR:3", "1/FF", "1/FF"];
  const vitals = ["1/FF", "1/V:2", "2/FF", "2/V:2"];
  t.deepEqual(
    [rig.drain(), client.outcomes()],
    [
      [...frames, ...vitals],
      ["ok", "ok", "ok"],
    ],
  );
});

test("a sweep and a driver that take turns leave a reader its own", (t) => {
  const rig = new Rig({ table: { read: SWEEP } });
  const driver = rig.connect();
  rig.bridge.sweep();
  rig.connect().send(read(1, QUERY.FF));
  for (let frames = 0; frames < 3; frames++) {
    if (rig.lastFrame[1] === 4) driver.send(write(1, CG + 1, 5));
    rig.answer();
  }
  t.deepEqual(rig.sent().slice(0, 3), ["1/VAR:1", "1/CG:1=5", "1/FF"]);
});
