import type { Command } from "commander";
import { explained, withClient } from "./controller/connect.js";
import { addControllerOptions, type ControllerOptions, examples } from "./controller/options.js";

async function release(options: ControllerOptions): Promise<void> {
  await withClient(options, (client) => client.release());
  console.log(`Unit ${options.unit}: release acknowledged. Its motors can move again.`);
}

export function addReleaseCommand(program: Command): void {
  const command = program.command("release").description("release the emergency stop (MG)");
  addControllerOptions(command)
    .addHelpText("after", examples({ release: "unit 1", "release --unit 2": "unit 2" }))
    .action(explained(release));
}
