// The page's sentences on the whole machine.
import { FAULTS_CHANGED, STOP_ASKED } from "../gateway/events.js";
import { describeFlags, describeStops, nameClient, type PastEvent } from "./event-text.js";
import { latchOf, motorsOf } from "./motors.js";
import { type Controller, DRIVEN, type Motor, type Status } from "./status.js";

/** In FF. */
const LATCHED = 0x10;
/** Beside a driver, a board's answer has flags that are up to about 3 s old. */
const FRESH_MS = 3500;

export interface Verdict {
  /** A word or two, for the badge. */
  readonly label: string;
  readonly sentence: string;
  readonly advice?: string;
  readonly level: "bad" | "warn" | "good";
}

/** Says when an event happened, as in "at 14:03:11". */
export type When = (event: PastEvent) => string;

export const unitName = (unit: number): string => (unit ? `Unit ${unit}` : "All units");

/** The unit is named only where there is more than one. */
export function motorName(status: Status, { unit, channel }: Motor): string {
  const isAlone = motorsOf(status).every((motor) => motor.unit === unit);
  return isAlone && unit ? `Motor ${channel}` : `${unitName(unit)}, motor ${channel}`;
}

export const isLatched = ({ controllers }: Status, unit: number): boolean =>
  controllers.some((one) => one.unit === unit && (one.faults.value ?? 0) & LATCHED);

function pendingStop({ unit, unheard }: Status["pendingStops"][number]): Verdict {
  return {
    label: "Stop pending",
    sentence: `A motor may be running: ${unit ? `unit ${unit}` : "the bus"} has not taken the ${describeStops(unheard)}.`,
    advice: "Use the machine's own emergency stop.",
    level: "bad",
  };
}

function latched(unit: number, event: PastEvent | undefined, when: When): Verdict {
  const sender = event && (event.code === STOP_ASKED ? nameClient(event.client, event.address) : "the fail-safe");
  const origin = event ? `last sent by ${sender} ${when(event)}` : "and the bridge has no record of who sent it";
  return {
    label: "Emergency stop",
    sentence: `Unit ${unit} is latched in an emergency stop, ${origin}.`,
    advice: `Once it is safe, have a client write MG, or run: roboteq-bridge release --unit ${unit}`,
    level: "bad",
  };
}

function* judgeController(status: Status, { unit, faults }: Controller, when: When): Generator<Verdict> {
  const state = status.units.find((one) => one.unit === unit)?.state;
  const isSilent = state === "dead" || (state === "unsure" && faults.exception !== null);
  const hasDrivers = status.motors.some((motor) => motor.state === DRIVEN);
  if (isSilent) {
    const next = hasDrivers
      ? "This page asks it again once no motor is driven."
      : "If there is no such unit, correct the configuration.";
    const advice = `Check its power and the RS485 line. ${next}`;
    yield { label: "Not answering", sentence: `Unit ${unit} is not answering.`, advice, level: "bad" };
  } else if (faults.value === null || faults.ageMs! > FRESH_MS) {
    const sentence = `The fault flags of unit ${unit} have not been read just now.`;
    const advice = hasDrivers ? "Drivers go first, and may be leaving the line no time." : undefined;
    yield { label: "Unknown", sentence, advice, level: "warn" };
  } else {
    if (faults.value & LATCHED) yield latched(unit, latchOf(status, unit), when);
    const others = faults.value & ~LATCHED;
    const sentence = `Unit ${unit} reports a fault: ${describeFlags(others, status.controller.faultNames)}.`;
    if (others) yield { label: "Fault", sentence, level: "bad" };
    if (state === "unsure")
      yield { label: "Unknown", sentence: `Unit ${unit} missed its last request.`, level: "warn" };
  }
}

function unwatched(status: Status, unit: number, when: When): Verdict {
  const event = latchOf(status, unit);
  const latch = event ? ` It was sent an emergency stop ${when(event)}.` : "";
  return {
    label: "Unknown",
    sentence: `Unit ${unit} is in use, but not in the configuration, so its faults are unknown.${latch}`,
    advice: `Add ${unit}/FF to table.read.`,
    level: "warn",
  };
}

function allWell(status: Status): Verdict {
  const driven = motorsOf(status).filter(({ state }) => state === DRIVEN);
  const verb = driven.every(({ setpoint }) => setpoint) ? "running" : "being driven";
  const subject = driven.length === 1 ? `${motorName(status, driven[0])} is` : `${driven.length} motors are`;
  const sentence = `${driven.length ? `${subject} ${verb}` : "No client is driving a motor"}, and no fault is reported.`;
  if (status.controllers.length > 0) return { label: "Live", sentence, level: "good" };
  return { label: "Unknown", sentence: "No Roboteq controller is configured.", level: "warn" };
}

/** The gravest first. It is "good" only if every controller has just said that it has no fault. */
export function verdictsOn(status: Status, when: When): Verdict[] {
  const { serial, controllers, pendingStops, units, events } = status;
  const stops = pendingStops.filter(({ unheard }) => unheard).map(pendingStop);
  if (!serial.up) {
    const sentence = "The serial port is gone, so no controller can be reached.";
    return [...stops, { label: "Line down", sentence, advice: "Check the adapter.", level: "bad" }];
  }
  const wasFaulty = ({ unit, heard }: Status["units"][number]): unknown =>
    heard && (latchOf(status, unit) ?? events.find((one) => one.unit === unit && one.code === FAULTS_CHANGED)?.detail);
  const inUse = new Set([...motorsOf(status), ...units.filter(wasFaulty)].map(({ unit }) => unit));
  for (const { unit } of [{ unit: 0 }, ...controllers]) inUse.delete(unit);
  const troubles = [
    ...stops,
    ...controllers.flatMap((controller) => [...judgeController(status, controller, when)]),
    ...[...inUse].map((unit) => unwatched(status, unit, when)),
  ];
  troubles.sort((one, other) => +(one.level === "warn") - +(other.level === "warn"));
  return troubles.length > 0 ? troubles : [allWell(status)];
}
