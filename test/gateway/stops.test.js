import { acknowledgement, CG, EX, MG, MS, P, PR, QUERY, read, S, VAR, write } from "../support/frames.js";
import { forEach, rule } from "../support/rules.js";
import { command, ruleOnEveryPath } from "../support/motion-paths.js";
import { PRX, PX } from "../support/register-names.js";

const VOLTS = read(1, QUERY.V + 2);
const PATIENT = { bus: { maxWaitMs: 60000 } };
const MOVES = [CG, S, P, PR, PX, PRX].map((address) => address + 1);

ruleOnEveryPath("a stop is the next frame, whatever is queued", {}, (t, { rig, connect, to }) => {
  rig.occupy().send(VOLTS, VOLTS);
  const client = connect().send(VOLTS, to(VAR + 1, 5), to(MS, 2), to(EX, 1));
  t.deepEqual(rig.drain().slice(0, 2), ["1/MS=2", "1/EX=1"]);
  t.deepEqual(client.outcomes(), Array(4).fill("ok"));
});

ruleOnEveryPath("a stop goes even when its client's queue is full", {}, (t, { rig, connect, to }) => {
  rig.occupy();
  const client = connect().send(...Array(8).fill(VOLTS), to(EX, 1));
  t.is(rig.drain()[0], "1/EX=1");
  t.is(client.replies.length, 9);
  t.deepEqual(
    client.take().filter(([, code]) => code & 0x10),
    [acknowledgement(to(EX, 1))],
  );
});

ruleOnEveryPath("EX cancels its unit's motion and MG, and nothing else", {}, (t, { rig, connect, to }) => {
  rig.occupy();
  const driver = connect().send(...MOVES.map((address) => to(address, 5)), to(CG + 2, 5), to(MG, 1));
  const other = connect().send(to(VAR + 1, 5), command(rig, 2, CG + 1, 5), command(rig, 2, MG, 1));
  connect().send(to(EX, 1));
  t.deepEqual(rig.drain(), ["1/EX=1", "1/VAR:1=5", "2/CG:1=5", "2/MG=1"]);
  t.deepEqual(driver.outcomes(), Array(8).fill("06"));
  t.deepEqual(other.outcomes(), ["ok", "ok", "ok"]);
});

ruleOnEveryPath("MS cancels only its channel's motion", {}, (t, { rig, connect, to }) => {
  rig.occupy();
  const driver = connect().send(...MOVES.map((address) => to(address, 5)), to(CG + 2, 5), to(MG, 1));
  connect().send(to(MS, 1));
  t.deepEqual(rig.drain(), ["1/MS=1", "1/CG:2=5", "1/MG=1"]);
  t.deepEqual(driver.outcomes(), [...Array(6).fill("06"), "ok", "ok"]);
});

ruleOnEveryPath("a stop cancels its own client's earlier motion, and not later", {}, (t, { rig, connect, to }) => {
  rig.occupy();
  connect().send(to(CG + 1, 5), to(EX, 1), to(MG, 1), to(CG + 1, 6));
  t.deepEqual(rig.drain(), ["1/EX=1", "1/MG=1", "1/CG:1=6"]);
});

ruleOnEveryPath("a stop cancels the retry of motion that is on the bus", PATIENT, (t, { rig, connect, to }) => {
  const driver = connect().send(to(CG + 1, 5));
  connect().send(to(MS, 1));
  rig.timeOut();
  rig.answer();
  rig.advance(5000);
  t.deepEqual(rig.sent(), ["1/CG:1=5", "1/MS=1"]);
  t.deepEqual(driver.outcomes(), ["06"]);
});

ruleOnEveryPath("a stop cancels a retry that waits for its guard", PATIENT, (t, { rig, connect, to }) => {
  const driver = connect().send(to(CG + 1, 5));
  rig.timeOut();
  connect().send(to(EX, 1));
  rig.answer();
  rig.advance(5000);
  t.deepEqual(rig.sent(), ["1/CG:1=5", "1/EX=1"]);
  t.deepEqual(driver.outcomes(), ["06"]);
});

ruleOnEveryPath("motion that is on the bus when a stop comes keeps its own reply", {}, (t, { rig, connect, to }) => {
  const driver = connect().send(to(PR + 1, 5));
  connect().send(to(EX, 1));
  t.deepEqual(rig.drain(), ["1/PR:1=5", "1/EX=1"]);
  t.deepEqual(driver.outcomes(), ["ok"]);
});

ruleOnEveryPath("an unanswered stop is retried at once, behind other stops", {}, (t, { rig, connect, to }) => {
  const client = connect().send(to(EX, 1));
  connect().send(VOLTS, command(rig, 2, EX, 1));
  rig.timeOut();
  rig.answer();
  rig.timeOut();
  t.deepEqual(rig.drain(), ["1/EX=1", "2/EX=1", "1/EX=1", "1/V:2"]);
  t.deepEqual(client.outcomes(), ["0B"]);
});

