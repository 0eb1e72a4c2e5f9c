import { type Command, InvalidArgumentError, Option } from "commander";
import { DEFAULT_CONFIG_FILE } from "../config/load.js";
import { openDevice } from "../host/serial-device.js";
import { REAL_TIMERS } from "../host/timers.js";
import { ACCEPTABLE, type Row } from "../provision/setup/compare.js";
import { setup, type SetupJob } from "../provision/setup/setup.js";
import { CONSOLE_BAUD, MAX_NODE } from "../roboteq/console.js";
import { examples } from "./controller/options.js";
import { columns } from "./controller/table.js";
import { ask, yesOption } from "./install.js";
import { wholeNumber } from "./whole-number.js";

interface Options extends Pick<SetupJob, "unit" | "accept" | "check"> {
  readonly port: string;
  readonly config: string;
  readonly yes?: true;
}

function settingList(text: string): string[] {
  const names = text.toUpperCase().split(",");
  if (names.every((name) => ACCEPTABLE.some((one) => one === name))) return names;
  throw new InvalidArgumentError(`Give some of ${ACCEPTABLE.join(",")}.`);
}

function show(rows: readonly Row[]): void {
  const cells = rows.map(({ verdict, topic, found, needed = "" }) => [verdict, topic, found, needed]);
  for (const line of columns([["", "", "The controller has", "Needed"], ...cells])) console.log(line);
}

function run({ port: path, config: file, yes, ...flags }: Options): Promise<void> {
  const confirm = async (question: string): Promise<boolean> => yes || ask(question);
  const open = (): ReturnType<SetupJob["open"]> => openDevice(path, { baud: CONSOLE_BAUD });
  return setup({ ...flags, path, file, timers: REAL_TIMERS, open, show, confirm, say: console.log });
}

export function addSetupCommand(program: Command): void {
  program
    .command("setup")
    .description("set a controller up for the bridge, over its own USB port")
    .requiredOption("--port <port>", "the controller's USB port, such as /dev/ttyACM0 or COM4")
    .option("-c, --config <file>", "the configuration", DEFAULT_CONFIG_FILE)
    .option("-u, --unit <id>", "the unit that it is to be (default: bus.defaultUnit)", wholeNumber(1, MAX_NODE))
    .option("--accept <settings>", `leave these as they are, with a warning: ${ACCEPTABLE.join(",")}`, settingList)
    .addOption(new Option("--check", "change nothing, and exit with 1 if anything differs").conflicts(["save", "yes"]))
    .addOption(yesOption())
    .addHelpText(
      "after",
      "\nIt sends no motion command, and never changes an operating mode. It restarts the controller, so the motors must be at rest.\n" +
        examples({
          "setup --port /dev/ttyACM0": "show, ask, write, save and read back",
          "setup --port COM4 --check": "only show",
          "setup --port COM4 --unit 2": "a second controller on the same line",
        }),
    )
    .action(run);
}
