// How a simulated controller is set up: its options, checked and completed.
import { MAX_UNIT } from "../protocol/modbus.js";
import type { Alignment } from "../protocol/value.js";
import { CHANNEL, type Profile } from "../roboteq/definition.js";
import { LEVEL_MODES, OPERATING_MODES, type OperatingMode } from "../roboteq/modes.js";
import * as check from "../roboteq/options.js";

export interface SimulatedControllerOptions {
  /** ^MNOD; 1 by default. */
  readonly unit?: number;
  readonly profile?: Profile;
  /** ^MDAL; 0 by default. */
  readonly alignment?: Alignment;
  /** 1 to 3; 2 by default. */
  readonly channels?: number;
  /** ^MMOD, for all channels or for each. Without it the mode follows the last command, and EX brakes. */
  readonly operatingMode?: OperatingMode | readonly OperatingMode[];
  /** ^MXMD: channel 1 is throttle and channel 2 steering. */
  readonly mixed?: boolean;
  /** ^RWD; 0, the default here, turns it off. */
  readonly watchdogMs?: number;
  /** How long a motor may be stalled before its power is cut; 500 by default, and 0 for never. */
  readonly stallMs?: number;
  /** The power is cut below this; 5 by default. */
  readonly minVolts?: number;
  /** And above this; 60 by default. */
  readonly maxVolts?: number;
  /** And when the heat sinks are hotter than this; 80 by default. */
  readonly maxTemperature?: number;
  /** Whether a command outlasts MS, EX and a fault, and comes back with MG. True by default, if there is an `operatingMode`. */
  readonly keepsCommand?: boolean;
  /** What MS does to a running motor: "coast" by default if there is an `operatingMode`, and otherwise "brake". */
  readonly motorStop?: "coast" | "brake";
  /** What an address that the controller lacks gets: nothing (the default), or exception 02. */
  readonly unknownAddress?: "silence" | "exception";
}

export interface Setup extends Required<Omit<SimulatedControllerOptions, "operatingMode">> {
  /** By channel, from the first. Empty if each follows its last command. */
  readonly modes: readonly OperatingMode[];
}

export const CONTROLLER_OPTIONS = [
  ...[
    "unit",
    "profile",
    "alignment",
    "channels",
    "operatingMode",
    "mixed",
    "watchdogMs",
    "stallMs",
    "minVolts",
    "maxVolts",
  ],
  ...["maxTemperature", "keepsCommand", "motorStop", "unknownAddress"],
];

function checkModes(mode: SimulatedControllerOptions["operatingMode"], channels: number): OperatingMode[] {
  if (mode === undefined) return [];
  const modes: readonly OperatingMode[] = Array.isArray(mode) ? mode : Array(channels).fill(mode);
  if (modes.length !== channels)
    throw new RangeError(`operatingMode lists ${modes.length} modes, and channels is ${channels}.`);
  return modes.map((one) => check.checkChoice("operatingMode", one, OPERATING_MODES));
}

export function checkSetup(options: SimulatedControllerOptions): Setup {
  const { operatingMode: mode, keepsCommand = mode !== undefined, motorStop = mode ? "coast" : "brake" } = options;
  const { channels = Array.isArray(mode) ? mode.length : 2 } = options;
  const modes = checkModes(mode, check.checkInteger("channels", channels, CHANNEL.first, CHANNEL.last));
  const mixed = check.checkChoice("mixed", options.mixed, [false, true]);
  if (mixed && (channels < 2 || !modes.slice(0, 2).every((one) => LEVEL_MODES.includes(one)))) {
    throw new RangeError("mixed needs two channels, and neither may be in a position mode.");
  }
  return {
    unit: check.checkInteger("unit", options.unit ?? 1, 1, MAX_UNIT),
    profile: check.checkProfile(options.profile),
    alignment: check.checkAlignment(options.alignment),
    channels,
    modes,
    mixed,
    watchdogMs: check.checkInteger("watchdogMs", options.watchdogMs ?? 0, 0, check.MAX_TIMER_MS),
    stallMs: check.checkInteger("stallMs", options.stallMs ?? 500, 0, check.MAX_TIMER_MS),
    minVolts: check.checkNumber("minVolts", options.minVolts ?? 5, 0, 1000),
    maxVolts: check.checkNumber("maxVolts", options.maxVolts ?? 60, 0, 1000),
    maxTemperature: check.checkNumber("maxTemperature", options.maxTemperature ?? 80, 0, 127),
    keepsCommand: check.checkChoice("keepsCommand", keepsCommand, [false, true]),
    motorStop: check.checkChoice("motorStop", motorStop, ["coast", "brake"]),
    unknownAddress: check.checkChoice("unknownAddress", options.unknownAddress, ["silence", "exception"]),
  };
}
