import { acknowledgement, EX, long, read, valueReply, write } from "../support/frames.js";
import { forEach, rule } from "../support/rules.js";

const table = { read: ["V:2", "2/A:1", "VAR:1", "FF"], write: ["CG:1", "2/CG:2", "VAR:1", "MS", "2/EX"] };
const FRAMINGS = ["tcp", "rtu"];

rule("a table read gives each value high word first, cut to its width and sign-extended", (t, open) => {
  forEach(t, [0, 1, 2, 3], (alignment) => {
    const rig = open({ table, controller: { alignment } });
    forEach(t, FRAMINGS, (framing) => {
      const client = rig.connect(framing).send(read(247, 0, 8));
      for (const value of [0xffff8001, 0x0000ff9c, 0x89abcdef, 0x0110]) rig.answer(value);
      t.deepEqual(rig.sent(), ["1/V:2", "2/A:1", "1/VAR:1", "1/FF"]);
      t.deepEqual(client.take(), [valueReply(247, 0x8001, -100, 0x89abcdef, 0x0110)]);
    });
  });
});

rule("any offset and count fetch just the entries touched, afresh", (t, open) => {
  const rig = open({ table: { read: ["VAR:1", "VAR:2", "VAR:3"] }, bus: { ownUnit: 100 } });
  let value = 0x01020304;
  forEach(t, FRAMINGS, (framing) => {
    const client = rig.connect(framing);
    for (let from = 0; from < 6; from++) {
      for (let to = from + 1; to <= 6; to++) {
        const code = 3 + (to & 1);
        const touched = [0, 1, 2].filter((i) => 2 * i < to && 2 * i + 2 > from);
        client.send(read(100, from, to - from, code));
        const bytes = touched.flatMap(() => (rig.answer((value += 0x01010101)), long(value)));
        const wanted = bytes.slice(2 * (from & 1)).slice(0, 2 * (to - from));
        t.deepEqual(client.take(), [[100, code, wanted.length, ...wanted]]);
        t.deepEqual(
          rig.sent(),
          touched.map((i) => `1/VAR:${i + 1}`),
        );
      }
    }
  });
});

rule("the longest read and the longest write fit", (t, open) => {
  const values = Array.from({ length: 63 }, (_, i) => 0x01000001 * i);
  const rig = open({ table: { read: Array(200).fill("VAR:1"), write: Array(61).fill("VAR:1") } });
  forEach(t, FRAMINGS, (framing) => {
    const client = rig.connect(framing).send(read(247, 275, 125));
    values.forEach((value) => rig.answer(value));
    t.deepEqual(client.take(), [[247, 4, 250, ...values.flatMap(long).slice(2)]]);
    rig.sent();
    client.send(write(247, 1000, ...values.slice(2)));
    t.deepEqual(
      rig.drain(),
      values.slice(2).map((value) => `1/VAR:1=${value}`),
    );
  });
});

rule("table reads take turns entry by entry, and each gets values from after its arrival", (t, open) => {
  const rig = open({ table: { read: ["VAR:1", "VAR:2"] } });
  const clients = FRAMINGS.map((framing) => rig.connect(framing).send(read(247, 0, 4)));
  for (const value of [1, 2, 3, 4]) rig.answer(value);
  t.deepEqual(clients[0].take(), [valueReply(247, 2, 3)]);
  t.deepEqual(clients[1].take(), [valueReply(247, 2, 4)]);
});

rule("a stop comes between a table read's entries", (t, open) => {
  const rig = open({ table });
  rig.connect().send(read(247, 0, 4), write(1, EX, 1));
  t.deepEqual(rig.drain(), ["1/V:2", "1/EX=1", "2/A:1"]);
});

rule("each entry has its own retries", (t, open) => {
  const rig = open({ table, bus: { answerMs: null } });
  const client = rig.connect().send(read(247, 0, 4));
  for (const value of [1, 2]) {
    rig.timeOut();
    rig.hear(valueReply(rig.lastFrame[0], 666));
    rig.awaitFrame();
    rig.answer(value);
  }
  t.deepEqual(client.take(), [valueReply(247, 1, 2)]);
});

