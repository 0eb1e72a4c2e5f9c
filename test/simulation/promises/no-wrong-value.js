// Promise 1: a reply never carries another request's data, and an acknowledgement is true.
import { hex } from "../../support/frames.js";
import { isUnknown, isWrite, NO_CONTROLLER, OWN_UNIT } from "../commands.js";
import { timeOfStamp } from "../line/stamps.js";
import { isCause, isState } from "../table.js";
import { showRequest, Violation } from "../violation.js";

const BRIDGE_EXCEPTIONS = [0x04, 0x06, 0x0a, 0x0b];

export function checkReply(request, reply, ledger, stops) {
  if (!isTrue(request, reply, ledger, stops))
    throw new Violation("own data", `${hex(reply)} is no true reply to ${showRequest(request)}`);
}

function isTrue(request, reply, ledger, stops) {
  const { message, steps, refusal, exception, hidesWrite } = request;
  if (reply[0] !== message[0] || (reply[1] & 0x7f) !== message[1]) return false;
  if (reply[1] & 0x80) return reply.length === 3 && isEarned(request, exception, stops);
  const isDone = (step) =>
    !isWrite(step) || (step.stop ? stops.wasHeard(step) : step.isCarriedOut || step.isWaived || step.isReplaced);
  if (refusal || (!hidesWrite && !steps.every(isDone))) return false;
  if (message[1] === 0x10 || message[1] === 6)
    return reply.length === 6 && reply.every((byte, i) => byte === message[i]);
  return reply[2] === 2 * message[5] && reply.length === 3 + reply[2] && hasOwnValues(request, reply, ledger);
}

function hasOwnValues(request, reply, { settings, now }) {
  const { steps, isNarrow } = request;
  const alignment = request.message[0] === OWN_UNIT ? 0 : settings.alignment;
  let at = 3;
  for (const step of steps) {
    if (isWrite(step)) continue;
    if (isNarrow) step.result = ((reply[at] << 24) | (reply[at + 1] << 16)) >> 16;
    else for (let i = 0; i < 4; i++) step.result = (step.result << 8) | reply[at + (i ^ alignment)];
    at += isNarrow ? 2 : 4;
  }
  return steps.every((step) => {
    if (isWrite(step) || isState(step) || isCause(step)) return true;
    if (step.result === 0) return isOwnedUp(step);
    const readAt = timeOfStamp(step.result, step, isNarrow, now);
    if (readAt < step.freshFrom && settings.maxAgeMs && request.message[0] === OWN_UNIT)
      throw new Violation("fresh values", `one of ${readAt} ms went to ${showRequest(request)}`);
    return readAt >= step.freshFrom;
  });
}

/** A value that failed reads 0 only beside its unit's STATE, which then says so. */
function isOwnedUp({ unit, request }) {
  const states = request.steps.filter((step) => isState(step) && step.unit === unit);
  for (const state of states) state.isBlind = true;
  return states.length > 0 && states.every(({ result }) => result === NO_CONTROLLER);
}

function isEarned({ steps, refusal, session }, exception, stops) {
  if (refusal) return exception === refusal || (session.mayBeExtra && exception === 0x06);
  if (exception !== 0x02) return BRIDGE_EXCEPTIONS.includes(exception);
  return steps.some(
    (step) => isUnknown(step) || step.isRefused || step.isReplaced || (step.stop && stops.wasRefused(step)),
  );
}
