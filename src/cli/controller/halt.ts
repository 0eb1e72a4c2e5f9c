import type { RoboteqError } from "../../roboteq/errors.js";
import { asFailure, isUnanswered } from "./connect.js";

const ATTEMPTS = 3;

/** A stop can safely be sent again, so one that went unanswered is. Returns the last failure, if none succeeds. */
export async function insistOn(sendStop: () => Promise<void>): Promise<RoboteqError | undefined> {
  for (let attempt = 1; ; attempt++) {
    const failure = await sendStop().then(() => undefined, asFailure);
    if (!isUnanswered(failure) || attempt === ATTEMPTS) return failure;
  }
}
