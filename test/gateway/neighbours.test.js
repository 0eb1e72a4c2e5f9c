// Nobody else's mistake stops a healthy driver, and nobody waits longer than a client would. All under the defaults.
import test from "ava";
import { CG, EX, MS, QUERY, read, VAR, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { forEach, rule } from "../support/rules.js";

const VOLTS = read(1, QUERY.V + 2);
const ABSENT = read(1, QUERY.A + 3);
const SETPOINT = write(1, CG + 1, 300);
const unit1Answers = (frame) => /^1\/(V|FF|CG:1|MS=1|VAR)/.test(frame);

/** Each gives a careless client's nth request. */
const MISTAKES = {
  "an absent register": () => ABSENT,
  "a sweep of absent registers": (n) => read(1, 0x7000 + n),
  "a sweep of absent units": (n) => read(10 + (n % 200), QUERY.FF),
  "stops for a unit that is off": () => write(7, EX, 1),
  "stops for ever more absent units": (n) => write(10 + (n % 200), MS, 1),
  "setpoints for units that are off": (n) => write(7 + (n % 3), CG + 1, 5),
  "setpoints for an absent channel": () => write(1, CG + 3, 5),
};

rule("a driver keeps its motor whatever two careless clients do", (t, open) => {
  forEach(t, Object.entries(MISTAKES), ([, mistake]) =>
    forEach(t, ["tcp", "rtu"], (framing) => {
      const rig = open();
      const driver = rig.connect(framing).send(SETPOINT);
      rig.drain();
      driver.take();
      const others = [rig.connect(), rig.connect()];
      let [n, owed, askedAt, worstMs] = [0, 0, 0, 0];
      const frames = rig.play(
        8000,
        (frame) => unit1Answers(frame) || (frame === "1/MS=3" && 2),
        (ms) => {
          if (ms % 200 === 0) for (const other of others) other.send(mistake(n++));
          if (driver.replies.length < owed) return (worstMs = Math.max(worstMs, rig.now - askedAt));
          if (ms % 40) return;
          driver.send(VOLTS, SETPOINT);
          [owed, askedAt] = [owed + 2, rig.now];
        },
      );
      t.deepEqual(
        frames.filter((frame) => /^1\/(MS=1|EX)/.test(frame)),
        [],
      );
      t.true(worstMs <= 450, `it waited ${worstMs} ms`);
      t.true(Math.max(...rig.timesOf("1/CG:1=300").map((at, i, all) => at - (all[i - 1] ?? at))) < 900);
    }),
  );
});

rule("after a timeout a driver goes first, though it has to wait for another's guard", (t, open) => {
  const rig = open();
  rig.connect().send(VOLTS, ABSENT);
  rig.answer();
  rig.sent();
  rig.connect().send(read(2, QUERY.FF));
  const driver = rig.connect().send(VOLTS, SETPOINT);
  rig.timeOut();
  t.deepEqual(rig.play(190), ["1/V:2", "1/CG:1=300", "2/FF", "1/A:3"]);
  t.deepEqual(driver.outcomes(), ["ok", "ok"]);
});

rule("all the setpoints that a timeout has kept waiting go before a frame that may time out too", (t, open) => {
  const rig = open();
  const motors = [1, 2].flatMap((unit) => [1, 2].map((channel) => write(unit, CG + channel, 300)));
  const drivers = [rig.connect().send(...motors.slice(0, 2)), rig.connect().send(...motors.slice(2))];
  rig.drain();
  rig.connect().send(read(7, QUERY.FF));
  rig.connect().send(read(8, QUERY.FF));
  drivers.forEach((driver, i) => driver.send(...motors.slice(2 * i, 2 * i + 2)));
  rig.timeOut();
  t.deepEqual(rig.play(100).slice(0, 6), ["7/FF", "1/CG:1=300", "2/CG:1=300", "1/CG:2=300", "2/CG:2=300", "8/FF"]);
});

rule("they do so however many stops have gone ahead of them", (t, open) => {
  const rig = open();
  const motors = [1, 2].flatMap((unit) => [1, 2].map((channel) => write(unit, CG + channel, 300)));
  const drivers = [rig.connect().send(...motors.slice(0, 2)), rig.connect().send(...motors.slice(2))];
  rig.connect().send(read(3, QUERY.FF));
  rig.drain();
  rig.connect().send(read(7, QUERY.FF));
  rig.connect().send(read(8, QUERY.FF), write(3, MS, 1), write(3, MS, 2), write(3, EX, 1));
  drivers.forEach((driver, i) => driver.send(...motors.slice(2 * i, 2 * i + 2)));
  rig.timeOut();
  t.deepEqual(rig.play(100).slice(4, 9), ["1/CG:1=300", "2/CG:1=300", "1/CG:2=300", "2/CG:2=300", "8/FF"]);
});

rule("a stop for a unit that has just fallen silent costs another unit's driver no second timeout", (t, open) => {
  const rig = open();
  const [driver, other] = [rig.connect().send(SETPOINT), rig.connect().send(read(2, QUERY.FF))];
  rig.drain();
  other.send(read(2, QUERY.FF), write(2, MS, 1));
  driver.send(SETPOINT);
  t.deepEqual(rig.play(400, unit1Answers), ["2/FF", "1/CG:1=300", "2/MS=1"]);
  t.deepEqual(driver.outcomes(), ["ok", "ok"]);
});

rule("a delayed request is answered within answerMs: 0B if it was sent, and 06 if not", (t, open) => {
  const rig = open();
  const clients = [7, 8, 9].map((unit) => rig.connect().send(read(unit, QUERY.FF)));
  rig.advance(450);
  t.deepEqual(
    clients.map(({ replies }) => replies[0].at),
    [450, 450, 450],
  );
  t.deepEqual(
    clients.map((client) => client.outcomes()),
    [["0B"], ["0B"], ["06"]],
  );
  // The frame on the bus keeps its time, and its reply goes to nobody.
  clients[2].send(VOLTS);
  rig.answer(1);
  rig.answer(2);
  t.deepEqual(clients[2].take(), [[1, 4, 4, 0, 0, 0, 2]]);
});

rule("a request that is merely slow is not cut short", (t, open) => {
  const rig = open({ table: { read: Array(10).fill("V:2") } });
  const client = rig.connect().send(read(247, 0, 20));
  for (let i = 0; i < 10; i++) (rig.advance(200), rig.answer());
  t.deepEqual(client.outcomes(), ["ok"]);
});

rule(
  "an address that times out twice while its unit answers others gets 0B at once, but for tries 1 to 10 s apart",
  (t, open) => {
    const rig = open();
    const [panel, other] = [rig.connect(), rig.connect()];
    const poll = (ms) => ms % 500 || (panel.send(ABSENT), other.send(write(1, VAR + 1, 1)));
    rig.play(25_000, unit1Answers, poll);
    t.deepEqual(
      rig.timesOf("1/A:3").map((at) => Math.round(at / 1000)),
      [0, 0, 2, 5, 9, 18],
    );
    t.deepEqual(new Set(panel.outcomes()), new Set(["0B"]));
    rig.play(10_000, undefined, poll);
    t.deepEqual(panel.outcomes().slice(-3), ["ok", "ok", "ok"]);
  },
);

rule("noise makes no address absent, and no two lost frames cut a driver off from its motor", (t, open) => {
  const rig = open();
  const client = rig.connect();
  for (const request of [VOLTS, SETPOINT, SETPOINT]) {
    client.send(request);
    rig.play(900, (frame) => frame.includes("MS"));
    client.send(read(1, QUERY.FF));
    rig.drain();
  }
  rig.play(1000);
  client.send(VOLTS, SETPOINT);
  t.deepEqual(rig.drain(), ["1/V:2", "1/CG:1=300"]);
});

test("what was absent is forgotten when its unit dies", (t) => {
  const rig = new Rig();
  const client = rig.connect();
  const poll = (ms) => ms % 500 || client.send(ABSENT, write(1, VAR + 1, 1));
  rig.play(2000, unit1Answers, poll);
  rig.play(3000, () => false, poll);
  t.true(rig.play(3000, undefined, poll).includes("1/A:3"));
  t.deepEqual(rig.events, ["addressAbsent 1 8195", "unitDead 1 0", "unitBack 1 0"]);
});

rule("silent units' stops and probes take about a quarter of the bus, and each gets its turn", (t, open) => {
  const rig = open();
  const units = [2, 3, 4, 5, 6, 7, 8, 9];
  const [stopper, poller] = [rig.connect(), rig.connect()];
  stopper.send(...units.map((unit) => read(unit, QUERY.FF)));
  rig.drain();
  const pester = (ms) => {
    if (ms % 200 === 0) stopper.send(...units.slice(1).map((unit) => write(unit, EX, 1)), read(2, QUERY.FF));
    if (ms % 20 === 0) poller.send(VOLTS);
  };
  rig.play(15_000, unit1Answers, pester);
  const silent = rig.play(30_000, unit1Answers, pester).filter((frame) => !unit1Answers(frame));
  t.true(silent.length * 255 <= 0.26 * 30_000, `${silent.length} frames`);
  t.is(new Set(silent).size, units.length);
});
