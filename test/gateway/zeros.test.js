// What the mode means without arming, and what is done so that a release resumes nothing.
import { CG, EX, MG, MS, QUERY, read, S, write } from "../support/frames.js";
import * as is from "../support/machine.js";
import { machine, station } from "../support/machine.js";
import { forEach, rule } from "../support/rules.js";

const unarmed = (open, sections = {}) =>
  machine(open, { ...sections, failsafe: { arming: false, onStart: true, ...sections.failsafe } });

rule("an acknowledged zero ends its own channel's lease, and takes none", (t, open) => {
  const rig = unarmed(open);
  const plc = station(rig);
  plc.block(600, 600);
  plc.block(0);
  t.deepEqual(rig.play(5000), ["1/CG:2=0", "1/MS=2"]);
  t.deepEqual(plc.values(4), [is.READY, is.STARTED, is.READY, is.SILENT]);
});

rule("a zero that fails is failed motion", (t, open) => {
  const rig = unarmed(open);
  const plc = station(rig);
  plc.block(600);
  plc.send(write(1, CG + 1, 0));
  rig.hear([1, 0x90, 2]);
  rig.sent();
  t.deepEqual(
    rig.play(1100, undefined, (ms) => ms % 200 || plc.values()),
    ["1/CG:1=0", "1/MS=1"],
  );
  t.deepEqual(plc.values(), [is.READY, is.FAILED]);
});

rule(
  "the fail-safe's zeros go to the CG or S that was used, before any of its MS, which go whatever they meet",
  (t, open) => {
    forEach(t, [true, 2], (verdict) => {
      const rig = unarmed(open);
      station(rig).send(write(1, S + 1, 5), write(2, CG + 2, 5));
      rig.drain();
      const frames = rig.play(3000, (frame) => !frame.endsWith("=0") || verdict);
      t.deepEqual(frames, ["1/S:1=0", "2/CG:2=0", "1/MS=1", "2/MS=2"]);
    });
  },
);

rule("a late acknowledgement of a setpoint is not taken for the zero's", (t, open) => {
  const rig = unarmed(open, { bus: { retries: 0 } });
  station(rig).send(write(1, CG + 1, 5));
  rig.timeOut();
  station(rig).send(write(1, EX, 1));
  t.deepEqual(rig.play(2000), ["1/CG:1=5", "1/EX=1", "1/CG:1=0", "1/MS=1", "1/CG:1=0"]);
});

rule("a release does not resume a motor that only MS has stopped, nor touch one that is driven", (t, open) => {
  const cases = { speed: ["1/CG:1=0", "1/MG=1"], position: ["1/MG=1", "1/MS=1"] };
  forEach(t, Object.entries(cases), ([mode, frames]) => {
    const plc = station(unarmed(open, { controller: { mode } }));
    plc.block(600, 600);
    plc.ask(write(1, MS, 1));
    t.deepEqual([plc.ask(write(1, MG, 1)), plc.frames], ["ok", frames]);
  });
});

rule("nor a motor that a broadcast has moved", (t, open) => {
  const rig = unarmed(open);
  const client = station(rig);
  client.ask(write(0, CG + 2, 5));
  rig.play(2000);
  t.deepEqual([client.ask(write(2, MG, 1)), client.frames], ["ok", ["2/CG:2=0", "2/MG=1", "2/MS=2"]]);
});

rule("a controller that ignores MS can still be released", (t, open) => {
  const rig = open({ failsafe: { action: "estop" } });
  const client = station(rig);
  client.ask(write(1, CG + 1, 5));
  rig.play(4000, (frame) => !frame.includes("MS"));
  t.is(client.ask(write(1, MG, 1)), "ok");
});

rule("with the fail-safe off a motor has its state, and the bridge sends nothing of its own", (t, open) => {
  const rig = unarmed(open, { failsafe: { action: "off" } });
  const plc = station(rig);
  plc.block(600);
  t.deepEqual([rig.play(5000), plc.values(1), rig.bridge.isSettled()], [[], [is.DRIVEN], true]);
  plc.send(write(1, EX, 1));
  t.deepEqual([rig.drain(), plc.values()], [["1/EX=1"], [is.READY, is.EMERGENCY]]);
  t.deepEqual([plc.ask(write(1, MG, 1)), plc.frames], ["ok", ["1/MG=1"]]);
});

rule("a motor reads as stopping until its stop is acknowledged", (t, open) => {
  const rig = unarmed(open);
  const [plc, panel] = [station(rig), station(rig)];
  plc.block(600, 600);
  plc.send(write(1, MS, 2));
  t.deepEqual(panel.values(4), [is.DRIVEN, is.STARTED, is.STOPPING, is.STOPPED]);
});

rule("a stop for a channel that there is not, and that has no lease, is an ordinary write", (t, open) => {
  const rig = unarmed(open);
  const client = station(rig).send(read(1, QUERY.FF), read(1, QUERY.V + 2), write(1, MS, 3));
  t.deepEqual(
    rig.play(20_000, (frame) => frame !== "1/MS=3"),
    ["1/FF", "1/V:2", "1/MS=3", "1/MS=3"],
  );
  t.deepEqual(client.outcomes(), ["ok", "ok", "0B"]);
});

rule("controller.limits bound CG and S, directly and through the table", (t, open) => {
  const plc = station(unarmed(open, { controller: { limits: { CG: 1000, S: 3000 } } }));
  const outcomes = [1000, -1000, 1001, -1001].map((value) => plc.block(value));
  t.deepEqual(outcomes, ["ok", "ok", "03", "03"]);
  t.deepEqual([plc.ask(write(1, S + 1, -3000)), plc.ask(write(1, S + 1, 3001))], ["ok", "03"]);
});
