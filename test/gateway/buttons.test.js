// With arming, an entry of the table that is not harmless to repeat acts on a change.
import { EX, MS, write } from "../support/frames.js";
import { machine, running, station } from "../support/machine.js";
import { rule } from "../support/rules.js";

const STEPPER = { controller: { mode: "position" }, table: { write: ["PR:1", "MS:1", "EES"] } };
const sentBy = (plc, ...blocks) => blocks.map((values) => `${plc.block(...values)} ${plc.frames}`.trim());

rule("a button acts when its connection changes it to a value other than 0", (t, open) => {
  const plc = station(machine(open, STEPPER));
  plc.block(0, 1, 0);
  t.deepEqual(sentBy(plc, [500], [500], [0], [500], [700], [700, 0, 1], [700, 0, 1]), [
    ...["ok 1/PR:1=500", "ok", "ok", "ok 1/PR:1=500", "ok 1/PR:1=700", "ok 1/EES=1", "ok"],
  ]);
});

rule(
  "each connection must first have written 0, and until then the request's other buttons are held back",
  (t, open) => {
    const rig = machine(open, { ...STEPPER, listen: { maxClients: 1 } });
    const first = station(rig);
    first.block(0, 0, 0);
    first.close();
    const plc = station(rig);
    t.deepEqual(sentBy(plc, [0, 1], [500, 0, 1], [0, 0, 0], [500, 0, 1]), [
      ...["ok 1/MS=1", "04", "ok", "ok 1/PR:1=500,1/EES=1"],
    ]);
  },
);

rule("a press that failed gets 04 until it is let go, and is not repeated", (t, open) => {
  const rig = machine(open, STEPPER);
  const plc = station(rig);
  plc.block(0, 1);
  plc.send(write(247, 1000, 500));
  rig.hear([1, 0x90, 2]);
  rig.sent();
  t.deepEqual(sentBy(plc, [500], [0], [500]), ["04", "ok", "ok 1/PR:1=500"]);
});

rule("a release that is held does not undo a later emergency stop", (t, open) => {
  const rig = machine(open);
  const plc = running(rig);
  plc.block(0, 0, 0, 0, 0, 1);
  t.true(plc.frames.includes("1/MG=1"));
  station(rig).ask(write(1, EX, 1));
  t.deepEqual(sentBy(plc, [0, 0, 0, 0, 0, 1]), ["ok 1/CG:1=0,1/CG:2=0"]);
});

rule("a PLC that comes back with its release held gets 04, and the motors that it drives are stopped", (t, open) => {
  const plc = station(machine(open));
  plc.block(0, 0);
  plc.block(600, 600);
  t.deepEqual(sentBy(plc, [600, 600, 0, 0, 0, 1]), ["04 1/CG:1=0,1/CG:2=0,1/MS=1,1/MS=2"]);
});

rule("0 presses nothing even alone, and a stop that names its motor takes any other value", (t, open) => {
  const panel = station(machine(open));
  const press = (place, value) => `${panel.ask(write(247, 1000 + 2 * place, value))} ${panel.frames}`.trim();
  t.deepEqual([press(4, 0), press(5, 0), press(3, 0)], ["ok", "ok", "ok"]);
  t.deepEqual([press(3, 1), press(2, 2), press(2, -1 << 20)], ["ok 1/MS=2", "ok 1/MS=1", "ok 1/MS=1"]);
});

rule("a block that holds one motor's stop starts the other without delay", (t, open) => {
  const plc = station(machine(open));
  plc.block(0, 0, 0, 1);
  t.deepEqual(sentBy(plc, [500, 0, 0, 1], [500, 0, 0, 1]), [
    "ok 1/CG:1=500,1/MS=2,1/CG:2=0",
    "ok 1/CG:1=500,1/CG:2=0,1/MS=2",
  ]);
});

rule("a stop that repeats an acknowledged one takes its turn, unless its client does not wait", (t, open) => {
  const rig = machine(open);
  const [reader, panel] = [rig.occupy(), station(rig)];
  reader.send(write(2, 0xa1, 5));
  rig.connect().send(write(2, 0xa2, 6));
  panel.send(write(1, MS, 1));
  t.deepEqual(rig.drain(), ["2/VAR:2=6", "1/MS=1", "2/VAR:1=5"]);
  reader.send(write(2, 0xa1, 5));
  rig.connect().send(write(2, 0xa2, 6));
  panel.send(write(1, MS, 1));
  rig.bridge.abandon();
  t.deepEqual(rig.drain(), ["2/VAR:1=5", "1/MS=1"]);
});
