// The table's entries that are about a motor, and that no controller has an address for.
import { CAUSE_ADDRESS, STATE_ADDRESS } from "../gateway/settings.js";
import { CHANNEL } from "../roboteq/definition.js";
import { InvalidRequestError, type Reference, referenceTo, splitReference } from "../roboteq/reference.js";
import { findRegister, type Register, type RegisterKind } from "../roboteq/registers.js";
import type { Config } from "./config.js";

const answeredByBridge = (name: string, address: number, meaning: string): Register => ({
  kind: "query",
  name,
  canOpenId: 0,
  address,
  meaning,
  index: CHANNEL,
  type: "u8",
  unit: "",
  scale: 1,
  repeatable: true,
  clearsOnRead: false,
});

export const MOTOR_QUERIES = [
  answeredByBridge("STATE", STATE_ADDRESS, "What the motor is doing, and who may move it"),
  answeredByBridge("CAUSE", CAUSE_ADDRESS, "Why the motor was last stopped or locked"),
];

/** Resolves STATE:channel, CAUSE:channel, MS:channel and SFT:channel. Gives undefined for any other entry. */
export function parseMotorEntry(
  kind: RegisterKind,
  text: string,
  { profile, channels }: Config["controller"],
): Reference | undefined {
  const { unit, name, index = 0 } = splitReference(text);
  const namesMotor = index > 0 && /^(MS|SFT)$/i.test(name);
  const register = namesMotor
    ? findRegister(kind, name, profile)
    : MOTOR_QUERIES.find((query) => query.name === name.toUpperCase());
  if (!register) return undefined;
  if (register.kind !== kind) throw new InvalidRequestError(`${register.name} can only be read. Put it in table.read.`);
  if (!index) throw new InvalidRequestError(`${register.name} needs a motor's channel, as in ${register.name}:1.`);
  if (index > channels) {
    throw new InvalidRequestError(
      `${register.name}:${index} names motor ${index}, and controller.channels is ${channels}.`,
    );
  }
  return referenceTo(unit, register, index);
}
