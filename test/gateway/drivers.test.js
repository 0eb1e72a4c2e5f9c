// On a slow board, a driver that works through the table is not stopped by those who only look.
import test from "ava";
import { CG, MS, QUERY, read, VAR, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { rule } from "../support/rules.js";

/** Espruino 2v29 polls the line this often. */
const TRANSACTION_MS = 100;
const variables = (count) => Array.from({ length: count }, (_, i) => `VAR:${i + 1}`);
const BLOCK = write(247, 1000, 100, 100);

/** A client that goes round its requests, each as soon as the last is answered. */
function cycling(rig, ...requests) {
  const client = rig.connect();
  let sent = 0;
  const act = () => client.replies.length === sent && client.send(requests[sent++ % requests.length]);
  return Object.assign(client, { act });
}

/** Only unit 1 is switched on. Gives the frames. */
function run(rig, ms, actors) {
  for (let passed = 0; passed < ms; passed++) {
    for (const actor of actors) actor.act(passed);
    rig.advance(1);
    const frame = rig.frames.at(-1);
    if (frame?.message[0] === 1 && rig.now === frame.at + TRANSACTION_MS) rig.answer();
  }
  return rig.sent();
}

const page = (rig) => ({ act: (ms) => ms % 1000 || rig.bridge.sweep() });
const isStop = (frame) => /MS|EX/.test(frame);

for (const maxAgeMs of [null, 1000]) {
  rule(`busy panels do not stop a driver that reads the table, with maxAgeMs ${maxAgeMs}`, (t, open) => {
    const rig = open({ table: { read: variables(5), write: ["CG:1", "CG:2"], maxAgeMs } });
    const driver = cycling(rig, BLOCK, read(247, 0, 10));
    const panels = [0, 1].map(() => cycling(rig, read(1, QUERY.FF)));
    t.deepEqual(run(rig, 20_000, [driver, ...panels]).filter(isStop), []);
    t.true(panels.every(({ replies }) => replies.length > 20));
    t.deepEqual(new Set(driver.outcomes()), new Set(["ok"]));
  });
}

test("nor does the status page, which gets the values that the driver reads", (t) => {
  const rig = new Rig({ table: { read: variables(7), write: ["CG:1", "CG:2"] } });
  const driver = cycling(rig, BLOCK, read(247, 0, 14));
  t.deepEqual(run(rig, 20_000, [driver, page(rig)]).filter(isStop), []);
  t.true(variables(7).every((_, place) => rig.bridge.gateway.view.outcomeAt(place, 2000) === 0));
});

test("nor does the scan of a unit that is switched off", (t) => {
  const off = variables(6).map((name) => `3/${name}`);
  const rig = new Rig({ table: { read: off, write: ["CG:1", "CG:2"] } });
  const driver = cycling(rig, BLOCK);
  const frames = run(rig, 20_000, [driver, page(rig)]);
  t.deepEqual([frames.filter(isStop), frames.includes("3/FF")], [[], true]);
});

rule("nor does a panel that polls such a unit, though the driver's replies come too late", (t, open) => {
  const rig = open({ table: { write: ["CG:1", "CG:2"] } });
  const driver = cycling(rig, BLOCK);
  t.deepEqual(run(rig, 20_000, [driver, cycling(rig, read(3, QUERY.FF), read(4, QUERY.FF))]).filter(isStop), []);
  t.true(driver.outcomes().includes("0B"));
});

rule("a setpoint that is acknowledged after its 0B keeps the lease, unless a newer one has failed", (t, open) => {
  const stopsAfter = (newer) => {
    const rig = open();
    const driver = rig.connect().send(write(1, CG + 1, 5));
    rig.answer();
    rig.occupy();
    driver.send(write(1, CG + 1, 6));
    rig.advance(460);
    t.deepEqual(driver.outcomes(), ["ok", "0B"]);
    if (newer) driver.send(newer);
    rig.answer();
    return rig.play(3000, undefined, (ms) => ms % 200 || driver.send(read(1, QUERY.FF))).filter(isStop);
  };
  t.deepEqual([stopsAfter(), stopsAfter(write(1, CG + 1, 1 << 20))], [[], ["1/MS=1"]]);
});

rule("a delayed block whose first setpoint has left is not cut short between the wheels", (t, open) => {
  const rig = open({ table: { write: ["CG:1", "CG:2"] } });
  rig.occupy();
  const driver = rig.connect().send(BLOCK);
  rig.advance(460);
  t.deepEqual([rig.drain().slice(0, 2), driver.outcomes()], [["1/CG:1=100", "1/CG:2=100"], ["ok"]]);
});

rule("a driver's table read still takes turns with another's writes", (t, open) => {
  const rig = open({ table: { read: variables(3) } });
  rig.connect().send(write(1, CG + 1, 5), read(247, 0, 6));
  rig.answer();
  rig.connect().send(write(1, CG + 2, 5));
  t.deepEqual(rig.drain(), ["1/CG:1=5", "1/VAR:1", "1/CG:2=5", "1/VAR:2", "1/VAR:3"]);
});

rule("a scanned read that taking turns has made slow is still answered", (t, open) => {
  const rig = open({ table: { read: variables(4), maxAgeMs: 450 } });
  const reader = cycling(rig, read(247, 0, 8));
  run(rig, 10_000, [reader, cycling(rig, read(1, QUERY.FF)), cycling(rig, read(1, QUERY.FF))]);
  t.deepEqual(new Set(reader.outcomes()), new Set(["ok"]));
});

rule("drivers have three frames in four", (t, open) => {
  const rig = open({ table: { read: variables(7) } });
  rig.connect().send(write(1, CG + 1, 5), read(247, 0, 14));
  rig.connect().send(...Array(3).fill(read(1, QUERY.FF)));
  t.is(
    rig
      .drain()
      .map((frame) => (frame === "1/FF" ? "o" : "D"))
      .join(""),
    "DDDDoDDDoDo",
  );
});

rule("a request's setpoints for one unit leave back to back", (t, open) => {
  const rig = open({ table: { write: ["CG:1", "CG:2", "2/CG:1"] } });
  rig.connect().send(write(247, 1000, 1, 2, 3));
  rig.connect().send(write(3, CG + 1, 4));
  t.deepEqual(rig.drain(), ["1/CG:1=1", "1/CG:2=2", "3/CG:1=4", "2/CG:1=3"]);
});

rule("motion at index 0 takes back a channel that another client has written", (t, open) => {
  const rig = open();
  const driver = rig.connect().send(write(1, CG, 5));
  rig.connect().send(write(1, CG + 1, 5));
  const frames = rig.play(3000, undefined, (ms) => ms % 200 === 100 && driver.send(write(1, CG, 5)));
  t.deepEqual(frames.filter(isStop), []);
});

rule("a broadcast waits for the stops at the start, as other writes do", (t, open) => {
  const rig = open({ failsafe: { onStart: true } });
  const client = rig.connect();
  const lost = rig.play(
    2000,
    () => false,
    (ms) => ms % 500 || client.send(write(0, VAR + 1, 0), write(0, MS, 2)),
  );
  t.deepEqual([lost.includes("0/VAR:1=0"), lost.includes("0/MS=2")], [false, true]);
  rig.play(10_000);
  client.send(write(0, VAR + 1, 0));
  t.deepEqual(rig.drain(), ["0/VAR:1=0"]);
});
