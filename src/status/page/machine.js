// The first screen: a sentence on the machine, and a card for each motor.
import { nameClient } from "../event-text.ts";
import { lastStopOf, motorsOf } from "../motors.ts";
import { DRIVEN, LOCKED, READY } from "../status.ts";
import { isLatched, motorName, verdictsOn } from "../verdict.ts";
import { setCards } from "./dom.js";
import { clockTime, labelAt, number } from "./format.js";

/** By STATE. */
const STATES = [["No answer", "bad"], ["Stopping", "bad"], ["Locked", "warn"], ["Ready"], ["Driven", "accent"]];
const ARMING = {
  speed: "To arm it, its driver writes a setpoint of 0 until STATE is 3.",
  position: "To arm it, its driver holds MS until STATE is 3.",
};

function describeState(status, { unit, state, setpoint }) {
  if (state >= LOCKED && isLatched(status, unit)) return ["Latched", "bad"];
  return state === DRIVEN && setpoint ? ["Running", "accent"] : STATES[state];
}

function describeDriver({ state, client, address, command, setpoint }) {
  const name = client && nameClient(client, address);
  if (command === null) return name && `Armed for ${name}.`;
  const driver = name ? `from ${name}` : "and nobody drives it";
  return `${state === DRIVEN ? "Setpoint" : "It may still be on"} ${labelAt(command)} = ${number(setpoint)}, ${driver}.`;
}

function describeStop({ state, command }, { what, event }, when) {
  const lead = command !== null && state !== DRIVEN ? "Told to stop" : "Last forced stop";
  if (!event) return `${lead}: ${what}.`;
  return `${lead} ${when(event)}: ${what}${event.client ? ` (${nameClient(event.client, event.address)})` : ""}.`;
}

function describeMixing(status, { unit, channel }) {
  const isPartner = (other) => other.unit === unit && other.channel === 3 - channel && other.command !== null;
  return status.controller.mixed && status.motors.some(isPartner) && `Channel ${3 - channel}'s command is mixed in.`;
}

function motorCard(status, motor, when) {
  const { state, unit } = motor;
  const [label, className = ""] = describeState(status, motor);
  const stop = lastStopOf(status, motor);
  const isIdle = state === LOCKED || (state === READY && !motor.client);
  const mayArm = state === LOCKED && !isLatched(status, unit);
  const joined = (...sentences) => sentences.filter(Boolean).join(" ");
  return [
    ["h3", motorName(status, motor)],
    ["p", label, `state ${className}`],
    ["p", joined(describeDriver(motor), describeMixing(status, motor))],
    ["p", stop ? describeStop(motor, stop, when) : "", isIdle ? "" : "muted"],
    ["p", joined(isIdle && stop?.advice, mayArm && ARMING[status.controller.mode]), "muted"],
  ];
}

/** Returns the gravest verdict. */
export function showMachine(status, startedAt) {
  const when = ({ atSeconds }) => `at ${clockTime(startedAt + 1000 * atSeconds)}`;
  const verdicts = verdictsOn(status, when);
  const verdictCard = ({ sentence, advice = "", level }) => [
    ["p", sentence, `sentence ${level}`],
    ["p", advice, "muted"],
  ];
  setCards("verdict", verdicts.slice(0, 1).map(verdictCard));
  setCards(
    "motors",
    motorsOf(status).map((motor) => motorCard(status, motor, when)),
  );
  setCards("troubles", verdicts.slice(1).map(verdictCard));
  return verdicts[0];
}
