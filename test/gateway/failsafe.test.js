import { CG, EX, MS, P, PR, QUERY, read, S, VAR, write } from "../support/frames.js";
import { forEach, rule } from "../support/rules.js";
import { command, ruleOnEveryPath } from "../support/motion-paths.js";
import { PRX, PX } from "../support/register-names.js";

const VOLTS = read(1, QUERY.V + 2);

/** A client whose commands have all been acknowledged. */
function driver({ rig, connect }, ...commands) {
  const client = connect().send(...commands);
  rig.drain();
  return client;
}

function assertStopsAfter(t, rig, ms, stops) {
  t.is(rig.awaitFrame(), ms);
  t.deepEqual(rig.drain(), stops);
}

function assertAtRest(t, rig) {
  t.true(rig.bridge.isSettled());
  rig.advance(10000);
  t.deepEqual(rig.sent(), []);
}

ruleOnEveryPath("a silent driver's motor is sent MS, even at a setpoint of zero", {}, (t, path) => {
  const client = path.connect();
  for (const address of [CG + 1, CG + 2, S + 1, P + 1, PR + 1, PX + 1, PRX + 1]) {
    client.send(path.to(address, 0));
    path.rig.drain();
    t.false(path.rig.bridge.isSettled());
    assertStopsAfter(t, path.rig, 1000, [`1/MS=${address & 31}`]);
  }
  assertAtRest(t, path.rig);
  t.deepEqual(client.outcomes(), Array(7).fill("ok"));
});

ruleOnEveryPath(
  "estop sends EX, and then the stops that leave a release nothing to resume",
  { failsafe: { action: "estop", timeoutMs: 300 } },
  (t, path) => {
    driver(path, path.to(CG + 1, 5), path.to(CG + 2, 5));
    assertStopsAfter(t, path.rig, 300, ["1/EX=1", "1/MS=1", "1/MS=2"]);
    assertAtRest(t, path.rig);
  },
);

ruleOnEveryPath("off sends nothing", { failsafe: { action: "off" } }, (t, path) => {
  driver(path, path.to(CG + 1, 5));
  path.rig.bridge.abandon();
  assertAtRest(t, path.rig);
});

ruleOnEveryPath("any request of the driver's renews its lease", {}, (t, path) => {
  const client = driver(path, path.to(CG + 1, 5));
  for (const request of [VOLTS, read(2, QUERY.FF), path.to(VAR + 1, 1), read(247, 2000), read(250, 0), VOLTS]) {
    path.rig.advance(999);
    t.deepEqual(path.rig.sent(), []);
    client.send(request);
    path.rig.drain();
  }
  assertStopsAfter(t, path.rig, 1000, ["1/MS=1"]);
});

ruleOnEveryPath("neither another client's requests nor half a request renew a lease", {}, (t, path) => {
  const client = driver(path, path.to(CG + 1, 5));
  path.rig.advance(600);
  client.sendBytes(client.frame(VOLTS).slice(0, 5));
  driver(path, VOLTS, path.to(VAR + 1, 1), path.to(CG + 2, 5));
  assertStopsAfter(t, path.rig, 400, ["1/MS=1"]);
});

ruleOnEveryPath("new motion takes a lease over", {}, (t, path) => {
  const first = driver(path, path.to(CG + 1, 5));
  path.rig.advance(600);
  driver(path, path.to(S + 1, 5));
  path.rig.advance(900);
  first.send(read(247, 2000));
  assertStopsAfter(t, path.rig, 100, ["1/MS=1"]);
});

ruleOnEveryPath("closing neither ends nor renews a lease, so a connection a command works", {}, (t, path) => {
  for (let i = 0; i < 3; i++) {
    const client = driver(path, path.to(CG + 1, 5));
    path.rig.advance(800);
    client.close();
    t.deepEqual(path.rig.sent(), []);
  }
  driver(path, VOLTS);
  assertStopsAfter(t, path.rig, 200, ["1/MS=1"]);
});

ruleOnEveryPath("an acknowledged stop ends the leases that it covers, and no other", {}, (t, path) => {
  const { rig, to } = path;
  driver(path, to(CG + 1, 5), to(CG + 2, 5), command(rig, 2, CG + 1, 5));
  driver(path, to(MS, 1));
  assertStopsAfter(t, rig, 1000, ["1/MS=2", "2/MS=1"]);
  driver(path, to(CG + 1, 5), to(CG + 2, 5));
  driver(path, to(EX, 1));
  assertAtRest(t, rig);
});

ruleOnEveryPath("the fail-safe's stop overtakes, and cancels the driver's queued motion", {}, (t, path) => {
  const { rig, to } = path;
  const client = driver(path, to(CG + 1, 5));
  rig.advance(900);
  rig.occupy().send(VOLTS);
  const late = path.connect().send(to(CG + 1, 6));
  rig.advance(100);
  t.deepEqual(rig.drain(), ["1/MS=1", "1/V:2"]);
  t.deepEqual([client.outcomes(), late.outcomes()], [["ok"], ["06"]]);
});