rule(
  "an entry that fails gives the request its exception, and ends a read but only its own unit's writes",
  (t, open) => {
    const failures = { "0B": (rig) => rig.timeOut(), "04": (rig) => rig.hear([2, rig.lastFrame[1] | 0x80, 4]) };
    forEach(t, Object.entries(failures), ([exception, fail]) => {
      const framesOf = (request) => {
        const rig = open({ table, bus: { retries: 0 } });
        const client = rig.connect().send(request);
        rig.answer();
        fail(rig);
        const frames = rig.play(10);
        t.deepEqual(client.outcomes(), [exception]);
        return frames;
      };
      t.deepEqual(framesOf(read(247, 0, 8)), ["1/V:2", "2/A:1"]);
      t.deepEqual(framesOf(write(247, 1000, 1, 2, 3)), ["1/CG:1=1", "2/CG:2=2", "1/VAR:1=3"]);
    });
  },
);

rule("a table write goes out in order, in the controller's alignment", (t, open) => {
  forEach(t, [0, 1, 2, 3], (alignment) => {
    const rig = open({ table, controller: { alignment } });
    const request = write(247, 1002, -500, 0x01020304);
    const client = rig.connect().send(request);
    t.deepEqual(rig.drain(), ["2/CG:2=-500", `1/VAR:1=${0x01020304}`]);
    t.deepEqual(client.take(), [acknowledgement(request)]);
  });
});

rule("a range outside the table gets 02, and an impossible count or half a value 03", (t, open) => {
  const rig = open({ table });
  const client = rig.connect();
  const reads = [read(247, 8), read(247, 7), read(247, 1009), read(247, 1999), read(247, 2029), read(247, 0xffff)];
  const writes = [0, 998, 1001, 1010, 2000].map((address) => write(247, address, 1));
  forEach(t, [...reads, ...writes, write(247, 1008, 1, 2)], (r) => t.deepEqual(client.send(r).outcomes(), ["02"]));
  const half = [...read(247, 1000, 1, 0x10), 2, 0, 5];
  client.send(read(247, 0, 0), read(247, 0, 126), write(247, 1000), half, write(247, 1000, 1).slice(0, -1));
  t.deepEqual(client.outcomes(), Array(5).fill("03"));
  t.deepEqual(rig.frames, []);
});

rule("what was written and acknowledged is read back, and nothing else", (t, open) => {
  const rig = open({ table, controller: { alignment: 2 } });
  const client = rig.connect();
  const readBack = () =>
    client
      .send(read(247, 1000, 10))
      .take()
      .at(-1);
  t.deepEqual(readBack(), valueReply(247, 0, 0, 0, 0, 0));
  client.send(write(247, 1000, -300, 7, 8));
  rig.answer();
  rig.hear([2, 0x90, 4]);
  rig.hear([1, 0x90, 4]);
  client.send(write(247, 1006, 2));
  t.deepEqual(rig.drain(), ["1/CG:1=-300", "2/CG:2=7", "1/VAR:1=8", "1/MS=2"]);
  t.deepEqual(readBack(), valueReply(247, -300, 0, 0, 2, 0));
  client.send(write(247, 1006, 0, 0));
  t.deepEqual(readBack(), valueReply(247, -300, 0, 0, 0, 0));
  t.deepEqual(client.send(read(247, 1001, 1, 3)).take(), [[247, 3, 2, 0xfe, 0xd4]]);
  t.deepEqual(rig.sent(), []);
});

rule("a read-back waits for its client's earlier write, and for nobody else", (t, open) => {
  const rig = open({ table });
  const writer = rig.connect().send(write(247, 1000, 5), read(247, 1000));
  t.deepEqual(rig.connect().send(read(247, 1000)).take(), [valueReply(247, 0)]);
  rig.drain();
  t.deepEqual(writer.take().at(-1), valueReply(247, 5));
});
