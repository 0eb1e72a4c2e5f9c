// The core's events in an operator's words: for the log, the status page and `doctor`.
import { ESTOP, POWER_ZERO_SHIFT, SAFETY_SHIFT, SPEED_ZERO_SHIFT } from "../gateway/commands.js";
import { EVENT_NAMES, FAULTS_CHANGED, MAX_COUNT } from "../gateway/events.js";

export type Level = "info" | "warn" | "error";

export interface BridgeEvent {
  /** A place in EVENT_NAMES. */
  readonly code: number;
  readonly unit: number;
  readonly detail: number;
}

export interface PastEvent extends BridgeEvent {
  /** The bridge's uptime when it last happened. */
  readonly atSeconds: number;
  readonly count?: number;
  /** The serial number of its last client. Only a computer knows that client's address. */
  readonly client?: number | null;
  readonly address?: string;
}

/** What depends on the controller's profile. */
export interface Naming {
  /** As in "A:3". */
  labelAt(address: number): string;
  readonly faultNames: readonly (string | null)[];
}

interface Words {
  readonly unit: string;
  readonly register: string;
  readonly stops: string;
  readonly motors: string;
  readonly faults: string;
}

const CHANNELS = [1, 2, 3];

const failsafe =
  (cause: string) =>
  ({ unit, stops }: Words): string =>
    stops ? `Fail-safe on ${unit}: ${stops}, because ${cause}.` : `A motor of ${unit} is locked, because ${cause}.`;

const TEXTS: Record<Exclude<(typeof EVENT_NAMES)[number], "">, readonly [Level, (words: Words) => string]> = {
  unitDead: ["error", ({ unit }) => `No answer from ${unit}. Its requests get exception 0B until it is back.`],
  unitBack: ["info", ({ unit }) => `Answers come from ${unit} again.`],
  addressAbsent: [
    "warn",
    ({ unit, register }) => `No answer for ${register} from ${unit}, which answers others. Does it have that register?`,
  ],
  addressBack: ["info", ({ unit, register }) => `Answers for ${register} come from ${unit} again.`],
  stopUnanswered: ["error", ({ unit, stops }) => `No answer from ${unit} to the ${stops}. It stays pending.`],
  stopAnswered: ["info", ({ unit, stops }) => `The pending ${stops} was acknowledged by ${unit}.`],
  stopRefused: ["warn", ({ unit, stops }) => `The ${stops} was refused or ignored by ${unit}.`],
  stopEscalated: [
    "error",
    ({ unit, stops }) => `The ${stops} was refused or ignored by ${unit}, so a stronger stop follows.`,
  ],
  stopGivenUp: ["error", ({ unit, stops }) => `The ${stops} is given up: ${unit} has not acknowledged it in a minute.`],
  driverSilent: ["warn", failsafe("the client that was driving fell silent or left")],
  motionFailed: ["warn", failsafe("the newest motion command was not acknowledged")],
  networkAbandoned: ["warn", failsafe("the bridge lost its network or was told to halt")],
  stopGarbled: ["warn", failsafe("a client's stop named no channel. Check that client's word order")],
  lineDown: ["error", () => "The serial port is gone. Requests get exception 0A until it is back."],
  lineUp: ["info", () => "The serial port is back."],
  clientEvicted: ["warn", () => "An idle client was closed, to make room for another or after listen.idleMs."],
  clientRefused: [
    "warn",
    () => "A client was turned away, but for its stops: all that listen.maxClients allows are driving motors.",
  ],
  bridgeStarted: ["info", ({ unit, motors }) => `The bridge has started, and locked ${motors} of ${unit}.`],
  clientStopped: ["info", ({ unit, motors }) => `A client stopped ${motors} of ${unit}.`],
  emergencyStopped: ["warn", ({ unit, motors }) => `An emergency stop (EX) stopped ${motors} of ${unit}.`],
  released: ["info", ({ unit, motors }) => `A release (MG) locked ${motors} of ${unit}.`],
  controllerLost: ["error", ({ unit, motors }) => `No answer from ${unit}, which locks its ${motors}.`],
  stopAsked: ["info", ({ unit, stops }) => `A client sent ${unit} the ${stops}.`],
  releaseAsked: ["info", ({ unit }) => `A client sent ${unit} a release (MG).`],
  faultsChanged: [
    "warn",
    ({ unit, faults }) => `The fault flags of ${unit} ${faults ? `show: ${faults}` : "are clear"}.`,
  ],
};

/** A set of motors, as in "motors 1 and 2". Empty for none. */
function describeMotors(motors: number): string {
  const channels = CHANNELS.filter((channel) => (motors >> channel) & 1);
  return channels.length > 0 ? `${channels.length > 1 ? "motors" : "motor"} ${channels.join(" and ")}` : "";
}

/** A set of stops, as in "stop (MS) of motors 1 and 2". */
export function describeStops(stops: number): string {
  const ofMotors = (kind: string, bits: number): string => describeMotors(bits) && `${kind} of ${describeMotors(bits)}`;
  const kinds = [
    stops & ESTOP && "emergency stop (EX)",
    ofMotors("stop (MS)", stops),
    ofMotors("safety stop (SFT)", stops >> SAFETY_SHIFT),
    ofMotors("zero", (stops >> POWER_ZERO_SHIFT) | (stops >> SPEED_ZERO_SHIFT)),
  ];
  return kinds.filter(Boolean).join(" and ");
}

/** The bits that are set. Empty for none. */
export function describeFlags(value: number, names: Naming["faultNames"]): string {
  const bits = Array.from({ length: 32 }, (_, bit) => bit).filter((bit) => (value >>> bit) & 1);
  return bits.map((bit) => names[bit] ?? `bit ${bit}`).join(", ");
}

export const nameClient = (serial?: number | null, address?: string): string => address ?? `client ${serial}`;

/** The event may come from a newer bridge. */
export function describeEvent(
  { code, unit, detail, count = 1, client, address }: BridgeEvent & Partial<PastEvent>,
  naming: Naming,
): { level: Level; text: string } {
  const name = EVENT_NAMES[code];
  if (!name) return { level: "warn", text: `Event ${code}, which this version does not know.` };
  const [level, textOf] = TEXTS[name];
  const words = {
    unit: unit ? `unit ${unit}` : "all units",
    register: naming.labelAt(detail),
    stops: describeStops(detail),
    motors: describeMotors(detail),
    faults: describeFlags(detail, naming.faultNames),
  };
  const who = address ? ` The client: ${address}.` : client ? ` The client: no. ${client}.` : "";
  const repeats = count > 1 ? ` The last of ${count}${count === MAX_COUNT ? " or more" : ""} times.` : "";
  return { level: code === FAULTS_CHANGED && !detail ? "info" : level, text: textOf(words) + who + repeats };
}