ruleOnEveryPath("losing the network closes every client and stops every leased motor now", {}, (t, path) => {
  const { rig, to } = path;
  const clients = [driver(path, to(CG + 1, 5)), driver(path, command(rig, 2, CG + 2, 5)), rig.occupy()];
  clients[0].send(to(CG + 2, 5));
  rig.bridge.abandon();
  t.true(clients.every(({ isClosed }) => isClosed));
  t.deepEqual(rig.drain(), ["1/MS=1", "2/MS=2"]);
  assertAtRest(t, rig);
});

rule("the lease of broadcast motion ends with the stop broadcast three times", (t, open) => {
  forEach(t, [0, 1, 2, 3], (alignment) => {
    const action = alignment === 1 ? "estop" : "stop";
    const rig = open({ controller: { alignment }, failsafe: { action } });
    rig.connect(alignment & 2 ? "rtu" : "tcp").send(command(rig, 0, CG + 2, 5));
    rig.sent();
    assertStopsAfter(
      t,
      rig,
      1000,
      Array(3)
        .fill(action === "stop" ? "0/MS=2" : ["0/EX=1", "0/MS=2"])
        .flat(),
    );
    assertAtRest(t, rig);
  });
});

rule("broadcast motion takes over that channel's leases", (t, open) => {
  const rig = open();
  rig.connect().send(write(1, CG + 1, 5), write(1, CG + 2, 5));
  rig.drain();
  rig.advance(500);
  rig.connect().send(write(0, CG + 1, 5));
  rig.sent();
  assertStopsAfter(t, rig, 500, ["1/MS=2"]);
  t.is(rig.awaitFrame(), 500);
  t.deepEqual(rig.drain().toSorted(), ["0/MS=1", "0/MS=1", "0/MS=1", "1/MS=1"]);
});

/** The driver polls every 100 ms, without the bus, until a frame goes out or 5 s have passed. */
function pollUntilFrame(rig, client) {
  const { now, frames } = rig;
  for (const { length } = frames; frames.length === length && rig.now - now < 5000; rig.advance(100))
    client.send(read(247, 2000));
}

ruleOnEveryPath(
  "unanswered motion gives a lease, and refused motion none",
  { bus: { retries: 0 } },
  (t, { rig, connect, to }) => {
    connect().send(to(CG + 1, 5), to(CG + 2, 5));
    rig.hear([1, 0x90, 4]);
    rig.advance(999);
    rig.sent();
    assertStopsAfter(t, rig, 1, ["1/MS=2"]);
    assertAtRest(t, rig);
  },
);

ruleOnEveryPath(
  "once its newest motion has failed, a driver's polling renews nothing",
  { bus: { retries: 0 } },
  (t, path) => {
    const { rig, to } = path;
    const failures = [
      (client) => (client.send(to(CG + 1, 0)), rig.hear([1, 0x90, 4])),
      (client) => (client.send(to(CG + 1, 0)), rig.timeOut()),
      (client) => client.send(to(CG + 1, 1 << 16)),
      (client) =>
        client.send(
          to(CG + 1, 0)
            .slice(0, 6)
            .with(1, 6),
        ),
      (client) => (rig.occupy(), client.send(to(CG + 1, 7), to(CG + 1, 1 << 16)), rig.drain()),
    ];
    const client = path.connect();
    forEach(t, failures, (fail) => {
      client.send(to(CG + 1, 600), to(CG + 2, 600));
      rig.drain();
      const askedAt = rig.now;
      fail(client);
      rig.sent();
      pollUntilFrame(rig, client);
      t.is(rig.frames.at(-1).at, askedAt + 1000);
      t.deepEqual(rig.drain(), ["1/MS=1"]);
    });
  },
);

ruleOnEveryPath("motion that goes on failing renews nothing, and motion that is acknowledged does", {}, (t, path) => {
  const { rig, to } = path;
  const client = driver(path, to(CG + 1, 600));
  const refuse = () => (client.send(to(CG + 1, 0)), rig.hear([1, 0x90, 4]), rig.advance(300));
  for (let i = 0; i < 3; i++) refuse();
  client.send(to(CG + 1, 600));
  rig.drain();
  pollUntilFrame(rig, client);
  t.deepEqual(rig.sent(), []);
  for (let i = 0; i < 4; i++) refuse();
  t.deepEqual(rig.sent(), [...Array(4).fill("1/CG:1=0"), "1/MS=1"]);
});

rule("a setpoint that is stuck behind its driver's own reads does not leave the old one in force", (t, open) => {
  const rig = open({ table: { read: Array(20).fill("V:2") } });
  const client = rig.connect().send(write(1, CG + 1, 600));
  rig.drain();
  client.send(read(247, 0, 40), write(1, CG + 1, 0));
  for (let i = 0; i < 10; i++) (rig.advance(100), client.send(read(247, 2000)), rig.answer());
  t.is(rig.sent().at(-1), "1/MS=1");
});

