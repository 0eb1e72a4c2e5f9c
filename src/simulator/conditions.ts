// The world around a simulated controller, which a test sets and a restart leaves as it is.
import { checkChoice, checkInteger, checkNumber, refuseUnknown } from "../roboteq/options.js";

export interface Conditions {
  /** With no current drawn; 24.6 at first. */
  readonly batteryVolts?: number;
  /** Of the heat sinks with no current, in °C; 27 at first. */
  readonly temperature?: number;
  /** The flags of FF that are forced on, by name. It replaces the last list. */
  readonly faults?: readonly string[];
  /** By number, as in `{ 3: true }`. */
  readonly digitalInputs?: Readonly<Record<number, boolean>>;
  /** In volts, by number. */
  readonly analogInputs?: Readonly<Record<number, number>>;
}

export interface MotorConditions {
  /** The current that its load takes to turn; 0 at first. */
  readonly loadAmps?: number;
  /** Whether its shaft is blocked. */
  readonly stalled?: boolean;
  /** What the pulse or analog input commands once the watchdog has expired, in per mille; 0 at first. */
  readonly inputCommand?: number;
}

export const FULL_BATTERY_VOLTS = 24.6;
export const MAX_ANALOG_VOLTS = 5;

export const USUAL: Required<Conditions> = {
  batteryVolts: FULL_BATTERY_VOLTS,
  temperature: 27,
  faults: [],
  digitalInputs: {},
  analogInputs: {},
};
export const UNLOADED: Required<MotorConditions> = { loadAmps: 0, stalled: false, inputCommand: 0 };

function checkInputs<T>(name: string, inputs: object, last: number, check: (name: string, value: T) => T): object {
  if (typeof inputs !== "object" || inputs === null) throw new RangeError(`${name} must be an object, as in { 1: … }.`);
  for (const [number, value] of Object.entries(inputs)) {
    checkInteger(`An input's number in ${name}`, Number(number), 1, last);
    check(`${name}[${number}]`, value);
  }
  return inputs;
}

/** Gives the conditions after a change. `faultNames` are the flags of FF. */
export function changeConditions(
  now: Required<Conditions>,
  change: Conditions,
  faultNames: readonly string[],
): Required<Conditions> {
  refuseUnknown("A controller", change, Object.keys(USUAL), "condition");
  const { batteryVolts = now.batteryVolts, temperature = now.temperature, faults = now.faults } = change;
  const { digitalInputs = {}, analogInputs = {} } = change;
  const checkSwitch = (name: string, isOn: boolean): boolean => checkChoice(name, isOn, [false, true]);
  const checkVolts = (name: string, volts: number): number => checkNumber(name, volts, 0, MAX_ANALOG_VOLTS);
  return {
    batteryVolts: checkNumber("batteryVolts", batteryVolts, 0, 1000),
    temperature: checkNumber("temperature", temperature, -100, 115),
    faults: [faults].flat().map((name) => checkChoice("Each of faults", name ?? "", faultNames)),
    digitalInputs: { ...now.digitalInputs, ...checkInputs("digitalInputs", digitalInputs, 19, checkSwitch) },
    analogInputs: { ...now.analogInputs, ...checkInputs("analogInputs", analogInputs, 11, checkVolts) },
  };
}

export function changeMotorConditions(
  now: Required<MotorConditions>,
  change: MotorConditions,
): Required<MotorConditions> {
  refuseUnknown("A motor", change, Object.keys(UNLOADED), "condition");
  return {
    loadAmps: checkNumber("loadAmps", change.loadAmps ?? now.loadAmps, 0, 1000),
    stalled: checkChoice("stalled", change.stalled ?? now.stalled, [false, true]),
    inputCommand: checkInteger("inputCommand", change.inputCommand ?? now.inputCommand, -1000, 1000),
  };
}
