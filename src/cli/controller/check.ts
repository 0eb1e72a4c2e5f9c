// What a command looks at, so that it claims no more than it has seen.
import type { RoboteqClient } from "../../client/client.js";
import { type Alignment, realign } from "../../protocol/value.js";
import { findAlignment, unlessBusy } from "../../provision/doctor/byte-order.js";
import { askState, ON_TRIAL, TRIAL_ADVICE } from "../../provision/network/find.js";
import { ExceptionError } from "../../roboteq/errors.js";
import { parseTarget } from "../../roboteq/target.js";
import { ExitCode, UserError } from "../../user-error.js";
import { asFailure, exitCodeOf } from "./connect.js";
import { pause } from "./interrupt.js";
import type { ControllerOptions } from "./options.js";

/** A controller may take a moment to set or clear a flag. */
const FLAG_LOOKS = 4;
const FLAG_PAUSE_MS = 100;

export function seeAlignment(
  client: RoboteqClient,
  { unit, alignment }: ControllerOptions,
  signal?: AbortSignal,
): Promise<Alignment | undefined> {
  return findAlignment(async (address) => realign(await client.readAddress(address, { unit, signal }), alignment));
}

export const describeMisfit = ({ unit, alignment }: ControllerOptions, seen: Alignment): string =>
  `Unit ${unit} has its bytes in order ${seen} (^MDAL), not ${alignment}. Give --alignment ${seen}, or set ` +
  `controller.alignment to ${seen}, as its bridge must have it too.`;

export const describeUnknownOrder = ({ unit }: ControllerOptions): string =>
  `The byte order of unit ${unit} cannot be told from its values. Give its ^MDAL with --alignment.`;

export async function isLatched(client: RoboteqClient, signal?: AbortSignal): Promise<boolean> {
  return (await unlessBusy(() => client.read("FF", 0, { signal }))).flags!.includes("emergency stop");
}

/** Whether the emergency stop is, or soon becomes, as it should be. */
export async function seeLatch(client: RoboteqClient, shouldBeOn: boolean): Promise<boolean> {
  for (let look = 1; (await isLatched(client)) !== shouldBeOn; look++) {
    if (look === FLAG_LOOKS) return false;
    await pause(FLAG_PAUSE_MS);
  }
  return true;
}

/** In the wrong byte order a small setpoint is full speed. Throws unless the command may be sent. */
export async function checkBeforeSending(
  client: RoboteqClient,
  options: ControllerOptions,
  { isMotion = false, signal }: { isMotion?: boolean; signal?: AbortSignal } = {},
): Promise<void> {
  const refusal = (why: string, exitCode: number): UserError => new UserError(`${why}\nNothing was sent.`, exitCode);
  const unchecked = (error: unknown): never => {
    const failure = asFailure(error);
    throw refusal(`The controller could not be checked first. ${failure.message}`, exitCodeOf(failure));
  };
  const seen = await seeAlignment(client, options, signal).catch(unchecked);
  if (seen === undefined && !options.isAlignmentGiven) throw refusal(describeUnknownOrder(options), ExitCode.Failure);
  if (seen !== undefined && seen !== options.alignment) throw refusal(describeMisfit(options, seen), ExitCode.Usage);
  // The controller would acknowledge it, not move, and perhaps keep it for the release.
  if (isMotion && (await isLatched(client, signal).catch(unchecked))) {
    throw refusal(`Unit ${options.unit} is in its emergency stop. "roboteq-bridge release" ends it.`, ExitCode.Failure);
  }
}

/** After MG. */
export async function confirmRelease(client: RoboteqClient, { unit }: ControllerOptions): Promise<void> {
  const isOff = await seeLatch(client, false).catch((error: unknown) => {
    const failure = asFailure(error);
    throw new UserError(
      `The release was acknowledged, but its effect is unknown. ${failure.message}`,
      exitCodeOf(failure),
    );
  });
  if (isOff) return;
  throw new UserError(
    `Unit ${unit} acknowledged the release, and is still in its emergency stop. A wired input or another client may hold it.`,
  );
}

/** Throws `error`, unless it is an exception 01 whose cause the bridge can tell. */
export async function blameTrial(error: unknown, { target }: ControllerOptions): Promise<never> {
  const place = parseTarget(target);
  const isBarred = error instanceof ExceptionError && error.exception === "IllegalFunction";
  if (!isBarred || place.mode === "ascii" || (await askState(place)) !== "on trial") throw error;
  throw new UserError(`Refused with exception 01: ${ON_TRIAL}. ${TRIAL_ADVICE}`, ExitCode.Refused);
}
