import test from "ava";
import { settingsOf } from "../support/bridges.js";
import { CG, EX, MS, PR, QUERY, read, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { ruleOnEveryPath } from "../support/motion-paths.js";
import { rule } from "../support/rules.js";

const units = (count, first = 1) => Array.from({ length: count }, (_, i) => first + i);
const VOLTS = read(1, QUERY.V + 2);

function leaseEveryEntry(rig) {
  const client = rig.connect();
  for (const unit of units(rig.settings.leaseCapacity)) {
    client.send(write(unit, CG + 1, 5));
    rig.drain();
  }
  return client;
}

rule("motion that the fail-safe could not watch gets 06, until a lease ends", (t, open) => {
  const rig = open();
  const client = leaseEveryEntry(rig);
  t.deepEqual(client.outcomes(), Array(rig.settings.leaseCapacity).fill("ok"));
  client.send(write(1, CG + 2, 5), write(0, CG + 1, 5), write(1, CG + 1, 6));
  t.deepEqual(rig.drain(), ["1/CG:1=6"]);
  client.send(write(2, MS, 1), write(1, CG + 2, 5));
  t.deepEqual(rig.drain(), ["2/MS=1", "1/CG:2=5"]);
  t.deepEqual(client.outcomes(), ["06", "ok", "ok", "ok"]);
});

rule("all leases are stopped, before anything else", (t, open) => {
  const rig = open();
  leaseEveryEntry(rig);
  rig.bridge.abandon();
  rig.connect().send(read(1, QUERY.FF));
  t.deepEqual(rig.drain(), [...units(rig.settings.leaseCapacity).map((unit) => `${unit}/MS=1`), "1/FF"]);
  t.true(rig.bridge.isSettled());
});

rule("each of many dead units that are polled in a fixed order gets its probe", (t, open) => {
  const rig = open({ bus: { retries: 0, probeMs: 100, timeoutMs: 10, guardMs: 0 } });
  const client = rig.connect();
  const pollAll = () => units(12).forEach((unit) => (client.send(read(unit, QUERY.V + 2)), rig.advance(30)));
  for (let round = 0; round < 5; round++) pollAll();
  rig.sent();
  for (let round = 0; round < 8; round++) pollAll();
  t.is(new Set(rig.sent().filter((frame) => frame.endsWith("/FF"))).size, 12);
});

rule("there is room for every stop of every unit", (t, open) => {
  const rig = open();
  rig.occupy();
  const client = rig.connect();
  for (const unit of units(246)) client.send(write(unit, MS, 1), write(unit, MS, 2), write(unit, EX, 1));
  const frames = rig.drain();
  t.is(new Set(frames).size, 3 * 246);
  t.deepEqual([client.replies.length, new Set(client.outcomes())], [3 * 246, new Set(["0B", "ok"])]);
  t.true(rig.bridge.isSettled());
});

ruleOnEveryPath("after a stall, the newest setpoints are the last to be sent", {}, (t, { rig, connect, to }) => {
  const backlog = units(40).flatMap((n) => [to(CG + 1, 40 - n), to(CG + 2, 80 - n), VOLTS]);
  const driver = connect().send(...backlog);
  const frames = rig.drain();
  t.is(
    frames.findLast((frame) => frame.includes("CG:1")),
    "1/CG:1=0",
  );
  t.is(
    frames.findLast((frame) => frame.includes("CG:2")),
    "1/CG:2=40",
  );
  t.is(driver.replies.length, backlog.length);
  // Its newest motion was acknowledged, so polling keeps the leases.
  for (let i = 0; i < 5; i++) (rig.advance(500), driver.send(read(247, 2000)));
  t.deepEqual(rig.sent(), []);
});

rule(
  "in a full queue a setpoint takes the place of the newest read; a relative move takes no other's place",
  (t, open) => {
    const rig = open();
    rig.occupy();
    const client = rig.connect().send(write(1, CG + 2, 1), write(1, CG + 1, 2), ...Array(6).fill(VOLTS));
    client.send(write(1, CG + 1, 3), write(2, CG + 1, 4), write(3, PR + 1, 5));
    t.deepEqual(
      client.replies.map(({ id }) => id),
      [8, 7, 11],
    );
    t.deepEqual(client.outcomes(), ["06", "06", "06"]);
    t.deepEqual(
      rig.drain().filter((frame) => frame.includes("=")),
      ["1/CG:2=1", "1/CG:1=3", "2/CG:1=4"],
    );
  },
);

test("a computer's queue holds 64", (t) => {
  const rig = new Rig({}, { settings: settingsOf({}, "host") });
  const client = rig.connect().send(...Array(65).fill(VOLTS));
  t.deepEqual(client.outcomes(), ["06"]);
  t.is(rig.drain().length, 64);
});
