// A motor starts only on purpose.
import test from "ava";
import { CG, EX, MG, MS, P, QUERY, read, S, SFT, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import * as is from "../support/machine.js";
import { machine, running, station } from "../support/machine.js";
import { forEach, rule } from "../support/rules.js";

const POSITION = { controller: { mode: "position" }, table: { write: ["P:1", "MS:1"] } };
const go = (channel, value = 600) => write(1, CG + channel, value);

rule("a connection moves a motor only once its own zero for it has been acknowledged", (t, open) => {
  const rig = machine(open);
  const [plc, panel] = [station(rig), station(rig)];
  t.deepEqual([plc.ask(go(1)), plc.frames, plc.values()], ["04", [], [is.LOCKED, is.STARTED]]);
  t.deepEqual(plc.send(go(1, 0), go(1)).outcomes(), ["04"]);
  rig.drain();
  t.deepEqual([plc.values(1), panel.values(1)], [[is.READY], [is.TAKEN]]);
  t.deepEqual([panel.ask(go(1)), plc.ask(go(2)), plc.ask(go(3)), plc.ask(go(0))], ["04", "04", "04", "04"]);
  rig.advance(60_000);
  t.deepEqual([plc.ask(go(1)), plc.frames, panel.values(1)], ["ok", ["1/CG:1=600"], [is.DRIVEN]]);
});

rule("a zero that is refused or unanswered arms nobody, and nor does a broadcast", (t, open) => {
  const ways = [
    (rig, plc) => (plc.send(go(1, 0)), rig.hear([1, 0x90, 2])),
    (rig, plc) => (plc.send(go(1, 0)), rig.play(900, () => false)),
    (rig, plc) => plc.ask(write(0, CG + 1, 0)),
  ];
  forEach(t, ways, (fail) => {
    const rig = machine(open);
    const plc = station(rig);
    fail(rig, plc);
    t.is(plc.ask(go(1)), "04");
  });
});

/** Each locks a running motor 1, with this cause. */
const LOCKS = {
  "its driver's silence": [is.SILENT, (rig) => rig.play(1100)],
  "its driver's failed motion": [
    is.FAILED,
    (rig, plc) => (plc.ask(go(1, 1 << 20)), rig.play(1100, undefined, (ms) => ms % 200 || plc.values())),
  ],
  "a panel's MS": [is.STOPPED, (rig) => station(rig).ask(write(1, MS, 1))],
  "a panel's SFT": [is.STOPPED, (rig) => station(rig).ask(write(1, SFT, 1))],
  "a broadcast MS": [is.STOPPED, (rig) => station(rig).ask(write(0, MS, 1))],
  "a garbled MS": [is.STOPPED, (rig) => station(rig).ask(write(1, MS, 1 << 16))],
  "its driver's MS": [is.STOPPED, (rig, plc) => plc.block(600, 600, 1)],
  "another's zero": [is.STOPPED, (rig) => (station(rig).ask(go(1, 0)), rig.connect().send(write(0, CG + 1, 0)))],
  EX: [is.EMERGENCY, (rig) => station(rig).ask(write(1, EX, 1))],
  MG: [is.RELEASED, (rig) => station(rig).ask(write(1, MG, 1))],
};

rule("after a lock the old setpoint starts nothing, anyone can read why, and a zero arms again", (t, open) => {
  forEach(t, Object.entries(LOCKS), ([, [cause, lock]]) => {
    const rig = machine(open, { controller: { profile: "v2" } });
    const plc = running(rig);
    lock(rig, plc);
    rig.play(1100, undefined, (ms) => ms % 200 || plc.values());
    t.deepEqual([plc.values(), plc.ask(go(1)), plc.frames], [[is.LOCKED, cause], "04", []]);
    t.deepEqual([plc.ask(go(1, 0)), plc.ask(go(1))], ["ok", "ok"]);
  });
});

rule("nothing passes to a later connection, and the network's loss is a cause", (t, open) => {
  const rig = machine(open, { listen: { maxClients: 1 } });
  const first = station(rig);
  first.block(0, 0);
  first.close();
  const second = station(rig);
  t.deepEqual([second.values(), second.ask(go(1))], [[is.LOCKED, is.STARTED], "04"]);
  second.block(0, 0);
  second.ask(go(1));
  rig.bridge.abandon();
  t.deepEqual(rig.drain(), ["1/CG:1=0", "1/MS=1"]);
  t.deepEqual(station(rig).values(4), [is.LOCKED, is.NETWORK, is.LOCKED, is.NETWORK]);
});

rule("a unit that is found dead locks its motors, and a shorter outage does not", (t, open) => {
  forEach(t, [300, 5000], (offMs) => {
    const rig = machine(open);
    const [plc, panel] = [station(rig), station(rig)];
    const poll = (ms) => ms % 500 || panel.send(read(1, QUERY.V + 2));
    plc.block(0, 0);
    rig.play(offMs, () => false, poll);
    t.is(plc.values(1)[0], offMs > 1000 ? is.NO_CONTROLLER : is.READY);
    rig.play(3000, undefined, poll);
    t.deepEqual(plc.values(), offMs > 1000 ? [is.LOCKED, is.UNIT_LOST] : [is.READY, is.STARTED]);
  });
});

rule("a zero arms only if it arrives after the frame of a lock", (t, open) => {
  const locks = [write(1, EX, 1), write(1, MG, 1), go(1, 0), write(0, EX, 1)];
  const cases = locks.flatMap((lock) => [true, false].map((isZeroFirst) => ({ lock, isZeroFirst })));
  forEach(t, cases, ({ lock, isZeroFirst }) => {
    const rig = machine(open, { bus: { answerMs: null, maxWaitMs: 1000 } });
    const [plc, panel] = [station(rig), station(rig)];
    rig.occupy();
    if (isZeroFirst) plc.send(go(1, 0));
    panel.send(lock);
    if (!isZeroFirst) plc.send(go(1, 0));
    rig.drain();
    t.deepEqual([plc.outcomes(), plc.ask(go(1))], [["ok"], "04"]);
    t.deepEqual([plc.ask(go(1, 0)), plc.ask(go(1))], ["ok", "ok"]);
  });
});

rule("a held MS keeps every other connection from arming between its repeats", (t, open) => {
  const rig = machine(open);
  const [plc, panel] = [station(rig), station(rig)];
  const tryAfter = (ms) => (rig.advance(ms), plc.ask(go(1, 0)), plc.ask(go(1)));
  panel.ask(write(1, MS, 1));
  plc.ask(write(1, MS, 1));
  t.deepEqual([tryAfter(999), tryAfter(1)], ["04", "ok"]);
  plc.ask(write(1, MS, 1));
  t.is(tryAfter(0), "ok");
});

rule("in position mode a zero is motion, and a connection's own MS arms it and keeps it armed", (t, open) => {
  const rig = machine(open, POSITION);
  const plc = station(rig);
  t.deepEqual([plc.ask(go(1, 0)), plc.block(5000, 1), plc.frames], ["04", "ok", ["1/MS=1"]]);
  t.deepEqual([plc.values(), plc.block(5000, 0), plc.frames], [[is.READY, is.STARTED], "ok", ["1/P:1=5000"]]);
  plc.send(write(1, MS, 1), write(1, P + 1, 7));
  t.deepEqual(
    [rig.drain(), plc.outcomes()],
    [
      ["1/MS=1", "1/P:1=7"],
      ["ok", "ok"],
    ],
  );
});

rule("in position mode a PLC that holds its MS gets the motor back a lease's time after a panel's", (t, open) => {
  const rig = machine(open, POSITION);
  const [plc, panel] = [station(rig), station(rig)];
  plc.block(0, 1);
  panel.ask(write(1, MS, 1));
  const states = Array.from({ length: 5 }, () => (rig.advance(250), plc.block(0, 1), plc.values(1)[0]));
  t.deepEqual(states, [is.LOCKED, is.LOCKED, is.LOCKED, is.READY, is.READY]);
});

test("a client that may not write stops a motor without taking it", (t) => {
  const rig = machine((sections) => new Rig(sections), POSITION);
  rig.connect("tcp", { mayWrite: false }).send(write(1, MS, 1));
  t.deepEqual([rig.drain(), station(rig).values(1)], [["1/MS=1"], [is.LOCKED]]);
});

rule("the motors of one request are one machine, and its zeros, stops and other values still go", (t, open) => {
  const rig = machine(open, {
    controller: { channels: 3 },
    table: { write: ["CG:1", "CG:2", "CG:3", "VAR:1", "2/EX"] },
  });
  const plc = running(rig);
  station(rig).ask(write(1, MS, 1));
  t.is(plc.block(600, 600, 0, 7, 1), "04");
  t.deepEqual(plc.frames, ["2/EX=1", "1/CG:2=0", "1/MS=2", "1/CG:3=0", "1/VAR:1=7"]);
  t.deepEqual(plc.values(4), [is.LOCKED, is.STOPPED, is.LOCKED, is.FAILED]);
});

rule("what a stop cancels gets 04, and takes the other wheel with it even if that has had its setpoint", (t, open) => {
  const rig = machine(open);
  const plc = running(rig).send(write(247, 1000, 500, 500));
  rig.connect().send(write(1, MS, 2));
  t.deepEqual([rig.drain(), plc.outcomes()], [["1/CG:1=500", "1/CG:1=0", "1/MS=2", "1/MS=1"], ["04"]]);
});

rule("nor does a refused request's setpoint go in an older one's turn", (t, open) => {
  const rig = machine(open);
  const plc = station(rig);
  plc.block(0, 0);
  rig.occupy();
  plc.send(go(1, 0), write(247, 1000, 650, 650));
  rig.connect().send(write(1, MS, 2));
  t.deepEqual([rig.drain(), plc.outcomes().at(-1)], [["1/MS=2"], "04"]);
});

rule("another unit's exception in the same request does not let a lone wheel go", (t, open) => {
  const rig = machine(open, { table: { write: ["3/VAR:1", "4/VAR:1", "CG:1", "CG:2"] } });
  const plc = station(rig);
  [
    [0, 0, 0, 0],
    [0, 0, 600, 600],
  ].forEach((values) => plc.block(...values));
  plc.send(write(247, 1000, 1, 1, 700, 700));
  rig.hear([3, 0x90, 2]);
  rig.connect().send(write(1, MS, 2));
  t.deepEqual([rig.drain().slice(2), plc.outcomes()], [["1/CG:1=0", "1/MS=2", "1/MS=1"], ["02"]]);
});

test("the loss of the serial port locks, so that plugging it in starts nothing", (t) => {
  const rig = machine((sections) => new Rig(sections));
  const plc = station(rig);
  plc.block(0, 0);
  [false, true].forEach(rig.bridge.setLineUp);
  t.deepEqual([plc.block(600, 600), plc.values()], ["04", [is.LOCKED, is.UNIT_LOST]]);
});

rule("in mixed mode a client's stop leaves neither channel's command stored", (t, open) => {
  const plc = running(machine(open, { controller: { mixed: true } }));
  plc.ask(write(1, MS, 1));
  t.deepEqual(plc.frames.toSorted(), ["1/CG:1=0", "1/CG:2=0", "1/MS=1", "1/MS=2"]);
});

rule("waiting motion gets 04 in its turn if its motor has been locked meanwhile", (t, open) => {
  const rig = machine(open);
  const plc = running(rig);
  rig.occupy();
  plc.send(go(1));
  rig.connect().send(go(1, 0));
  t.deepEqual([rig.drain(), plc.outcomes()], [["1/CG:1=0", "1/MS=1", "1/CG:1=0"], ["04"]]);
});

rule("in mixed mode a stop of either channel locks both, and each is armed by its own zero", (t, open) => {
  const rig = machine(open, { controller: { mixed: true } });
  const plc = station(rig);
  plc.block(0, 0);
  plc.block(600, 0);
  t.deepEqual(rig.play(1100), ["1/CG:1=0", "1/MS=1", "1/MS=2"]);
  t.deepEqual(plc.values(4), [is.LOCKED, is.SILENT, is.LOCKED, is.SILENT]);
  t.deepEqual([plc.block(600, 0), plc.frames, plc.values(3)[2]], ["04", ["1/CG:2=0"], is.READY]);
});

rule("MG waits for a zero to every channel, and MS for every channel follows it", (t, open) => {
  const rig = machine(open);
  const plc = running(rig);
  plc.ask(write(1, S + 2, 900));
  const operator = station(rig);
  operator.ask(write(1, EX, 1));
  t.deepEqual(operator.frames, ["1/EX=1", "1/CG:1=0", "1/S:2=0", "1/MS=1", "1/MS=2"]);
  t.is(operator.ask(write(1, MG, 1)), "ok");
  t.deepEqual(operator.frames, ["1/CG:1=0", "1/CG:2=0", "1/MG=1", "1/MS=1", "1/MS=2"]);
});

rule("MS follows an MG that is unanswered, or whose client has gone", (t, open) => {
  const rig = machine(open, POSITION);
  rig
    .connect()
    .send(write(1, MG, 1))
    .close();
  t.deepEqual(rig.play(2000, (frame) => frame !== "1/MG=1").slice(0, 3), ["1/MG=1", "1/MS=1", "1/MS=2"]);
});

test("each cause is an event with its client", (t) => {
  const rig = machine((sections) => new Rig(sections));
  running(rig);
  station(rig).ask(write(1, MS, 1));
  rig.play(1100);
  t.deepEqual(rig.events, [
    "bridgeStarted 1 6",
    "stopAsked 1 2 by 2",
    "clientStopped 1 2 by 2",
    "driverSilent 1 4 by 1",
  ]);
});

rule(
  "a motor whose driver is disarmed with a setpoint waiting is stopped within a lease of that setpoint",
  (t, open) => {
    const rig = machine(open);
    const plc = running(rig);
    rig.occupy(7);
    rig.connect().send(read(8, QUERY.FF));
    const askedAt = rig.now;
    plc.send(read(9, QUERY.FF), write(1, CG + 1, 100));
    rig.advance(200);
    plc.send(read(247, 0));
    rig.connect().send(write(1, CG + 1, 0));
    rig.play(2000, (frame) => frame.startsWith("1/") && (frame !== "1/CG:1=0" || 2));
    const stoppedAt = rig.timesOf("1/MS=1").find((at) => at > askedAt);
    t.true(stoppedAt - askedAt < 1020, `${stoppedAt}`);
  },
);
