import { acknowledgement, CG, EX, MG, MS, P, PR, QUERY, read, S, SFT, VAR, write } from "../support/frames.js";
import { rule } from "../support/rules.js";
import { command, ruleOnEveryPath } from "../support/motion-paths.js";
import { PRX, PX } from "../support/register-names.js";

const VOLTS = read(1, QUERY.V + 2);
const PATIENT = { bus: { maxWaitMs: 60000 } };
const MOVES = [CG, S, P, PR, PX, PRX].map((address) => address + 1);

ruleOnEveryPath("a stop is the next frame, whatever is queued", {}, (t, { rig, connect, to }) => {
  rig.occupy().send(VOLTS, VOLTS);
  const client = connect().send(VOLTS, to(VAR + 1, 5), to(MS, 2), to(EX, 1));
  t.deepEqual(rig.drain().slice(0, 2), ["1/EX=1", "1/MS=2"]);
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
  t.deepEqual(driver.outcomes(), ["0B"]);
});

ruleOnEveryPath("a stop cancels a retry that waits for its guard", PATIENT, (t, { rig, connect, to }) => {
  const driver = connect().send(to(CG + 1, 5));
  rig.timeOut();
  connect().send(to(EX, 1));
  t.deepEqual(rig.play(5000), ["1/CG:1=5", "1/EX=1", "1/MS=1"]);
  t.deepEqual(driver.outcomes(), ["0B"]);
});

ruleOnEveryPath("motion that is on the bus when a stop comes keeps its own reply", {}, (t, { rig, connect, to }) => {
  const driver = connect().send(to(PR + 1, 5));
  connect().send(to(EX, 1));
  t.deepEqual(rig.drain(), ["1/PR:1=5", "1/EX=1", "1/MS=1"]);
  t.deepEqual(driver.outcomes(), ["ok"]);
});

ruleOnEveryPath("a broadcast stop cancels every unit's motion", {}, (t, { rig, connect, to }) => {
  rig.occupy();
  const driver = connect().send(to(CG + 1, 5), command(rig, 2, PR + 1, 5), to(CG + 2, 5));
  const stopper = connect().send(VOLTS, command(rig, 0, MS, 1));
  t.deepEqual(rig.drain().toSorted(), ["0/MS=1", "0/MS=1", "0/MS=1", "1/CG:2=5", "1/V:2"]);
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

ruleOnEveryPath(
  "motion is not retried if it would be stale after the guard",
  { bus: { guardMs: 250 } },
  (t, { rig, connect, to }) => {
    const driver = connect().send(to(CG + 1, 5));
    rig.timeOut();
    t.deepEqual(driver.outcomes(), ["0B"]);
    rig.advance(700);
    t.deepEqual(rig.sent(), ["1/CG:1=5"]);
  },
);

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

ruleOnEveryPath("a wild setpoint gets 03, since its words are swapped", {}, (t, { rig, connect, to }) => {
  const client = connect().send(to(CG + 1, 10 << 16), to(CG + 2, -32768), to(S + 1, 65536), to(S + 1, -65536));
  t.deepEqual([client.outcomes(), rig.sent()], [Array(4).fill("03"), []]);
  client.send(to(CG + 1, 32767), to(CG + 2, -32767), to(S + 1, -65535), to(P + 1, 10 << 16));
  t.is(rig.drain().length, 4);
});

ruleOnEveryPath(
  "an MS with its bytes out of order gets 03, and stops its unit's leased motors",
  {},
  (t, { rig, connect, to }) => {
    connect().send(to(CG + 1, 5), to(CG + 2, 5), command(rig, 2, CG + 1, 5));
    rig.drain();
    const client = connect().send(to(MS, 1 << 16));
    t.deepEqual([client.outcomes(), rig.drain()], [["03"], ["1/MS=1", "1/MS=2"]]);
  },
);

ruleOnEveryPath("EX is a stop whatever its value", {}, (t, { rig, connect, to }) => {
  const client = connect().send(to(EX, 0));
  t.deepEqual([rig.drain(), client.outcomes()], [["1/EX=1"], ["ok"]]);
});

rule(
  "an MS for no channel that a Roboteq has is an ordinary write, and one at an index is that channel's",
  (t, open) => {
    const rig = open();
    rig.occupy();
    rig.connect().send(write(1, CG + 1, 5), write(1, MS, 0), write(1, MS, 7), write(1, MS + 2, 0));
    t.deepEqual(rig.drain(), ["1/MS=2", "1/CG:1=5", "1/MS=0", "1/MS=7"]);
  },
);

rule("SFT is a stop in profile v2 only", (t, open) => {
  for (const profile of ["v1", "v2"]) {
    const rig = open({ controller: { profile } });
    rig.occupy();
    rig.connect().send(write(1, CG + 1, 5), write(1, CG + 2, 5), write(1, SFT, 2));
    t.deepEqual(rig.drain(), profile === "v2" ? ["1/SFT=2", "1/CG:1=5"] : ["1/CG:1=5", "1/CG:2=5", "1/SFT=2"]);
  }
});

rule("in mixed mode a stop of either channel is a stop of both", (t, open) => {
  const rig = open({ controller: { mixed: true } });
  rig.occupy();
  const client = rig.connect().send(write(1, CG + 2, 5), write(1, MS, 1));
  t.deepEqual(
    [rig.drain(), client.outcomes()],
    [
      ["1/MS=1", "1/MS=2"],
      ["06", "ok"],
    ],
  );
});
