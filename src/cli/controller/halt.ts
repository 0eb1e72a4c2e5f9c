// Getting a stop through. It is sent at once, on whatever is known, and checked afterwards.
import type { RoboteqClient } from "../../client/client.js";
import { isBusy } from "../../provision/doctor/byte-order.js";
import { ConnectionError, ExceptionError, type RoboteqError } from "../../roboteq/errors.js";
import { ExitCode } from "../../user-error.js";
import { describeMisfit, describeUnknownOrder, seeAlignment, seeLatch } from "./check.js";
import { asFailure, DEMO_ADVICE, exitCodeOf, isUnanswered, withLazyClient } from "./connect.js";
import { pause } from "./interrupt.js";
import { type ControllerOptions, DEMO_TARGET } from "./options.js";

const TRIES = 3;
const PAUSE_MS = 400;
/** Long enough for a bridge that has crashed to be started again. */
const RECONNECT_LIMIT_MS = 4000;

export type Outcome = RoboteqError | undefined;

const realClock = { now: () => performance.now(), pause };
let hasToldOfWait = false;

/**
 * A stop can safely be sent again, so one that went unanswered is: at once, and then after pauses. A connection fails
 * in no time, so for that it is the time that counts. Returns the last failure, if no try succeeds.
 */
export async function insistOn(sendStop: () => Promise<void>, clock = realClock): Promise<Outcome> {
  const end = clock.now() + RECONNECT_LIMIT_MS;
  for (let tries = 1; ; tries++) {
    const failure = await sendStop().then(() => undefined, asFailure);
    const isCutOff = failure instanceof ConnectionError;
    if (!isUnanswered(failure) || (isCutOff ? tries > 1 && clock.now() >= end : tries >= TRIES)) return failure;
    if (tries === 1) continue;
    if (isCutOff && !hasToldOfWait) console.error(`No stop has got through yet. ${failure.message} Still trying.`);
    hasToldOfWait ||= isCutOff;
    await clock.pause(PAUSE_MS);
  }
}

export interface Stops {
  send(client: RoboteqClient): Promise<Outcome[]>;
  /** Tells what became of them. `canRead` is false where nothing more can be seen. */
  report(outcomes: Outcome[], client: RoboteqClient, options: ControllerOptions, canRead: boolean): Promise<void>;
}

function doubt(why: string, exitCode: number = ExitCode.Failure): void {
  console.error(`${why}\nCheck that the motors are at rest.`);
  process.exitCode ||= exitCode;
}

/** In the wrong byte order, a stop is acknowledged and names no motor. It then goes again in the right one. */
export async function deliver(options: ControllerOptions, stops: Stops): Promise<void> {
  const alignment = await withLazyClient(options, async (client) => {
    const outcomes = await stops.send(client);
    const isOutOfReach = outcomes.every((failure) => failure && exitCodeOf(failure) === ExitCode.Unreachable);
    const seen = isOutOfReach ? null : await seeAlignment(client, options).catch(asFailure);
    if (typeof seen === "number" && seen !== options.alignment) return seen;
    const isRight = seen === options.alignment || (seen === undefined && options.isAlignmentGiven === true);
    await stops.report(outcomes, client, options, isRight);
    if (outcomes[0] instanceof ConnectionError && options.target === DEMO_TARGET) console.error(DEMO_ADVICE);
    // A full bridge serves nothing but stops.
    if (isBusy(seen)) console.error("The bridge is too busy for a read, so the stop's effect was not checked.");
    else if (seen instanceof Error) doubt(`The stop could not be checked. ${seen.message}`, exitCodeOf(seen));
    else if (!isRight && !isOutOfReach) doubt(describeUnknownOrder(options));
    return undefined;
  });
  if (alignment === undefined) return;
  console.error(`${describeMisfit(options, alignment)}\nSending the stop again, in that order.`);
  const corrected = { ...options, alignment };
  await withLazyClient(corrected, async (client) => {
    const outcomes = await stops.send(client);
    await stops.report(outcomes, client, corrected, true);
    if (outcomes[0] instanceof ExceptionError && outcomes[0].exception === "IllegalDataValue") {
      console.error('The bridge has the wrong order too. Use the wired emergency stop, or "roboteq-bridge estop".');
    }
  });
  process.exitCode ||= ExitCode.Failure;
}

/** After an acknowledged EX. Says why, unless the controller's flags show it. */
export async function confirmLatch(client: RoboteqClient, { unit }: ControllerOptions): Promise<boolean> {
  const isOn = await seeLatch(client, true).catch(asFailure);
  if (isOn === false) doubt(`Unit ${unit} acknowledged the emergency stop, but its fault flags do not show it.`);
  else if (isOn !== true) doubt(`The emergency stop was acknowledged, but not seen. ${isOn.message}`, exitCodeOf(isOn));
  return isOn === true;
}
