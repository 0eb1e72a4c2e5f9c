// What a client's own waiting requests do to each other.
import { CG, P, PR, QUERY, read, tcpFrame, VAR, write } from "../support/frames.js";
import { forEach, rule } from "../support/rules.js";

const VOLTS = read(1, QUERY.V + 2);
const go = (value) => write(1, CG + 1, value);

function behindAnother(rig, framing, ...requests) {
  rig.occupy();
  const client = rig.connect(framing).send(...requests);
  return { frames: rig.drain(), outcomes: client.outcomes() };
}

rule("the newest setpoint goes in the turn of the oldest that waits, and all are acknowledged", (t, open) => {
  forEach(t, ["tcp", "rtu"], (framing) =>
    t.deepEqual(behindAnother(open(), framing, go(1), VOLTS, go(2), VOLTS, go(3)), {
      frames: ["1/CG:1=3", "1/V:2", "1/V:2"],
      outcomes: Array(5).fill("ok"),
    }),
  );
});

rule("a backlog of setpoints never fills the queue, in any alignment and by either way", (t, open) => {
  const rig = open({ table: { write: ["CG:1"] }, controller: { alignment: 2 } });
  const direct = (value) => go(value << 16);
  const setpoints = Array.from({ length: 50 }, (_, i) => (i % 2 ? write(247, 1000, i + 1) : direct(i + 1)));
  t.deepEqual(behindAnother(rig, "tcp", ...setpoints), { frames: ["1/CG:1=50"], outcomes: Array(50).fill("ok") });
});

rule("a setpoint overtakes no relative move, a refused one replaces nothing, and the last command wins", (t, open) => {
  const framesOf = (...requests) => behindAnother(open(), "tcp", ...requests).frames;
  t.deepEqual(framesOf(go(1), write(1, PR + 1, 5), go(2)), ["1/CG:1=1", "1/PR:1=5", "1/CG:1=2"]);
  t.deepEqual(framesOf(go(1), go(1 << 20)), ["1/CG:1=1"]);
  t.deepEqual(framesOf(go(1), write(1, P + 1, 5), go(2)), ["1/CG:1=2", "1/P:1=5", "1/CG:1=2"]);
});

rule("blocks that come faster than the bus reach every motor in turn", (t, open) => {
  const rig = open({ table: { write: ["CG:1", "CG:2"] } });
  const plc = rig.connect();
  for (let value = 1; value <= 12; value++) {
    plc.send(write(247, 1000, value, value));
    if (value % 3 === 0) rig.answer();
  }
  t.deepEqual(rig.drain(), ["1/CG:1=1", "1/CG:2=3", "1/CG:1=6", "1/CG:2=9", "1/CG:1=12", "1/CG:2=12"]);
  t.deepEqual(plc.outcomes(), Array(12).fill("ok"));
});

rule("a block's own frames do not count as waiting, up to the lease's time", (t, open) => {
  const write12 = [1, 2, 3, 4, 5, 6].flatMap((unit) => [`${unit}/CG:1`, `${unit}/CG:2`]);
  const setpointsSent = (timeoutMs) => {
    const rig = open({ table: { write: write12 }, failsafe: { timeoutMs } });
    rig.connect().send(write(247, 1000, ...Array(12).fill(5)));
    for (let i = 0; i < 12; i++) (rig.advance(100), rig.answer());
    return rig.sent().filter((frame) => frame.endsWith("=5")).length;
  };
  t.deepEqual([setpointsSent(2000), setpointsSent(750)], [12, 8]);
});

rule("a unit that is off does not hold up the next in the block", (t, open) => {
  const rig = open({ table: { write: ["CG:1", "CG:2", "2/CG:1"] } });
  const plc = rig.connect().send(write(247, 1000, 1, 2, 3));
  t.deepEqual(
    rig.play(500, (frame) => frame[0] === "2"),
    ["1/CG:1=1", "2/CG:1=3", "1/CG:1=1"],
  );
  t.deepEqual(plc.outcomes(), ["0B"]);
});

rule("a client's retry of what must not be repeated is dropped while the first is unanswered", (t, open) => {
  const once = [write(1, PR + 1, 5), read(1, QUERY.CR + 1), write(247, 1000, 7, 5), write(9, 0, 5)];
  forEach(t, [...once, write(1, VAR + 1, 5), VOLTS], (request) => {
    const rig = open({ table: { write: ["VAR:1", "PR:1"] }, bus: { passthrough: [9] } });
    const client = rig.connect();
    const send = (id) => client.sendBytes(tcpFrame(id, request));
    [7, 7, 8].forEach(send);
    rig.drain();
    send(7);
    rig.drain();
    t.deepEqual(
      client.replies.map(({ id }) => id),
      once.includes(request) ? [7, 8, 7] : [7, 7, 8, 7],
    );
  });
});

rule("another move under the same id is no retry", (t, open) => {
  const rig = open();
  rig.connect().sendBytes([5, 6].flatMap((distance) => tcpFrame(0, write(1, PR + 1, distance))));
  t.deepEqual(rig.drain(), ["1/PR:1=5", "1/PR:1=6"]);
});

rule("a request is not told 06 while an older one is sending its setpoints", (t, open) => {
  const rig = open({ table: { write: ["CG:1", "CG:2"] } });
  rig.connect().send(read(7, QUERY.FF));
  const plc = rig.connect().send(write(247, 1000, 1, 2), write(247, 1000, 3, 4));
  rig.timeOut();
  rig.advance(200);
  t.deepEqual(rig.drain().slice(0, 3), ["7/FF", "1/CG:1=3", "1/CG:2=4"]);
  t.deepEqual(plc.outcomes(), ["ok", "ok"]);
});
