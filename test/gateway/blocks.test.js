// A PLC writes its whole block of the table in every cycle.
import { EX, MS, read, write } from "../support/frames.js";
import { forEach, rule } from "../support/rules.js";

const block = (...values) => write(247, 1000, ...values);
const withTable = (open, entries, more) => open({ table: { write: entries }, ...more });

rule("in a block, 0 for a stop or MG presses nothing; alone it does", (t, open) => {
  const rig = withTable(open, ["EX", "MG", "MS", "CG:1"]);
  const plc = rig.connect().send(block(0, 0, 0, 600), block(0, 0));
  t.deepEqual(rig.drain(), ["1/CG:1=600"]);
  t.deepEqual(plc.outcomes(), ["ok", "ok"]);
  plc.send(block(0));
  t.deepEqual(rig.drain(), ["1/EX=1", "1/MS=1"]);
});

rule("a block's stop goes first and wins over the values that would undo it, wherever they stand", (t, open) => {
  const cases = [
    [
      ["CG:1", "CG:2", "MS"],
      [5, 0, 1],
      ["1/MS=1", "1/CG:2=0"],
    ],
    [
      ["MS", "CG:1", "CG:2"],
      [1, 5, 0],
      ["1/MS=1", "1/CG:2=0"],
    ],
    [
      ["CG:1", "EX", "MG", "VAR:1", "2/CG:1"],
      [5, 1, 1, 7, 5],
      ["1/EX=1", "1/VAR:1=7", "2/CG:1=5"],
    ],
    [
      ["MG", "MS", "2/EX"],
      [1, 2, 1],
      ["2/EX=1", "1/MS=2", "1/MG=1"],
    ],
  ];
  forEach(t, cases, ([entries, values, frames]) => {
    forEach(t, ["tcp", "rtu"], (framing) => {
      const rig = withTable(open, entries);
      const plc = rig.connect(framing).send(block(...values));
      t.deepEqual(rig.drain().toSorted(), frames.toSorted());
      t.regex(rig.frames.at(-frames.length).message.join(), /^.,16,1,(128|192),/);
      t.deepEqual(plc.outcomes(), ["ok"]);
    });
  });
});

rule("it wins on a channel beyond controller.channels too", (t, open) => {
  const rig = withTable(open, ["MS", "CG:3"]);
  const plc = rig.connect();
  const cycle = () => (plc.send(block(3, 500)), rig.drain());
  t.deepEqual([cycle(), cycle()], [["1/MS=3"], ["1/MS=3"]]);
});

rule("each unit's entries keep their order, though another unit's setpoints pass them", (t, open) => {
  const rig = withTable(open, ["CG:1", "2/VAR:1", "CG:2", "2/CG:1"]);
  const plc = rig.connect().send(block(5, 6, 7, 8));
  rig.drain();
  plc.send(block(5, 6, 7, 8));
  rig.connect().send(read(1, 0x2240));
  t.deepEqual(
    rig.drain().filter((frame) => frame[0] === "2"),
    ["2/VAR:1=6", "2/CG:1=8"],
  );
});

rule("a block's other values go though its stop fails, and it gets the stop's exception", (t, open) => {
  const rig = withTable(open, ["CG:1", "2/EX"]);
  const plc = rig.connect().send(block(0, 1));
  rig.timeOut();
  t.deepEqual(rig.drain(), ["2/EX=1", "1/CG:1=0"]);
  t.deepEqual(plc.outcomes(), ["0B"]);
});

rule("another client's stop cancels only those values of a waiting block that it overtakes", (t, open) => {
  const rig = withTable(open, ["CG:1", "CG:2", "VAR:1"]);
  rig.occupy();
  const plc = rig.connect().send(block(5, 0, 7));
  rig.connect().send(write(1, MS, 1));
  t.deepEqual(rig.drain(), ["1/MS=1", "1/CG:2=0", "1/VAR:1=7"]);
  t.deepEqual(plc.outcomes(), ["06"]);
});

rule("a stop that comes when a block's motion is done leaves the block alone", (t, open) => {
  const rig = withTable(open, ["CG:1", "VAR:1", "VAR:2"]);
  const plc = rig.connect().send(block(5, 6, 7));
  rig.answer();
  rig.connect().send(write(1, EX, 1));
  t.deepEqual(rig.drain(), ["1/CG:1=5", "1/VAR:1=6", "1/EX=1", "1/MS=1", "1/VAR:2=7"]);
  t.deepEqual(plc.outcomes(), ["ok"]);
});

rule("a block with a wild setpoint is refused whole, but its stop goes", (t, open) => {
  const rig = withTable(open, ["VAR:1", "CG:1", "2/MS"]);
  const plc = rig.connect().send(block(7, 10 << 16, 1));
  t.deepEqual([rig.drain(), plc.outcomes()], [["2/MS=1"], ["03"]]);
});

rule("the values behind a block's failure count as failed motion", (t, open) => {
  const rig = withTable(open, ["VAR:1", "CG:1"]);
  const plc = rig.connect().send(block(7, 600));
  rig.drain();
  plc.send(block(7, 0));
  rig.hear([1, 0x90, 4]);
  rig.advance(600);
  plc.send(read(247, 2000));
  rig.sent();
  t.is(rig.awaitFrame(), 400);
  t.deepEqual(rig.sent(), ["1/MS=1"]);
});