ruleOnEveryPath("another client's refused motion leaves a driver's lease alone", {}, (t, path) => {
  const client = driver(path, path.to(CG + 1, 600));
  path.connect().send(path.to(CG + 1, 1 << 16), path.to(CG + 1, 5));
  path.rig.hear([1, 0x90, 4]);
  path.rig.sent();
  pollUntilFrame(path.rig, client);
  t.deepEqual(path.rig.sent(), []);
});

rule("a broadcast stop ends no unit's lease", (t, open) => {
  const rig = open();
  rig.connect().send(write(1, CG + 1, 5), write(0, MS, 1));
  rig.drain();
  rig.awaitFrame();
  t.deepEqual(rig.sent(), ["1/MS=1"]);
});

rule("motion at index 0 leases every channel", (t, open) => {
  const rig = open({ controller: { channels: 3 } });
  rig.connect().send(write(1, CG, 5));
  rig.drain();
  assertStopsAfter(t, rig, 1000, ["1/MS=1", "1/MS=2", "1/MS=3"]);
});

ruleOnEveryPath("motion on the bus when the network is lost is stopped too", {}, (t, { rig, connect, to }) => {
  connect().send(to(CG + 1, 5));
  if (rig.bridge.gateway) t.false(rig.bridge.isSettled());
  rig.bridge.abandon();
  t.deepEqual(rig.drain(), ["1/CG:1=5", "1/MS=1"]);
});

rule("in mixed mode each channel has its own lease, and the first to run out stops both", (t, open) => {
  const rig = open({ controller: { mixed: true } });
  rig.connect().send(write(1, CG + 1, 5));
  rig.drain();
  rig.advance(600);
  rig.connect().send(write(1, CG + 2, 5));
  rig.drain();
  assertStopsAfter(t, rig, 400, ["1/MS=1", "1/MS=2"]);
  assertAtRest(t, rig);
});

rule("in mixed mode, steering that is acknowledged does not make up for throttle that failed", (t, open) => {
  const rig = open({ controller: { mixed: true } });
  const client = rig.connect().send(write(1, CG + 1, 600));
  rig.drain();
  client.send(write(1, CG + 1, 1 << 16));
  rig.advance(600);
  client.send(write(1, CG + 2, 5));
  rig.drain();
  assertStopsAfter(t, rig, 400, ["1/MS=1", "1/MS=2"]);
});

rule("a lease that changes hands runs out by its new driver's silence, however lively the old one is", (t, open) => {
  const rig = open();
  const old = rig.connect().send(write(1, CG + 1, 100));
  rig.drain();
  rig.advance(900);
  rig.connect().send(write(1, CG + 1, 200));
  rig.advance(90);
  old.send(VOLTS);
  rig.advance(20);
  rig.drain();
  t.is(rig.awaitFrame(), 890);
  t.deepEqual(rig.drain(), ["1/MS=1"]);
});

rule("one connection after another whose motion is lost does not keep the old setpoint in force", (t, open) => {
  const rig = open({ bus: { retries: 0 } });
  rig
    .connect()
    .send(write(1, CG + 1, 100))
    .close();
  rig.drain();
  const send = (ms) => {
    if (ms % 600 === 0)
      rig
        .connect()
        .send(write(1, CG + 1, 200), VOLTS)
        .close();
  };
  rig.play(3000, (frame) => frame !== "1/CG:1=200", send);
  t.true(rig.timesOf("1/MS=1")[0] <= 1255);
});

rule("a lease runs from the oldest motion that failed, though a newer one was refused first", (t, open) => {
  const rig = open({ bus: { timeoutMs: 600, maxWaitMs: 500, retries: 0 } });
  const client = rig.connect().send(write(1, CG + 1, 100));
  rig.drain();
  rig.occupy();
  const askedAt = rig.now;
  client.send(write(1, CG + 1, 200));
  rig.advance(400);
  client.send(...Array(70).fill(VOLTS), write(1, PR + 1, 5));
  rig.play(1500, (frame) => frame.startsWith("1/"));
  t.is(rig.timesOf("1/MS=1")[0] - askedAt, 1000);
});

rule("a lease runs from another client's older motion too, once that has gone unanswered", (t, open) => {
  const rig = open({ bus: { timeoutMs: 600, retries: 0 } });
  const first = rig.connect().send(write(1, CG + 1, 100));
  rig.drain();
  const askedAt = rig.now;
  rig.connect().send(write(1, CG + 1, 200));
  rig.sent();
  rig.advance(300);
  first.send(read(247, 2000)).close();
  rig.play(1500, (frame) => frame === "1/MS=1");
  t.is(rig.timesOf("1/MS=1")[0] - askedAt, 1000);
});
