import type { Command } from "commander";
import { blameTrial, checkBeforeSending, confirmRelease } from "./controller/check.js";
import { explained, withClient } from "./controller/connect.js";
import { addControllerOptions, type ControllerOptions, examples } from "./controller/options.js";

async function release(options: ControllerOptions): Promise<void> {
  await withClient(options, async (client) => {
    await checkBeforeSending(client, options);
    await client.release().catch((error: unknown) => blameTrial(error, options));
    await confirmRelease(client, options);
  });
  console.log(`Unit ${options.unit}: release acknowledged. Its emergency stop is off.`);
}

export function addReleaseCommand(program: Command): void {
  const command = program.command("release").description("release the emergency stop (MG)");
  addControllerOptions(command)
    .addHelpText("after", examples({ release: "unit 1", "release --unit 2": "unit 2" }))
    .action(explained(release));
}
