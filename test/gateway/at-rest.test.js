import test from "ava";
import { CG, MS, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";

test("the bridge is at rest until motion is on the bus, and again once its stop is acknowledged", (t) => {
  const rig = new Rig();
  const isAtRest = () => rig.bridge.gateway.view.isAtRest();
  t.true(isAtRest());
  const client = rig.connect().send(write(1, CG + 1, 0));
  t.false(isAtRest());
  rig.drain();
  client.send(write(1, MS, 1));
  t.false(isAtRest());
  rig.drain();
  t.true(isAtRest());
});

test("a stop ends the rest only once it has gone unanswered", (t) => {
  const rig = new Rig();
  rig.connect().send(write(1, MS, 1));
  t.true(rig.bridge.gateway.view.isAtRest());
  rig.timeOut();
  t.false(rig.bridge.gateway.view.isAtRest());
  rig.play(6000);
  t.true(rig.bridge.gateway.view.isAtRest());
});
