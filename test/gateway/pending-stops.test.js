// A stop stays until it is heard, and becomes EX only where it has to.
import test from "ava";
import { CG, EX, MG, MS, QUERY, read, SFT, VAR, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { forEach, rule } from "../support/rules.js";

const VOLTS = read(1, QUERY.V + 2);
const silence = () => false;
const gaps = (times) => times.slice(1).map((at, i) => at - times[i]);

/** A client of unit 1, which has answered these. */
function known(rig, ...requests) {
  const client = rig.connect().send(VOLTS, ...requests);
  rig.drain();
  client.take();
  return client;
}

rule(
  "an unanswered stop goes again at once, then at growing intervals of up to 5 s, until it is answered",
  (t, open) => {
    const rig = open();
    const client = known(rig).send(write(1, EX, 1));
    rig.play(120_000, silence);
    t.deepEqual([client.replies[0].at, client.outcomes()], [450, ["0B"]]);
    t.deepEqual(gaps(rig.timesOf("1/EX=1")).slice(0, 6), [255, 765, 1255, 2255, 4255, 5000]);
    t.is(Math.max(...gaps(rig.timesOf("1/EX=1"))), 5000);
    t.deepEqual(rig.play(20_000), ["1/EX=1"]);
    t.true(rig.bridge.isSettled());
  },
);

rule("a stop's first lost frame is hidden from its client", (t, open) => {
  const rig = open();
  const client = known(rig).send(write(1, MS, 1));
  rig.timeOut();
  t.deepEqual([rig.drain(), client.outcomes()], [["1/MS=1", "1/MS=1"], ["ok"]]);
});

rule("a slow stop goes as soon as its unit is heard", (t, open) => {
  const rig = open();
  const client = known(rig).send(write(1, EX, 1));
  rig.play(10_000, silence);
  client.send(VOLTS);
  t.deepEqual(rig.play(40), ["1/FF", "1/EX=1"]);
});

test("each stop that was reported unanswered is reported acknowledged, however its unit comes back", (t) => {
  for (const silentMs of [1000, 10_000]) {
    for (const requests of [[], [VOLTS]]) {
      const rig = new Rig();
      const client = known(rig).send(write(1, MS, 1), write(1, MS, 2));
      rig.play(silentMs, silence);
      if (requests.length > 0) client.send(...requests);
      rig.play(10_000);
      const ofStops = rig.events.filter((event) => /^stop(Una|A)nswered/.test(event)).sort();
      t.deepEqual(ofStops, ["stopAnswered 1 2", "stopAnswered 1 4", "stopUnanswered 1 2", "stopUnanswered 1 4"]);
    }
  }
});

test("a stop for a unit that has never answered is given up after a minute, and that is reported", (t) => {
  const rig = new Rig();
  rig.connect().send(write(7, EX, 1));
  rig.play(120_000, silence);
  const last = rig.timesOf("7/EX=1").at(-1);
  t.true(last > 50_000 && last < 65_000, `${last} ms`);
  t.deepEqual(rig.events, ["stopAsked 7 1 by 1", "stopUnanswered 7 1", "unitDead 7 0", "stopGivenUp 7 1"]);
  t.true(rig.bridge.isSettled());
});

test("a stop that comes while the port is gone gets 0A, and is the first frame when it is back", (t) => {
  const rig = new Rig();
  const client = known(rig);
  rig.bridge.setLineUp(false);
  t.deepEqual(client.send(write(1, EX, 1), write(7, MS, 2)).outcomes(), ["0A", "0A"]);
  rig.advance(3_600_000);
  rig.bridge.setLineUp(true);
  client.send(VOLTS);
  t.deepEqual(rig.drain(), ["1/EX=1", "7/MS=2", "1/V:2"]);
});

rule("later motion and MG wait for a pending stop, but not for longer than they may", (t, open) => {
  const rig = open();
  const client = known(rig).send(write(1, EX, 1));
  const others = [write(1, CG + 1, 5), write(1, MG, 1)].map((request) => rig.connect().send(request));
  const frames = rig.play(3000, (frame) => !frame.includes("EX"));
  t.deepEqual(new Set(frames), new Set(["1/EX=1", "1/FF"]));
  t.deepEqual(
    [client, ...others].map((each) => each.outcomes()),
    [["0B"], ["06"], ["06"]],
  );
});

rule("stops for units that answer go before those for others, and EX before MS", (t, open) => {
  const rig = open();
  const client = known(rig, read(2, QUERY.FF));
  rig.occupy();
  client.send(write(7, MS, 1), write(8, EX, 1), write(1, MS, 1), write(2, EX, 1));
  t.deepEqual(rig.drain(), ["2/EX=1", "1/MS=1", "8/EX=1", "7/MS=1"]);
});

rule("a late acknowledgement of one channel's MS never settles another's", (t, open) => {
  // The first try's comes at 300 ms and is taken for the second's, whose own comes as late as it can.
  forEach(t, [321, 450, 659], (lateAt) => {
    const rig = open();
    const client = known(rig, write(1, CG + 2, 5)).send(write(1, MS, 1));
    rig.advance(300);
    rig.reply();
    rig.advance(lateAt - 301);
    client.send(write(1, MS, 2));
    rig.advance(1);
    rig.answer();
    t.deepEqual(client.outcomes(), ["ok"]);
    t.false(rig.bridge.isSettled());
    t.deepEqual(rig.play(2000), ["1/MS=1", "1/MS=1", "1/MS=2", "1/MS=2"]);
    t.true(rig.bridge.isSettled());
  });
});

rule("nor does that of an MS for no channel, or of one from before a broadcast", (t, open) => {
  const befores = [
    (rig, client) => (client.send(write(1, MS, 0)), rig.timeOut()),
    (rig, client) => (
      client.send(write(1, MS, 1)),
      rig.timeOut(),
      rig.answer(),
      client.send(write(0, CG + 1, 5)),
      rig.drain()
    ),
  ];
  forEach(t, befores, (before) => {
    const rig = open({ bus: { retries: 0 }, failsafe: { action: "off" } });
    const client = known(rig);
    before(rig, client);
    rig.sent();
    client.send(write(1, MS, 1));
    t.deepEqual(rig.play(2000), ["1/MS=1", "1/MS=1"]);
  });
});

rule("stops that are held down get back in step after a lost frame, and let other writes through", (t, open) => {
  const rig = open();
  const plc = known(rig).send(write(1, MS, 1));
  rig.timeOut();
  rig.play(1500, undefined, (ms) => ms % 50 || plc.send(write(1, MS, 1), write(1, MS, 2)));
  plc.take();
  plc.send(write(1, MS, 1), write(1, MS, 2), write(1, VAR + 1, 7));
  t.deepEqual(
    [rig.drain(), plc.outcomes()],
    [
      ["1/MS=1", "1/MS=2", "1/VAR:1=7"],
      ["ok", "ok", "ok"],
    ],
  );
});

rule("a stop's exception is passed on, unless it may be an earlier write's", (t, open) => {
  const rig = open({ bus: { retries: 0 } });
  const client = known(rig).send(write(1, EX, 1), write(1, VAR + 1, 5));
  rig.hear([1, 0x90, 4]);
  rig.timeOut();
  client.send(write(1, EX, 1));
  rig.hear([1, 0x90, 2]);
  rig.awaitFrame();
  t.deepEqual(rig.play(2000), ["1/EX=1", "1/VAR:1=5", "1/EX=1", "1/EX=1"]);
  t.deepEqual(client.outcomes(), ["04", "0B", "ok"]);
});

rule(
  "a leased motor's stop gives way to a stronger one if it is refused, or ignored by a unit that answers",
  (t, open) => {
    forEach(t, [4, false], (verdict) => {
      const rig = open({ controller: { profile: "v2" }, failsafe: { timeoutMs: 60_000 } });
      known(rig, write(1, CG + 1, 5)).send(write(1, SFT, 1));
      const frames = rig.play(4000, (frame) => !/SFT|MS/.test(frame) || verdict);
      t.deepEqual(
        [...new Set(frames)].filter((frame) => frame !== "1/FF"),
        ["1/SFT=1", "1/MS=1", "1/EX=1"],
      );
      t.true(rig.bridge.isSettled());
    });
  },
);

rule("the fail-safe's MS is not made EX by a lost frame, by noise or by a power cut of any length", (t, open) => {
  forEach(t, [10, 300, 600, 800, 1100, 3000, 20_000], (offMs) => {
    const rig = open();
    known(rig, write(1, CG + 1, 5), write(1, CG + 2, 5));
    const panel = rig.connect();
    const poll = (ms) => ms % 100 || panel.send(VOLTS);
    const frames = [
      ...rig.play(990, undefined, poll),
      ...rig.play(10 + offMs, silence, poll),
      ...rig.play(6000, undefined, poll),
    ];
    t.false(frames.includes("1/EX=1"));
    t.true(rig.bridge.isSettled());
  });
});

rule("an ignored MS still becomes EX when one lost probe has made its unit seem dead", (t, open) => {
  const rig = open();
  known(rig, write(1, CG + 1, 5));
  t.deepEqual(rig.play(1900, silence), ["1/MS=1", "1/MS=1", "1/FF"]);
  t.is(rig.play(10_000, (frame) => !frame.includes("MS")).at(-1), "1/EX=1");
});

rule(
  "a refused MS latches nothing without a lease, or for a channel that nothing shows the unit to have",
  (t, open) => {
    const rig = open({ bus: { retries: 0 } });
    const client = known(rig).send(write(1, MS, 1), write(1, CG + 3, 5));
    const frames = rig.play(3000, (frame) => frame.includes("MS") && 2);
    t.deepEqual(
      [frames, client.outcomes()],
      [
        ["1/MS=1", "1/CG:3=5", "1/MS=3"],
        ["02", "0B"],
      ],
    );
    t.true(rig.bridge.isSettled());
    client.send(write(1, CG + 3, 5));
    t.deepEqual(
      rig.play(3000, (frame) => !frame.includes("MS") || 2),
      ["1/CG:3=5", "1/MS=3", "1/EX=1"],
    );
  },
);

rule("an ignored MS without a lease is tried ever more seldom, and given up", (t, open) => {
  const rig = open();
  const client = known(rig).send(write(1, MS, 3));
  const frames = rig.play(
    90_000,
    (frame) => !frame.includes("MS"),
    (ms) => ms % 100 || client.send(VOLTS),
  );
  t.true(frames.filter((frame) => frame === "1/MS=3").length <= 20);
  t.false(frames.includes("1/EX=1"));
  t.deepEqual(rig.play(20_000), []);
});

rule("a refused EX is repeated for as long as a motor is leased", (t, open) => {
  const rig = open({ failsafe: { action: "estop" } });
  known(rig, write(1, CG + 1, 5));
  rig.play(100_000, () => 4);
  t.true(gaps(rig.timesOf("1/EX=1")).every((ms) => ms >= 500 && ms <= 5000));
  t.deepEqual(rig.play(20_000), ["1/EX=1"]);
  t.true(rig.bridge.isSettled());
});

rule("broadcast motion does not call off another unit's stop, nor its turning into EX", (t, open) => {
  const rig = open();
  known(rig, write(1, CG + 1, 5));
  const other = rig.connect();
  const frames = rig.play(
    5000,
    (frame) => !frame.includes("MS"),
    (ms) => ms < 1001 || ms % 300 || other.send(write(0, CG + 1, 5)),
  );
  t.true(frames.includes("1/EX=1"));
  t.true(frames.indexOf("0/CG:1=5") >= 0);
});

rule("with onStart, the default unit and the table's are stopped before any other write", (t, open) => {
  const rig = open({ failsafe: { onStart: true }, table: { write: ["2/VAR:1"] }, bus: { answerMs: null } });
  rig.connect().send(write(2, VAR + 1, 7), write(3, VAR + 1, 7));
  const frames = rig.play(3000, (frame) => (frame[0] === "1" ? 2 : frame !== "2/MS=2" || rig.now > 100));
  t.deepEqual(
    frames.filter((frame) => frame[0] === "1"),
    ["1/MS=1", "1/MS=2"],
  );
  t.deepEqual(
    frames.filter((frame) => frame[0] !== "1"),
    ["2/MS=1", "2/MS=2", "2/MS=2", "2/VAR:1=7", "3/VAR:1=7"],
  );
});

rule("a controller that comes long after the start still gets those stops first", (t, open) => {
  const rig = open({ failsafe: { onStart: true } });
  rig.play(90_000, silence);
  t.deepEqual(rig.play(10_000, silence), []);
  const client = rig.connect();
  const frames = rig.play(300, undefined, (ms) => ms % 200 || client.send(write(1, VAR + 1, 7)));
  t.deepEqual(frames, ["1/FF", "1/MS=1", "1/MS=2", "1/VAR:1=7"]);
});
