import test from "ava";
import { CG, EX, PR, QUERY, read, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { forEach } from "../support/rules.js";

const VOLTS = read(1, QUERY.V + 2);
const SECTIONS = { bus: { passthrough: [5] }, table: { read: ["V:2"], write: ["CG:1"] } };

test("while the line is down every request gets 0A at once, but the counters can be read", (t) => {
  const rig = new Rig(SECTIONS);
  rig.bridge.setLineUp(false);
  forEach(t, ["tcp", "rtu"], (framing) => {
    const client = rig.connect(framing);
    client.send(VOLTS, write(255, CG + 1, 5), write(1, EX, 1), read(5, 0), read(247, 0), write(247, 1000, 5));
    client.send(read(247, 2000));
    t.deepEqual(client.outcomes(), [...Array(6).fill("0A"), "ok"]);
  });
  t.deepEqual(rig.frames, []);
});

test("requests that were waiting get 0A and are never sent, even if the line comes straight back", (t) => {
  forEach(t, ["tcp", "rtu"], (framing) => {
    const rig = new Rig(SECTIONS);
    const client = rig.connect(framing).send(VOLTS, write(1, PR + 1, 5), write(0, CG + 1, 5), read(247, 0));
    rig.bridge.setLineUp(false);
    rig.bridge.setLineUp(true);
    rig.advance(5000);
    t.deepEqual(client.outcomes(), ["0A", "0A", "0A"]);
    client.send(VOLTS);
    t.deepEqual(rig.drain(), ["1/V:2", "1/V:2"]);
    t.deepEqual(client.outcomes(), ["ok"]);
  });
});

test("a stop that was waiting gets 0A, and goes out when the line returns", (t) => {
  forEach(t, ["tcp", "rtu"], (framing) => {
    const rig = new Rig();
    rig.occupy();
    const client = rig.connect(framing).send(write(1, EX, 1));
    rig.bridge.setLineUp(false);
    rig.advance(5000);
    t.deepEqual([client.outcomes(), rig.sent()], [["0A"], []]);
    rig.bridge.setLineUp(true);
    t.deepEqual([rig.drain(), client.outcomes()], [["1/EX=1"], []]);
  });
});

test("a lease that runs out meanwhile is stopped first when the line returns", (t) => {
  const rig = new Rig();
  const client = rig.connect().send(write(1, CG + 1, 5));
  rig.drain();
  rig.bridge.setLineUp(false);
  rig.advance(30000);
  t.deepEqual(rig.sent(), []);
  t.false(rig.bridge.isSettled());
  rig.bridge.setLineUp(true);
  client.send(VOLTS);
  t.deepEqual(rig.drain(), ["1/MS=1", "1/V:2"]);
  t.true(rig.bridge.isSettled());
});
