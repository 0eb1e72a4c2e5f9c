// What the commands take from the configuration file when neither a flag nor the environment gives it.
import { existsSync } from "node:fs";
import type { Command } from "commander";
import { defaultConfig, type Target } from "../../config/config.js";
import { DEFAULT_CONFIG_FILE, type Inspection, inspectConfig } from "../../config/load.js";
import { type NetworkTarget, parseTarget, type Target as Place } from "../../roboteq/target.js";
import { ExitCode, UserError } from "../../user-error.js";

export const TARGET_VARIABLE = "ROBOTEQ_BRIDGE_TARGET";

/** A script that clears the variable leaves it empty, and one saved on Windows ends it with a space or a CR. */
export function tidyTargetVariable(env = process.env): void {
  const target = env[TARGET_VARIABLE]?.trim();
  if (target) env[TARGET_VARIABLE] = target;
  else delete env[TARGET_VARIABLE];
}

/** The file that --config names, or else bridge.json if there is one. --no-config gives `false`. */
export function inspectChosenFile(file: string | false | undefined, likelier?: Target): Inspection | undefined {
  if (file === false || (file === undefined && !existsSync(DEFAULT_CONFIG_FILE))) return undefined;
  return inspectConfig(file ?? DEFAULT_CONFIG_FILE, likelier);
}

/** The status page's default port goes with the Modbus port's. */
export const platformOf = ({ port }: NetworkTarget): Target =>
  port === defaultConfig("host").listen.tcp ? "host" : "board";

function placeOf(target: string | undefined): Place | undefined {
  try {
    return parseTarget(target ?? "");
  } catch {
    // The command itself says what is wrong with it.
    return undefined;
  }
}

function fillIn(command: Command, { config, setsChannels }: Inspection): void {
  const { target, serial, bus, controller } = config;
  const fill = (key: string, value: unknown): void => {
    if (command.getOptionValueSource(key) === "default") command.setOptionValueWithSource(key, value, "config");
  };
  if (target) fill("target", target);
  const place = placeOf(command.getOptionValue("target"));
  const chosen = place?.label;
  if (chosen === target) fill("unit", bus.defaultUnit);
  if (chosen === target || chosen === serial.path) fill("baud", serial.baud);
  fill("profile", controller.profile);
  fill("alignment", controller.alignment);
  // The simulator has flags of its own for the rest.
  if (command.options.some(({ long }) => long === "--mixed")) return;
  // init writes 0 unasked, so only another value is someone's word.
  if (controller.alignment !== 0) command.setOptionValue("isAlignmentGiven", true);
  command.setOptionValue("mixed", controller.mixed);
  // Without the key, a third motor may be there.
  if (setsChannels) command.setOptionValue("channels", controller.channels);
  if (!place || place.mode === "ascii" || (target && target !== chosen)) return;
  // The file's default ports depend on where the bridge runs.
  const there = inspectChosenFile(command.getOptionValue("config"), platformOf(place));
  if (!there?.error) command.setOptionValue("bridge", there?.config);
}

/** A mistake in the file ends a command, since it may hide the alignment. A stop is sent all the same. */
export function addFileOptions(command: Command, { isStop = false } = {}): Command {
  return command
    .option("-c, --config <file>", `where to find what no flag gives (default: ${DEFAULT_CONFIG_FILE}, if it exists)`)
    .option("--no-config", "read no file")
    .hook("preAction", () => {
      command.setOptionValue("isAlignmentGiven", command.getOptionValueSource("alignment") === "cli");
      const inspection = inspectChosenFile(command.getOptionValue("config"));
      if (!inspection) return;
      fillIn(command, inspection);
      if (!inspection.error) return;
      const { message } = inspection.error;
      if (!isStop) throw new UserError(`${message}\nCorrect the file, or give --no-config.`, ExitCode.Usage);
      const { target, unit } = command.opts();
      console.error(
        `${message}\nSending the stop all the same, to unit ${unit} at ${target}. Check that those are right.`,
      );
      process.exitCode = ExitCode.Failure;
    });
}
