// Values that are right on their own and cannot work together.
import type { Draft, Target } from "./config.js";

export interface Conflict {
  /** The keys that it rests on. */
  readonly keys: readonly string[];
  readonly problem: string;
}

/** A board that ignored the key would let everyone drive. */
export const ALLOW_ON_BOARD =
  "listen.allow works only with serve: Espruino cannot tell a client's address. Remove it, and use listen.readOnly or a firewall.";

function clashes(values: Record<string, number | null>, noun: string, prefix = ""): Conflict[] {
  const used = Object.entries(values).filter(([, value]) => value !== null);
  return used.flatMap(([key, value]) => {
    const [first] = used.find(([, other]) => other === value) ?? [key];
    if (first === key) return [];
    return {
      keys: [first, key],
      problem: `${first} and ${key} are both ${prefix}${value}. Give each its own ${noun}.`,
    };
  });
}

export function findConflicts(
  { serial, listen, bus, controller, failsafe, status }: Draft,
  target: Target,
): Conflict[] {
  const pins = { "serial.tx": serial.tx, "serial.rx": serial.rx, "serial.de": serial.de, "status.led": status.led };
  const conflicts = [
    ...clashes(pins, "pin", "D"),
    ...clashes(
      { "listen.tcp": listen.tcp, "listen.rtuOverTcp": listen.rtuOverTcp, "listen.http": listen.http },
      "port",
    ),
    ...clashes({ "bus.defaultUnit": bus.defaultUnit, "bus.ownUnit": bus.ownUnit }, "unit id"),
  ];
  if (listen.tcp === null && listen.rtuOverTcp === null) {
    conflicts.push({
      keys: ["listen.tcp", "listen.rtuOverTcp"],
      problem: "listen.tcp and listen.rtuOverTcp are both off. Give at least one of them a port.",
    });
  }
  if (listen.allow && target === "board") conflicts.push({ keys: ["listen.allow"], problem: ALLOW_ON_BOARD });
  if (bus.passthrough.includes(bus.ownUnit)) {
    conflicts.push({
      keys: ["bus.passthrough", "bus.ownUnit"],
      problem: `bus.passthrough has ${bus.ownUnit}, which is the bridge itself. Set bus.ownUnit to an id that no device has.`,
    });
  }
  if (controller.mixed && controller.channels < 2) {
    conflicts.push({
      keys: ["controller.mixed", "controller.channels"],
      problem: "controller.mixed needs two motors, and controller.channels is 1. Correct one of them.",
    });
  }
  if (failsafe.arming && failsafe.action === "off") {
    conflicts.push({
      keys: ["failsafe.arming", "failsafe.action"],
      problem: 'failsafe.arming needs the fail-safe, and failsafe.action is "off". Set that to "stop" or "estop".',
    });
  }
  if (bus.answerMs !== null && bus.answerMs <= bus.timeoutMs) {
    conflicts.push({
      keys: ["bus.answerMs", "bus.timeoutMs"],
      problem: `bus.answerMs must be longer than bus.timeoutMs, which is ${bus.timeoutMs}, or null for no limit.`,
    });
  }
  return conflicts;
}