ruleOnEveryPath("a broadcast stop cancels every unit's motion", {}, (t, { rig, connect, to }) => {
  rig.occupy();
  const driver = connect().send(to(CG + 1, 5), command(rig, 2, PR + 1, 5), to(CG + 2, 5));
  const stopper = connect().send(VOLTS, command(rig, 0, MS, 1));
  t.deepEqual(rig.drain().toSorted(), ["0/MS=1", "1/CG:2=5", "1/V:2"]);
  t.is(rig.frames[1].message[0], 0);
  t.deepEqual([driver.outcomes(), stopper.outcomes()], [["06", "06", "ok"], ["ok"]]);
});

ruleOnEveryPath("a stop for one unit cancels broadcast motion, unanswered", {}, (t, { rig, connect, to }) => {
  rig.occupy();
  const driver = connect().send(command(rig, 0, CG + 1, 5), command(rig, 0, CG + 2, 5));
  connect().send(to(MS, 1));
  t.deepEqual(rig.drain(), ["1/MS=1", "0/CG:2=5"]);
  t.deepEqual(driver.replies, []);
});

ruleOnEveryPath("motion that has waited longer than maxWaitMs gets 06", { bus: { maxWaitMs: 100 } }, (t, path) => {
  const { rig, connect, to } = path;
  rig.occupy();
  const late = connect().send(to(CG + 1, 5), to(PR + 1, 5), command(rig, 0, CG + 1, 5), to(VAR + 1, 5));
  rig.advance(1);
  connect().send(to(CG + 2, 5));
  rig.advance(100);
  t.deepEqual(rig.drain(), ["1/VAR:1=5", "1/CG:2=5"]);
  t.deepEqual(late.outcomes(), ["06", "06", "ok"]);
});

ruleOnEveryPath("motion is not retried if it would be stale after the guard", {}, (t, { rig, connect, to }) => {
  const driver = connect().send(to(CG + 1, 5));
  rig.timeOut();
  t.deepEqual(driver.outcomes(), ["0B"]);
  rig.advance(700);
  t.deepEqual(rig.sent(), ["1/CG:1=5"]);
});

ruleOnEveryPath("motion is retried while it is fresh", PATIENT, (t, { rig, connect, to }) => {
  const driver = connect().send(to(CG + 1, 5));
  rig.timeOut();
  rig.awaitFrame();
  t.deepEqual(rig.drain(), ["1/CG:1=5", "1/CG:1=5"]);
  t.deepEqual(driver.outcomes(), ["ok"]);
});

rule("any MS cancels motion at index 0, whose channel is unknown", (t, open) => {
  const rig = open();
  rig.occupy();
  rig.connect().send(write(1, CG, 5), write(1, MS, 2));
  t.deepEqual(rig.drain(), ["1/MS=2"]);
});

rule("a stop's exception is passed on, but under a guard it may be another write's", (t, open) => {
  const rig = open();
  const client = rig.connect().send(write(1, EX, 1), write(1, PR + 1, 5));
  rig.hear([1, 0x90, 4]);
  rig.timeOut();
  client.send(write(1, EX, 1));
  rig.hear([1, 0x90, 2]);
  rig.answer();
  t.deepEqual(client.outcomes(), ["04", "0B", "ok"]);
});

rule("an MS needs one more acknowledgement than other MS have lost, since one names no channel", (t, open) => {
  forEach(t, [1, 2], (lost) => {
    const rig = open({ bus: { retries: lost - 1, guardMs: 600 } });
    const client = rig.connect().send(write(1, MS, 1));
    for (let i = 0; i < lost; i++) rig.timeOut();
    rig.sent();
    client.send(write(1, MS, 2));
    t.deepEqual(rig.drain(), Array(lost + 1).fill("1/MS=2"));
    rig.advance(1000);
    client.send(write(1, MS, 2));
    t.deepEqual(rig.drain(), ["1/MS=2"]);
    t.deepEqual(client.outcomes(), ["0B", "ok", "ok"]);
  });
});

rule("the late acknowledgement of a retried MS does not end another channel's lease", (t, open) => {
  const rig = open();
  const client = rig.connect().send(write(1, CG + 2, 5));
  rig.drain();
  // The controller takes 300 ms over each try, so the first one's acknowledgement is taken for the second's.
  client.send(write(1, MS, 1));
  rig.advance(300);
  rig.answer();
  rig.advance(220);
  client.send(write(1, MS, 2));
  rig.advance(35);
  rig.answer();
  t.deepEqual(client.outcomes(), ["ok", "ok"]);
  t.false(rig.bridge.isSettled());
});
