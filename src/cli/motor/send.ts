// Sends what a person has typed. They mean it, so a motor that is locked is armed for them, once.
import type { RoboteqClient } from "../../client/client.js";
import { CHANNEL } from "../../roboteq/definition.js";
import { ExceptionError, type RoboteqError } from "../../roboteq/errors.js";
import type { Reference } from "../../roboteq/reference.js";
import { type CommandName, isRawOnly, scaleOf } from "../../roboteq/registers.js";
import { parseTarget } from "../../roboteq/target.js";
import { formatRaw } from "../../roboteq/values.js";
import { blameTrial } from "../controller/check.js";
import { isUnanswered } from "../controller/connect.js";
import type { ControllerOptions } from "../controller/options.js";

export interface Order {
  readonly reference: Reference;
  readonly raw: number;
}

export const isLocked = (error: unknown): boolean =>
  error instanceof ExceptionError && error.exception === "ServerDeviceFailure";

function canArm({ register, index }: Reference, target: string): boolean {
  return register.effect === "motion" && index <= CHANNEL.last && parseTarget(target).mode !== "ascii";
}

/**
 * Brings the motor to rest, and gives what did it. Unless the file tells the mode, a CG of 0 may be a destination. So
 * the zero then goes to S, which never is one. In position mode the bridge refuses that, and MS follows.
 */
async function arm(
  client: RoboteqClient,
  motion: Reference,
  { bridge }: ControllerOptions,
  signal?: AbortSignal,
): Promise<string> {
  const mode = bridge?.failsafe.arming ? bridge.controller.mode : undefined;
  const channel = motion.index;
  if (mode !== "position") {
    const name = mode === "speed" && motion.register.name !== "S" ? "CG" : "S";
    try {
      await client.writeRaw(name, channel, 0, { signal });
      return `${name}:${channel} 0`;
    } catch (error) {
      if (!isLocked(error)) throw error;
    }
  }
  await client.stop(channel, { signal });
  return `MS ${channel}`;
}

export async function send(
  client: RoboteqClient,
  { reference, raw }: Order,
  options: ControllerOptions,
  signal?: AbortSignal,
): Promise<void> {
  const { register, index, label } = reference;
  const write = (): Promise<void> => client.writeRaw(register.name as CommandName, index, raw, { signal });
  try {
    await write();
  } catch (error) {
    if (!isLocked(error) || !canArm(reference, options.target)) return blameTrial(error, options);
    const means = await arm(client, reference, options, signal);
    console.error(`Channel ${index} was locked (exception 04). Sent ${means} to arm it, and sending ${label} again.`);
    await write();
  }
  printOrder({ reference, raw });
}

export function printOrder({ reference, raw }: Order): void {
  const { register, index, label } = reference;
  const isScaled = scaleOf(register, index) !== 1 || isRawOnly(register);
  console.log(`${label}  ${formatRaw(reference, raw)}${isScaled ? ` (raw ${raw})` : ""}`);
}

/** Why `send` failed, and what follows from that. */
export function explainFailure(failure: RoboteqError, { reference }: Order, options: ControllerOptions): string {
  if (isUnanswered(failure)) return `${failure.message}\nThe command may have been carried out all the same.`;
  if (!isLocked(failure) || !canArm(reference, options.target)) return failure.message;
  const wait = options.bridge ? `${options.bridge.failsafe.timeoutMs} ms` : "1 s by default";
  return (
    `${failure.message}\nAnother connection's MS, an earlier command's too, holds off arming for failsafe.timeoutMs ` +
    `(${wait}): try again after that. If it stays locked, another station holds a stop or writes this motor's setpoint.`
  );
}
