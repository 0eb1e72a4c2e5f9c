import { type Command, InvalidArgumentError } from "commander";
import { openDevice } from "../host/serial-device.js";
import { parseTarget } from "../roboteq/target.js";
import type { SimulatedController, SimulatedControllerOptions } from "../simulator/controller.js";
import { unitsOf } from "../simulator/from-config.js";
import { simulateOnNetwork, simulateOnSerial } from "../simulator/server.js";
import { openVirtualPort } from "../simulator/virtual-port.js";
import { ExitCode, UserError } from "../user-error.js";
import { explained } from "./controller/connect.js";
import { addFileOptions, inspectChosenFile } from "./controller/from-file.js";
import * as shared from "./controller/options.js";
import { simulateConsole, VIRTUAL_PORTS } from "./simulation/console.js";
import { addSimulatorOptions, controllerFrom, setupFrom, type SimulatorOptions } from "./simulation/options.js";

interface SimulateOptions extends SimulatorOptions {
  readonly baud: number;
  readonly config?: string | false;
  readonly console?: string | true;
  readonly setting?: Record<string, string>;
}

const MODE_NAMES = { tcp: "Modbus TCP", "rtu+tcp": "RTU over TCP", ascii: "Modbus ASCII" };

function addSetting(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value] = /^(\w+)=(.*)$/.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError("Give NAME=VALUE, as in BRUN=1 or MMOD=1:1.");
  return { ...earlier, [name.toUpperCase()]: value };
}

/** A new controller knows nothing of the file, and has firmware 2.1. */
function factorySetup(options: SimulateOptions, command: Command): SimulatedControllerOptions {
  const { unit: [unit, ...others] = [1] } = options;
  if (others.length > 0) throw new UserError("A console belongs to one controller. Give one unit.", ExitCode.Usage);
  const isFlag = (key: string): boolean => command.getOptionValueSource(key) === "cli";
  const [profile, alignment] = [
    isFlag("profile") ? options.profile : "v2",
    isFlag("alignment") ? options.alignment : 0,
  ] as const;
  return { ...setupFrom(options, undefined), unit, profile, alignment };
}

async function simulate(where: string | undefined, options: SimulateOptions, command: Command): Promise<void> {
  const { console: consolePort, setting: changes, baud } = options;
  if (changes && !consolePort) throw new UserError("--setting is for --console.", ExitCode.Usage);
  const target = parseTarget(where ?? (consolePort ? VIRTUAL_PORTS.rs485 : shared.DEMO_TARGET));
  const file = inspectChosenFile(options.config);
  const { unit: units = file?.setsMode ? unitsOf(file.config) : [1] } = options;
  const make = (setup: SimulatedControllerOptions): SimulatedController => controllerFrom(setup, options);
  const controllers = consolePort ? [] : units.map((unit) => make({ ...setupFrom(options, file), unit }));
  let onEnd!: (error?: unknown) => void;
  const ended = new Promise((resolve) => (onEnd = resolve));
  const place = `${target.label} (${MODE_NAMES[target.mode]})`;
  let who = `${units.length > 1 ? "units" : "unit"} ${units.join(", ")} on ${place}`;
  if (consolePort) {
    const [path, setup] = [consolePort === true ? undefined : consolePort, factorySetup(options, command)];
    // A wrong condition is named now, and not when the controller first speaks.
    make(setup);
    await simulateConsole({ path, setup, changes, controllers, make, onEnd });
    who = `a new controller, with its console on ${path ?? VIRTUAL_PORTS.console} and its Modbus on ${place}`;
  }
  if (target.mode !== "ascii") await simulateOnNetwork(target, controllers);
  else simulateOnSerial(await (where ? openDevice(where, { baud }) : openVirtualPort(target.path)), controllers, onEnd);
  console.log(`Simulating ${who}. Ctrl-C ends it.`);
  console.log("This is the controller alone: there is no bridge here, and so no fail-safe.");
  throw (
    (await ended) ??
    new UserError(
      `The serial port ${consolePort ? "of its console or its Modbus" : target.label} is gone.`,
      ExitCode.Unreachable,
    )
  );
}

export function addSimulateCommand(program: Command): void {
  const command = program
    .command("simulate")
    .description("be a simulated controller, to test a PLC program or a board")
    .argument("[where]", `HOST[:PORT], rtu+tcp://HOST[:PORT] or a serial port (default: ${shared.DEMO_TARGET})`)
    .option("--console [port]", "be a new controller, for setup: on this serial port, or on two that socat makes here")
    .option("--setting <NAME=VALUE>", "with --console, a setting that is not the factory's", addSetting)
    .addOption(shared.baudOption());
  addFileOptions(addSimulatorOptions(command))
    .addHelpText(
      "after",
      shared.examples({
        simulate: "Modbus TCP, for this computer only",
        "simulate rtu+tcp://0.0.0.0:5021": "RTU over TCP, open to the network",
        "simulate /dev/ttyUSB0 --unit 1,2": "two controllers on an RS485 adapter",
        "simulate --operating-mode speed --stalled 2": "closed loop, with motor 2 blocked",
        "simulate --console": "then: init --serial ./sim-rs485, and setup --port ./sim-usb",
      }),
    )
    .action(explained(simulate));
}
