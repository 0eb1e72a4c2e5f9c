import type { Command } from "commander";
import { parseTarget } from "../roboteq/target.js";
import { unitsOf } from "../simulator/from-config.js";
import { simulateOnNetwork, simulateOnSerial } from "../simulator/server.js";
import { ExitCode, UserError } from "../user-error.js";
import { explained } from "./controller/connect.js";
import { addFileOptions, inspectChosenFile } from "./controller/from-file.js";
import * as shared from "./controller/options.js";
import { addSimulatorOptions, controllerFrom, setupFrom, type SimulatorOptions } from "./simulator-options.js";

interface SimulateOptions extends SimulatorOptions {
  readonly baud: number;
  readonly config?: string | false;
}

const MODE_NAMES = { tcp: "Modbus TCP", "rtu+tcp": "RTU over TCP", ascii: "Modbus ASCII" };

async function simulate(where: string, options: SimulateOptions): Promise<void> {
  const target = parseTarget(where);
  const file = inspectChosenFile(options.config);
  const { unit: units = file?.setsMode ? unitsOf(file.config) : [1], baud } = options;
  const controllers = units.map((unit) => controllerFrom({ ...setupFrom(options, file), unit }, options));
  let onEnd!: () => void;
  const ended = new Promise<void>((resolve) => (onEnd = resolve));
  if (target.mode === "ascii") await simulateOnSerial(target, controllers, { baud, onEnd });
  else await simulateOnNetwork(target, controllers);
  const who = `${units.length > 1 ? "units" : "unit"} ${units.join(", ")}`;
  console.log(`Simulating ${who} on ${target.label} (${MODE_NAMES[target.mode]}). Ctrl-C ends it.`);
  console.log("This is the controller alone: there is no bridge here, and so no fail-safe.");
  await ended;
  throw new UserError(`The serial port ${target.label} is gone.`, ExitCode.Unreachable);
}

export function addSimulateCommand(program: Command): void {
  const command = program
    .command("simulate")
    .description("be a simulated controller, to test a PLC program or a board")
    .argument("[where]", "HOST[:PORT], rtu+tcp://HOST[:PORT] or a serial port", shared.DEMO_TARGET)
    .addOption(shared.baudOption());
  addFileOptions(addSimulatorOptions(command))
    .addHelpText(
      "after",
      shared.examples({
        simulate: "Modbus TCP, for this computer only",
        "simulate rtu+tcp://0.0.0.0:5021": "RTU over TCP, open to the network",
        "simulate /dev/ttyUSB0 --unit 1,2": "two controllers on an RS485 adapter",
        "simulate --operating-mode speed --stalled 2": "closed loop, with motor 2 blocked",
      }),
    )
    .action(explained(simulate));
}
