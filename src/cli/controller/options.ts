// What the commands that talk to a controller share on their command lines.
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Config } from "../../config/config.js";
import { MAX_UNIT } from "../../protocol/modbus.js";
import { PROFILES } from "../../roboteq/definition.js";
import type { Alignment } from "../../protocol/value.js";
import { DEFAULT_TIMEOUT_MS } from "../../client/client.js";
import { MAX_BAUD, SCHEMA } from "../../config/schema.js";
import type { Profile } from "../../roboteq/definition.js";
import { wholeNumber } from "../whole-number.js";
import { addFileOptions, TARGET_VARIABLE } from "./from-file.js";

export const DEMO_TARGET = "tcp://127.0.0.1:5020";
const MAX_TIMEOUT_MS = 600_000;

export interface TargetOptions {
  readonly target: string;
  readonly timeout?: number;
  readonly baud: number;
}

export interface ControllerOptions extends TargetOptions {
  readonly unit: number;
  readonly profile: Profile;
  readonly alignment: Alignment;
  /** By a flag or on purpose in the file. It is then taken on trust where the controller's values cannot tell. */
  readonly isAlignmentGiven?: boolean;
  /** These come from the file alone. */
  readonly channels?: number;
  readonly mixed?: boolean;
  /** The whole file, unless it is about another target. */
  readonly bridge?: Config;
}

/** "1-3,7" is 1, 2, 3 and 7. */
export function unitList(text: string): number[] {
  const units = text.split(",").flatMap((part) => {
    const [first, last = first, ...extra] = part.split("-").map((end) => wholeNumber(1, MAX_UNIT)(end.trim()));
    if (last < first || extra.length > 0) throw new InvalidArgumentError("Give units as in 1-10 or 1,2,5.");
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  });
  return [...new Set(units)];
}

export const profileOption = (): Option =>
  new Option("--profile <name>", "the register map: v1 is the manual's, v2 that of firmware 2.1")
    .choices(PROFILES)
    .default(SCHEMA.controller.profile.usual);

export const alignmentOption = (): Option =>
  new Option("--alignment <0-3>", "the controller's byte order, ^MDAL")
    .argParser(wholeNumber(0, 3))
    .default(SCHEMA.controller.alignment.usual);

export const baudOption = (): Option =>
  new Option("--baud <rate>", "for a serial port")
    .argParser(wholeNumber(1, MAX_BAUD))
    .default(SCHEMA.serial.baud.usual);

export function addTargetOptions(command: Command, kind?: { isStop: boolean }): Command {
  const { network, serial } = DEFAULT_TIMEOUT_MS;
  return addFileOptions(command.optionsGroup("Connection:"), kind)
    .addOption(
      new Option("-t, --target <target>", "HOST[:PORT], rtu+tcp://HOST[:PORT] or a serial port")
        .env(TARGET_VARIABLE)
        .default(DEMO_TARGET, `the file's target, or the demo at ${DEMO_TARGET}`),
    )
    .option(
      "--timeout <ms>",
      `how long a reply may take (default: ${network}, or ${serial} on a serial port)`,
      wholeNumber(1, MAX_TIMEOUT_MS),
    )
    .addOption(baudOption());
}

export function addControllerOptions(command: Command, kind?: { isStop: boolean }): Command {
  return addTargetOptions(command, kind)
    .option(
      "-u, --unit <id>",
      "the controller's unit id, ^MNOD",
      wholeNumber(1, MAX_UNIT),
      SCHEMA.bus.defaultUnit.usual as number,
    )
    .addOption(profileOption())
    .addOption(alignmentOption());
}

/** For `addHelpText("after", …)`: command lines, each with what it does. */
export function examples(lines: Record<string, string>): string {
  const width = Math.max(...Object.keys(lines).map((line) => line.length));
  const shown = Object.entries(lines).map(([line, effect]) => `  roboteq-bridge ${line.padEnd(width)}  # ${effect}`);
  return `\nExamples:\n${shown.join("\n")}`;
}
