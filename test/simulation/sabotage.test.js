// The simulation can fail: each rule is broken once, from outside the core, and its own check has to catch that.
// A sabotage is: what is wrong, the violation that has to come of it, the broken gateway, and the worlds worth trying.
import test from "ava";
import { ARMING_SABOTAGES } from "./sabotage/of-arming.js";
import { MOTOR_SABOTAGES } from "./sabotage/of-motors.js";
import { REQUEST_SABOTAGES } from "./sabotage/of-requests.js";
import { Violation } from "./violation.js";
import { scenarioOf, simulate } from "./simulate.js";

const SEEDS = 3000;

for (const [what, symptom, start, suits = () => true] of [
  ...REQUEST_SABOTAGES,
  ...MOTOR_SABOTAGES,
  ...ARMING_SABOTAGES,
]) {
  test(`it is caught when ${what}`, (t) => {
    // One fault can break several rules, and a run ends at the first.
    for (let seed = 1; seed <= SEEDS; seed++) {
      try {
        const scenario = scenarioOf(seed);
        if (suits({ ...scenario, ...scenario.settings })) simulate(seed, start);
      } catch (error) {
        if (!(error instanceof Violation)) throw error;
        if (symptom.test(error.message.split("\n")[0])) return t.true(error.message.startsWith(`seed ${seed},`));
      }
    }
    t.fail(`no run failed with ${symptom}`);
  });
}
