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

ruleOnEveryPath("estop sends EX", { failsafe: { action: "estop", timeoutMs: 300 } }, (t, path) => {
  driver(path, path.to(CG + 1, 5), path.to(CG + 2, 5));
  assertStopsAfter(t, path.rig, 300, ["1/EX=1"]);
  assertAtRest(t, path.rig);
});

ruleOnEveryPath("off sends nothing", { failsafe: { action: "off" } }, (t, path) => {
  driver(path, path.to(CG + 1, 5));
  path.rig.bridge.abandon();
  assertAtRest(t, path.rig);
});

ruleOnEveryPath("unanswered or refused motion gives a lease too", {}, (t, { rig, connect, to }) => {
  connect().send(to(CG + 1, 5), to(CG + 2, 5));
  rig.hear([1, 0x90, 4]);
  rig.advance(999);
  rig.sent();
  assertStopsAfter(t, rig, 1, ["1/MS=1", "1/MS=2"]);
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

ruleOnEveryPath("a refused, lost or broadcast stop ends no lease", { bus: { retries: 0 } }, (t, path) => {
  const { rig, to } = path;
  driver(path, to(CG + 1, 5));
  path.connect().send(to(MS, 1), to(EX, 1), command(rig, 0, EX, 1));
  rig.hear([1, 0x90, 4]);
  rig.advance(999);
  rig.sent();
  assertStopsAfter(t, rig, 1, ["1/MS=1"]);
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

rule("a refused or unanswered MS becomes EX at once, repeated at a bounded rate until acknowledged", (t, open) => {
  forEach(t, [(rig) => rig.hear([1, 0x90, 4]), (rig) => rig.timeOut()], (fail) => {
    const rig = open();
    rig.connect().send(write(1, CG + 1, 5));
    rig.drain();
    rig.awaitFrame();
    fail(rig);
    t.deepEqual(rig.sent(), ["1/MS=1", "1/EX=1"]);
    for (let estops = 1; estops < 20; estops += rig.sent().includes("1/EX=1")) {
      const { length } = rig.frames;
      fail(rig);
      if (rig.frames.length === length) rig.awaitFrame();
    }
    const times = rig.frames.filter(({ message }) => message[3] === (EX & 0xff)).map(({ at }) => at);
    t.true(times.slice(1).every((at, i) => at - times[i] >= 500 && at - times[i] <= 1000));
    t.false(rig.bridge.isSettled());
    rig.answer();
    assertAtRest(t, rig);
  });
});

rule("units that stay silent leave the bus to the others for half of the time", (t, open) => {
  const rig = open({ bus: { maxWaitMs: 60000, retries: 0 } });
  rig.connect().send(...[1, 2, 3, 4, 5, 6].map((unit) => write(unit, CG + 1, 5)));
  rig.drain();
  rig.advance(30000);
  rig.sent();
  rig.advance(60000);
  const stops = rig.sent();
  t.is(new Set(stops).size, 6);
  t.true(stops.length * 250 <= 30000, `${stops.length} stops`);
});

rule("motion at index 0 is stopped with EX", (t, open) => {
  const rig = open();
  rig.connect().send(write(1, CG, 5));
  rig.drain();
  assertStopsAfter(t, rig, 1000, ["1/EX=1"]);
});

rule("the lease of broadcast motion ends with the stop broadcast three times", (t, open) => {
  forEach(t, [0, 1, 2, 3], (alignment) => {
    const action = alignment === 1 ? "estop" : "stop";
    const rig = open({ controller: { alignment }, failsafe: { action } });
    rig.connect(alignment & 2 ? "rtu" : "tcp").send(command(rig, 0, CG + 2, 5));
    rig.sent();
    assertStopsAfter(t, rig, 1000, Array(3).fill(action === "stop" ? "0/MS=2" : "0/EX=1"));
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
