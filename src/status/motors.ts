// Every motor of a machine, and the story of each one's last stop.
import { ALL_CHANNELS, ESTOP, motorsStoppedBy } from "../gateway/commands.js";
import * as events from "../gateway/events.js";
import type { PastEvent } from "./event-text.js";
import { LOCKED, type Motor, NO_CONTROLLER, READY, type Status, STOPPING } from "./status.js";

/** By CAUSE: what happened, and what to look at. */
const CAUSES: Readonly<Record<number, readonly [what: string, advice?: string]>> = {
  [events.BY_SILENCE]: ["Its driver fell silent or left", "Check that client and its network."],
  [events.BY_FAILURE]: ["Its newest command was not acknowledged", "Check the RS485 line, and run doctor."],
  [events.BY_NETWORK]: ["The bridge lost its network or was halted", "Check the Wi-Fi signal."],
  [events.BY_CLIENT]: ["A client's stop"],
  [events.BY_ESTOP]: ["An emergency stop"],
  [events.BY_RELEASE]: ["A release (MG)"],
  [events.BY_CONTROLLER]: ["Its controller stopped answering", "Check its power and the RS485 line."],
};

const reaches = (event: PastEvent, unit: number): boolean => event.unit === unit || event.unit === 0;

/** A motor that no client has touched has no record in the bridge. */
function untouched({ serial, units, pendingStops, failsafe }: Status, unit: number, channel: number): Motor {
  const answers = serial.up && units.some((one) => one.unit === unit && one.heard && one.state !== "dead");
  const isStopping = pendingStops.some((one) => one.unit === unit && motorsStoppedBy(one.unheard) & (1 << channel));
  const state = !answers ? NO_CONTROLLER : isStopping ? STOPPING : failsafe.arming ? LOCKED : READY;
  return { unit, channel, state, cause: events.BY_START, client: null, command: null, setpoint: null };
}

/** The configured motors, and then any other that may be moving or whose controller has answered. */
export function motorsOf(status: Status): Motor[] {
  const { controllers, controller, motors, units } = status;
  const channels = Array.from({ length: controller.channels }, (_, i) => i + 1);
  const find = (unit: number, channel: number): Motor | undefined =>
    motors.find((motor) => motor.unit === unit && motor.channel === channel);
  const configured = controllers.flatMap(({ unit }) =>
    channels.map((channel) => {
      const [own = untouched(status, unit, channel), broadcast] = [find(unit, channel), find(0, channel)];
      return broadcast?.command && !own.command && own.state ? { ...broadcast, unit } : own;
    }),
  );
  const isShown = ({ unit, channel }: Motor): boolean =>
    configured.some((one) => one.channel === channel && (one.unit === unit || (!unit && one.command)));
  const exists = ({ unit, command }: Motor): boolean =>
    command !== null || units.some((one) => one.unit === unit && one.heard);
  return [...configured, ...motors.filter((motor) => !isShown(motor) && exists(motor))];
}

/** Undefined for a motor that has not been stopped since the start. `event` is missing once it has been pushed out. */
export function lastStopOf(
  status: Status,
  { unit, channel, cause }: Motor,
): { what: string; advice?: string; event?: PastEvent } | undefined {
  if (!CAUSES[cause]) return undefined;
  const [what, advice] = CAUSES[cause];
  const isOwn = ({ detail }: PastEvent): boolean => !detail || (detail & (ESTOP | (1 << channel))) > 0;
  const event = status.events.find((one) => one.code === events.eventOf(cause) && one.unit === unit && isOwn(one));
  return { what, advice, event };
}

/** The EX that a unit was last sent, unless a release has followed. */
export function latchOf(status: Status, unit: number): PastEvent | undefined {
  const isFailsafe = (code: number): boolean => code >= events.DRIVER_SILENT && code <= events.STOP_GARBLED;
  const latches = ({ code, detail }: PastEvent): boolean =>
    code === events.STOP_ESCALATED
      ? (detail & ALL_CHANNELS) > 0
      : (code === events.STOP_ASKED || isFailsafe(code)) && (detail & ESTOP) > 0;
  const unlatches = ({ code, detail }: PastEvent): boolean =>
    code === events.RELEASE_ASKED || (code === events.FAULTS_CHANGED && !detail);
  const last = status.events.find((event) => reaches(event, unit) && (latches(event) || unlatches(event)));
  return last && latches(last) ? last : undefined;
}
