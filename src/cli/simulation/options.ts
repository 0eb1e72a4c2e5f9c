// The options that `simulate` and `demo` share, and the controllers that they make.
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Inspection } from "../../config/load.js";
import { OPERATING_MODES, type OperatingMode } from "../../roboteq/modes.js";
import { SimulatedController, type SimulatedControllerOptions } from "../../simulator/controller.js";
import { optionsFor } from "../../simulator/from-config.js";
import { CONTROLLER_OPTIONS } from "../../simulator/setup.js";
import { ExitCode, UserError } from "../../user-error.js";
import { alignmentOption, profileOption, unitList } from "../controller/options.js";
import { wholeNumber } from "../whole-number.js";

type Numbered = readonly (readonly [number, number])[];

export interface SimulatorOptions extends Omit<SimulatedControllerOptions, "unit"> {
  readonly unit?: number[];
  readonly watchdog?: number;
  readonly battery?: number;
  readonly temperature?: number;
  readonly fault?: string[];
  readonly digitalInput?: number[];
  readonly analogInput?: Numbered;
  readonly load?: Numbered;
  readonly stalled?: number[];
  readonly inputCommand?: Numbered;
}

const MODE_WORDS = OPERATING_MODES.map((mode) => mode.replace(" ", "-"));

function parseModes(text: string): OperatingMode | OperatingMode[] {
  const modes = text.split(",").map((word) => {
    const mode = OPERATING_MODES[/^\d$/.test(word) ? Number(word) : MODE_WORDS.indexOf(word)];
    if (!mode) throw new InvalidArgumentError(`Give 0 to 6, or ${MODE_WORDS.join(", ")}.`);
    return mode;
  });
  return modes.length > 1 ? modes : modes[0];
}

const parseFaults = (text: string): string[] =>
  text
    .replaceAll("-", " ")
    .replace(/mosfet/i, "MOSFET")
    .split(",");

function parseNumber(text: string): number {
  if (!/^-?\d+(\.\d+)?$/.test(text)) throw new InvalidArgumentError("Give a number, such as 18 or 2.5.");
  return Number(text);
}

function parseNumbered(text: string): Numbered {
  return text.split(",").map((pair) => {
    const [number, value, ...extra] = pair.split("=");
    if (value === undefined || extra.length > 0) throw new InvalidArgumentError("Give pairs, as in 1=2.5 or 1=10,2=5.");
    return [wholeNumber(1, 31)(number), parseNumber(value)];
  });
}

const choice = (flags: string, description: string, ...choices: string[]): Option =>
  new Option(flags, description).choices(choices);

export function addSimulatorOptions(command: Command): Command {
  return command
    .optionsGroup("The controller:")
    .option("-u, --unit <ids>", "one controller each, as in 1-3 (default: the file's, or 1)", unitList)
    .addOption(profileOption())
    .addOption(alignmentOption())
    .option("--channels <1-3>", "how many motors it has", wholeNumber(1, 3))
    .option("--operating-mode <modes>", `^MMOD, for all channels or each: ${MODE_WORDS.join(", ")}`, parseModes)
    .option("--mixed", "channel 1 is throttle and channel 2 steering")
    .option("--no-mixed", "each channel drives its own motor")
    .option("--watchdog <ms>", "its ^RWD (default: 0, off)", wholeNumber(0, 65000))
    .option("--stall-ms <ms>", "how long until a stalled motor is cut off; 0 is never", wholeNumber(0, 65000))
    .option("--min-volts <volts>", "it cuts out below this", parseNumber)
    .option("--max-volts <volts>", "and above this", parseNumber)
    .option("--max-temperature <°C>", "and when it is hotter than this", parseNumber)
    .option("--keeps-command", "a command outlasts MS and EX, and comes back with MG")
    .option("--no-keeps-command", "a stop clears the command")
    .addOption(choice("--motor-stop <how>", "what MS does to a running motor", "coast", "brake"))
    .addOption(choice("--unknown-address <answer>", "what an address that it lacks gets", "silence", "exception"))
    .optionsGroup("Its surroundings:")
    .option("--battery <volts>", "the battery's voltage", parseNumber)
    .option("--temperature <°C>", "that of the heat sinks", parseNumber)
    .option("--fault <names>", "flags of FF, as in overheat,short-circuit", parseFaults)
    .option("--digital-input <numbers>", "the inputs that are on, as in 1,3", unitList)
    .option("--analog-input <n=volts>", "as in 1=2.5", parseNumbered)
    .option("--load <motor=amps>", "as in 1=10,2=10", parseNumbered)
    .option("--stalled <motors>", "the motors that are blocked", unitList)
    .option("--input-command <motor=‰>", "what the inputs command once the watchdog has expired", parseNumbered)
    .optionsGroup("Options:");
}

function applyConditions(controller: SimulatedController, options: SimulatorOptions): void {
  const { battery: batteryVolts, temperature, fault: faults, digitalInput = [], analogInput = [] } = options;
  const digitalInputs = Object.fromEntries(digitalInput.map((number) => [number, true]));
  controller.set(
    { batteryVolts, temperature, faults, digitalInputs, analogInputs: Object.fromEntries(analogInput) },
    0,
  );
  for (const [channel, loadAmps] of options.load ?? []) controller.setMotor(channel, { loadAmps }, 0);
  for (const channel of options.stalled ?? []) controller.setMotor(channel, { stalled: true }, 0);
  for (const [channel, inputCommand] of options.inputCommand ?? []) controller.setMotor(channel, { inputCommand }, 0);
}

/** Flags outrank the file. One that names no mode leaves each channel to follow its last command. */
export function setupFrom(options: SimulatorOptions, file: Inspection | undefined): SimulatedControllerOptions {
  const fromFile = file?.setsMode
    ? optionsFor(file.config, true)
    : { channels: Math.max(2, file?.config.controller.channels ?? 0) };
  const channels = Array.isArray(options.operatingMode) ? options.operatingMode.length : fromFile.channels;
  const flags = Object.entries(options).filter(
    ([key, value]) => CONTROLLER_OPTIONS.includes(key) && value !== undefined,
  );
  return { ...fromFile, channels, ...Object.fromEntries(flags), unit: 1, watchdogMs: options.watchdog };
}

/** The simulator's own checks name what is wrong. */
export function asUsageError<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof RangeError ? new UserError(error.message, ExitCode.Usage) : error;
  }
}

export function controllerFrom(setup: SimulatedControllerOptions, options: SimulatorOptions): SimulatedController {
  const controller = asUsageError(() => new SimulatedController(setup));
  asUsageError(() => applyConditions(controller, options));
  return controller;
}
