// The arming handshake, as a PLC does it. The check throws if a step of it fails.
import assert from "node:assert/strict";
import { MS, QUERY, read, tcpFrame, write } from "../support/frames.js";
import { OWN_UNIT } from "./bench.js";

const SECTIONS = {
  controller: { mode: "speed" },
  failsafe: { arming: true },
  table: { read: ["STATE:1", "CAUSE:1", "FF"], write: ["CG:1", "CG:2"] },
};
const [LOCKED, READY, DRIVEN] = [2, 3, 4];
const [BRIDGE_STARTED, DRIVER_SILENT, MOTION_FAILED] = [1, 2, 3];
const SETTLE_MS = 5000;

async function shakeHands(bench) {
  const plc = await bench.connect();
  const setpoint = (value) => plc.ask(write(OWN_UNIT, 1000, value));
  const stateAndCause = () => plc.ask(read(OWN_UNIT, 0, 4));
  const expectLocked = async (when, cause) => {
    await bench.until(`STATE 2 ${when}`, async () => (await stateAndCause())[0] === LOCKED, SETTLE_MS);
    assert.deepEqual(await stateAndCause(), [LOCKED, cause], `CAUSE is not ${cause} ${when}`);
    await assert.rejects(setpoint(500), /exception 04/, `a setpoint did not get 04 ${when}`);
    assert.ok(!bench.isMoving, `the motor runs ${when}`);
  };

  await expectLocked("at the start", BRIDGE_STARTED);
  await setpoint(0);
  assert.equal((await stateAndCause())[0], READY, "a zero did not lead to STATE 3");
  await setpoint(500);
  assert.ok(bench.isMoving, "the setpoint was acknowledged, but the motor does not run");
  assert.equal((await stateAndCause())[0], DRIVEN, "a setpoint did not lead to STATE 4");
  await bench.until("the motor to stop", () => !bench.isMoving, SETTLE_MS);
  await expectLocked("after the silence", DRIVER_SILENT);

  // A stop that overtakes a waiting block takes the core's calls deepest, and a board's stack is small.
  const vehicle = await bench.connect();
  for (const value of [0, 500]) await vehicle.ask(write(OWN_UNIT, 1000, value, value));
  const burst = [read(1, QUERY.FF), write(OWN_UNIT, 1000, 400, 400), write(1, MS, 2)];
  vehicle.socket.write(Buffer.from(burst.flatMap((message, id) => tcpFrame(id, message))));
  await expectLocked("after the other wheel's stop", MOTION_FAILED);
}

export const ARMING_CHECKS = {
  "the arming handshake": (bench) => bench.withSettings(SECTIONS, () => shakeHands(bench)),
};
