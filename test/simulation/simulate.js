import { startCore } from "../support/bridges.js";
import { Random } from "./random.js";
import { chooseScenario } from "./scenario.js";
import { showFrame } from "./violation.js";
import { World } from "./world.js";

export const scenarioOf = (seed) => chooseScenario(new Random(seed), false);

/** Runs one seed and says what happened in it. An error names the seed, and shows the last frames. */
export function simulate(seed, start = startCore) {
  const world = new World(seed, start);
  try {
    world.run();
  } catch (error) {
    const { bus, controller, failsafe, table } = world.scenario.sections;
    const context = [
      JSON.stringify({ bus, controller, failsafe, maxAgeMs: table.maxAgeMs, pollMs: world.settings.pollMs }),
      ...world.line.latest.map(showFrame),
    ];
    error.message = [`seed ${seed}, at ${world.now} ms: ${error.message}`, ...context].join("\n  ");
    throw error;
  }
  return { ...world.totals, faults: world.line.faultCounts, virtualMs: world.now };
}

/** Adds one run's figures to the totals. */
export function addUp(totals, figures) {
  for (const [name, figure] of Object.entries(figures))
    totals[name] = typeof figure === "object" ? addUp(totals[name] ?? {}, figure) : (totals[name] ?? 0) + figure;
  return totals;
}
