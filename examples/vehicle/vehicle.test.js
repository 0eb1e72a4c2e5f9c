import assert from "node:assert/strict";
import test from "node:test";
import { createRig } from "roboteq-bridge/testing";
import { BRIDGE } from "./bridge.js";
import { Vehicle } from "./vehicle.js";

function parked() {
  const rig = createRig(BRIDGE);
  const client = rig.client();
  const vehicle = new Vehicle(client, rig.clock.sleep);
  void vehicle.run();
  return { rig, client, vehicle, wheels: () => [rig.motor(1).rpm, rig.motor(2).rpm] };
}

async function moving() {
  const bench = parked();
  await bench.vehicle.start();
  bench.vehicle.drive(0.5, 0);
  await bench.rig.advance(1000);
  assert.deepEqual(bench.wheels(), [1500, 1500]);
  return bench;
}

test("it moves only after the handshake", async () => {
  const { rig, vehicle, wheels } = parked();
  vehicle.drive(0.3, 0.1);
  await rig.advance(1000);
  assert.deepEqual(wheels(), [0, 0]);
  assert.equal(await vehicle.start(), true);
  vehicle.drive(0.3, 0.1);
  await rig.advance(1000);
  assert.deepEqual(wheels(), [1200, 600]);
});

test("it stops when its network is lost, and stays there when that is back", async () => {
  const { rig, client, vehicle, wheels } = await moving();
  client.network.cut();
  await rig.advance(2000);
  assert.deepEqual(wheels(), [0, 0]);
  client.network.restore();
  await rig.advance(10_000);
  assert.deepEqual([wheels(), vehicle.status], [[0, 0], "no bridge"]);
  assert.equal(await vehicle.start(), true);
});

test("a panel's emergency stop holds, and its release starts nothing", async () => {
  const { rig, vehicle, wheels } = await moving();
  const panel = rig.client();
  await panel.emergencyStop();
  await rig.advance(4000);
  assert.deepEqual([wheels(), vehicle.status, await vehicle.start()], [[0, 0], "emergency stop", false]);
  await panel.release();
  await rig.advance(2000);
  assert.deepEqual([wheels(), await vehicle.start()], [[0, 0], true]);
});

test("a stalled wheel stops the other one too", async () => {
  const { rig, vehicle, wheels } = await moving();
  rig.motor(2).set({ stalled: true });
  await rig.advance(1500);
  assert.deepEqual([wheels(), vehicle.status], [[0, 0], "wheel 2 stalled"]);
});

test("it stops on a flat battery, and does not start on one", async () => {
  const { rig, vehicle, wheels } = await moving();
  rig.controller().set({ batteryVolts: 20 });
  await rig.advance(1000);
  assert.deepEqual([wheels(), vehicle.status, await vehicle.start()], [[0, 0], "flat battery", false]);
});
