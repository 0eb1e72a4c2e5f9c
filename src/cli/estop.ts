import type { Command } from "commander";
import { explained, reportFailure } from "./controller/connect.js";
import { confirmLatch, deliver, insistOn } from "./controller/halt.js";
import { addControllerOptions, type ControllerOptions, examples } from "./controller/options.js";

function estop(given: ControllerOptions): Promise<void> {
  return deliver(given, {
    send: async (client) => [await insistOn(() => client.emergencyStop())],
    async report([failure], client, options, canRead) {
      if (failure) return reportFailure(failure, `The motors may still be moving. ${failure.message}`);
      if (canRead && !(await confirmLatch(client, options))) return;
      console.log(`Unit ${options.unit}: emergency stop acknowledged. "roboteq-bridge release" ends it.`);
    },
  });
}

export function addEstopCommand(program: Command): void {
  const command = program.command("estop").description("latch the emergency stop (EX); no substitute for a wired one");
  addControllerOptions(command, { isStop: true })
    .addHelpText("after", examples({ estop: "unit 1", "estop --unit 2": "unit 2" }))
    .action(explained(estop));
}
