// How long the testing rig takes for a machine's ten minutes. Run `npm run build` first.
import { createRig } from "../../dist/testing.js";

const [MINUTES, CYCLE_MS] = [10, 100];
const VEHICLE = {
  controller: { mode: "speed" },
  failsafe: { arming: true },
  table: { read: ["STATE:1", "CAUSE:1", "STATE:2", "CAUSE:2", "V:2", "S:1", "S:2", "FF"], write: ["CG:1", "CG:2"] },
};

/** From a cold start, with two setpoints and four of the controller's values in each cycle. */
export async function measureRig() {
  const startedAt = performance.now();
  const rig = createRig(VEHICLE);
  const client = rig.client();
  let cycles = 0;
  await client.arm();
  rig.clock.setInterval(async () => {
    const values = await client.exchange({ "CG:1": cycles % 1000 || 1, "CG:2": 500 });
    if (values["STATE:1"] === "driven") cycles++;
  }, CYCLE_MS);
  await rig.advance(60_000 * MINUTES + CYCLE_MS / 2);
  return { cycles, frames: rig.frames.length, ms: performance.now() - startedAt };
}
