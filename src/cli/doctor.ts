import { existsSync } from "node:fs";
import { type Command, Option } from "commander";
import { BoardConsole } from "../provision/cable/console.js";
import { examineByCable } from "../provision/doctor/cable.js";
import type { Findings } from "../provision/doctor/finding.js";
import { examineByNetwork } from "../provision/doctor/network.js";
import { findPort } from "../provision/cable/port.js";
import type { Config, Target } from "../config/config.js";
import { DEFAULT_CONFIG_FILE } from "../config/load.js";
import { ExitCode, UserError } from "../user-error.js";
import { MAX_UNIT } from "../protocol/modbus.js";
import { platformOf, TARGET_VARIABLE } from "./controller/from-file.js";
import { chosenTarget, configFor, networkTarget, portOption, RESET_WARNING, type WayOptions } from "./board-options.js";
import { wholeNumber } from "./whole-number.js";

const HELP = `
It only reads, and the bridge goes on running.
${RESET_WARNING}

Examples:
  roboteq-bridge doctor
  roboteq-bridge doctor --port /dev/ttyUSB0 --unit 2
  roboteq-bridge doctor --target tcp://192.168.1.50`;

interface Options extends WayOptions {
  readonly unit?: number;
}

async function* examine(options: Options): Findings {
  const { unit } = options;
  const target = chosenTarget(options);
  const likelier = target ? platformOf(target) : "board";
  const config = configFor(options.config, likelier);
  const name = options.config ?? DEFAULT_CONFIG_FILE;
  const isAboutIt = !target || !config.target || config.target === target.label;
  const configOn = (platform: Target): Config => configFor(options.config, platform);
  const file = existsSync(name) ? { name, isAboutIt, configOn } : undefined;
  if (target) return yield* examineByNetwork(target, config, { unit, likelier, file });
  const board = await BoardConsole.open(options.port ?? (await findPort()));
  try {
    yield* examineByCable(board, { unit, profile: config.controller.profile, file });
  } finally {
    await board.close();
  }
}

async function doctor(options: Options): Promise<void> {
  const failed = new Set<string>();
  for await (const { verdict, topic, text, advice = [] } of examine(options)) {
    console.log(`${verdict.padEnd(4)}  ${topic.padEnd(11)}  ${text.replace(/\p{Cc}/gu, " ")}`);
    for (const line of advice) console.log(`      - ${line}`);
    if (verdict === "FAIL") failed.add(topic);
  }
  if (failed.size > 0) throw new UserError(`Failed: ${[...failed].join(", ")}.`, ExitCode.Failure);
}

export function addDoctor(program: Command): void {
  program
    .command("doctor")
    .description("check a bridge from firmware to controller, and name the likely fault")
    .addOption(portOption())
    .option("--cable", `use the only USB device, even if ${TARGET_VARIABLE} or the file names a target`)
    .addOption(
      new Option("-t, --target <target>", "check over the network instead: the bridge's HOST[:PORT]")
        .argParser(networkTarget)
        .conflicts(["port", "cable"]),
    )
    .option("-c, --config <file>", `the bridge's configuration (default: ${DEFAULT_CONFIG_FILE}, if it exists)`)
    .option(
      "-u, --unit <id>",
      "check only this controller (default: bus.defaultUnit, and those in the table)",
      wholeNumber(1, MAX_UNIT),
    )
    .addHelpText("after", HELP)
    .action(doctor);
}
