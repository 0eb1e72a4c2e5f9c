// The table for clients that are particular: 16-bit registers, function 23, unit 255, and STATE in every read.
import test from "ava";
import { PR, read, valueReply, word, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import * as is from "../support/machine.js";
import { machine, station } from "../support/machine.js";
import { forEach, rule } from "../support/rules.js";

const single = (address, value) => [247, 6, ...word(address), ...word(value)];
const words = (address, ...values) => [
  ...read(247, address, values.length, 0x10),
  2 * values.length,
  ...values.flatMap(word),
];
const wordReply = (...values) => [247, 4, 2 * values.length, ...values.flatMap(word)];
const exchange = (from, count, writing) => [...read(247, from, count, 0x17), ...writing.slice(2)];
const WHEELS = { read: ["V:2", "STATE:1"], write: ["CG:1", "CG:2"] };

rule("at 3000 each value is one signed register that saturates, and a 16-bit flag word keeps its bits", (t, open) => {
  const rig = open({ table: { read: ["A:1", "VAR:1", "VAR:2", "V:3", "FF", "D", "STATE:1"] } });
  const client = rig.connect().send(read(247, 3000, 7));
  for (const value of [0xff9c, 70000, -70000, 40000, 0x8001, 0x80000000]) rig.answer(value);
  t.deepEqual(client.take(), [wordReply(-100, 32767, -32768, 32767, 0x8001, 32767, is.READY)]);
  client.send(read(247, 3001, 1), read(247, 3006, 2), read(247, 5000, 1));
  rig.answer(5);
  t.deepEqual(client.take().slice(-1), [wordReply(5)]);
  t.deepEqual(rig.sent().slice(6), ["1/VAR:1"]);
});

rule(
  "at 4000 each command is one signed register, for functions 06 and 10, and reads back in both widths",
  (t, open) => {
    forEach(t, ["tcp", "rtu"], (framing) => {
      const rig = open({ table: { write: ["CG:1", "CG:2", "VAR:1"] }, controller: { alignment: 3 } });
      const client = rig.connect(framing).send(single(4000, -300), words(4001, 5, -1));
      t.deepEqual(rig.drain(), ["1/CG:1=-300", "1/CG:2=5", "1/VAR:1=-1"]);
      t.deepEqual(client.take(), [single(4000, -300), read(247, 4001, 2, 0x10)]);
      client.send(write(247, 1004, 70000), read(247, 4000, 3), read(247, 1000, 2));
      rig.drain();
      t.deepEqual(client.take().slice(1), [wordReply(-300, 5, 32767), valueReply(247, -300)]);
    });
  },
);

rule(
  "a range outside its area, half a wide value and a malformed request are refused, and nothing is sent",
  (t, open) => {
    const rig = open({ table: WHEELS });
    const client = rig.connect();
    const cases = {
      "01": [single(1000, 5), single(1001, 5), single(3000, 5), single(1, 5).with(0, 0)],
      "02": [single(4002, 5), words(4001, 5, 5), read(247, 3001, 2), exchange(0, 5, write(247, 1000, 5))],
      "03": [
        [...single(4000, 5), 0],
        exchange(0, 0, write(247, 1000, 5)),
        exchange(0, 2, write(247, 1000, 5)).slice(0, -1),
      ],
    };
    for (const [exception, requests] of Object.entries(cases))
      forEach(t, requests, (request) => t.deepEqual(client.send(request).outcomes(), [exception]));
    t.deepEqual(rig.sent(), []);
  },
);

rule("function 23 writes one range and then reads another, in either width", (t, open) => {
  forEach(t, ["tcp", "rtu"], (framing) => {
    const rig = open({ table: WHEELS });
    const client = rig
      .connect(framing)
      .send(exchange(0, 4, write(247, 1000, 1, -2)), exchange(3001, 1, words(4001, -3)));
    for (let i = 0; i < 4; i++) rig.answer(246);
    t.deepEqual(rig.sent(), ["1/CG:1=1", "1/CG:2=-3", "1/V:2"]);
    t.deepEqual(client.take(), [valueReply(247, 246, is.DRIVEN).with(1, 0x17), wordReply(is.DRIVEN).with(1, 0x17)]);
  });
});

rule("if its write fails that is the answer, unless it reads a STATE and the exception is above 03", (t, open) => {
  const rig = machine(open, { table: WHEELS });
  const plc = station(rig);
  t.is(plc.ask(exchange(0, 2, write(247, 1000, 600))), "04");
  t.is(plc.ask(exchange(0, 4, write(247, 1000, 1 << 20))), "03");
  plc.send(exchange(2, 2, write(247, 1000, 600)));
  t.deepEqual([plc.take(), rig.sent()], [[valueReply(247, is.LOCKED).with(1, 0x17)], []]);
});

rule("the table can be unit 255", (t, open) => {
  const rig = open({ table: WHEELS, bus: { ownUnit: 255 } });
  const client = rig.connect().send(write(255, 1000, 5), read(247, 0x21a2));
  t.deepEqual([rig.drain(), client.take()[0]], [["1/CG:1=5", "247/V:2"], read(255, 1000, 2, 0x10)]);
});

const TWO_UNITS = { read: ["2/V:2", "2/A:1", "2/STATE:1", "2/CAUSE:1", "V:2", "STATE:1"] };

rule(
  "a unit that is off reads 0 with its STATE from the first read on, in time, and the others' values are there",
  (t, open) => {
    forEach(t, [null, 200], (maxAgeMs) => {
      const rig = open({ table: { ...TWO_UNITS, maxAgeMs } });
      const client = rig.connect().send(read(247, 0, 12));
      rig.drain();
      rig.play(300, (frame) => frame[0] === "1");
      client.take();
      for (let i = 0; i < 8; i++) {
        client.send(read(247, 0, 12));
        rig.play(451, (frame) => frame[0] === "1");
        t.deepEqual(client.take(), [valueReply(247, 0, 0, is.NO_CONTROLLER, is.STARTED, 0, is.READY)]);
      }
      client.send(read(247, 0, 4));
      rig.play(451, () => false);
      t.deepEqual(client.outcomes(), ["0B"]);
    });
  },
);

rule("a PLC sees STATE 0 in time when its write is the first that its controller misses", (t, open) => {
  const zero = write(247, 1000, 0);
  forEach(t, [[exchange(0, 4, zero)], [zero, read(247, 0, 4)]], (requests) => {
    const rig = machine(open, { table: WHEELS });
    const plc = rig.connect().send(...requests);
    rig.play(450, () => false);
    t.deepEqual(plc.take().at(-1)?.slice(2), valueReply(247, 0, is.NO_CONTROLLER).slice(2));
  });
});

rule("a STATE alone has the bridge ask after its controller", (t, open) => {
  const rig = open({ table: { read: ["3/STATE:1"] } });
  const panel = station(rig);
  t.deepEqual([panel.values(1), rig.play(10), panel.values(1)], [[is.NO_CONTROLLER], ["3/FF"], [is.READY]]);
});

test("without the serial port a read with STATE is still answered", (t) => {
  const rig = new Rig({ table: { ...WHEELS, maxAgeMs: 1000 } });
  const plc = station(rig).send(read(247, 0, 4));
  rig.answer(246);
  rig.drain();
  rig.bridge.setLineUp(false);
  t.deepEqual([plc.values(), plc.send(read(247, 0, 2)).outcomes()], [[0, is.NO_CONTROLLER], ["0A"]]);
});

rule("a write that is not harmless to repeat makes its unit's scanned values stale", (t, open) => {
  const rig = open({ table: { read: ["C:1", "2/C:1"], maxAgeMs: 5000 } });
  const plc = station(rig);
  plc.ask(read(247, 0, 4));
  plc.ask(write(1, PR + 1, 5));
  plc.ask(read(247, 0, 4));
  t.deepEqual(plc.frames, ["1/C:1"]);
});

rule("an entry of the table that has ever answered is never absent", (t, open) => {
  const rig = open({ table: { read: ["A:1"] } });
  const plc = station(rig);
  plc.ask(read(247, 0, 2));
  rig.play(
    2000,
    (frame) => frame !== "1/A:1",
    (ms) => ms % 700 || plc.send(write(1, 0xa1, 5), read(247, 0, 2)),
  );
  rig.play(300);
  t.is(plc.ask(read(247, 0, 2)), "ok");
});
