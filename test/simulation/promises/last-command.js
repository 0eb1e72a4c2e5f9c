// Promise 5, for the order of a connection's motion: a newer setpoint takes the place of one that waits, and passes
// nothing else that it must not. no-stray-motor.js sees to it that the motor ends at the newest.
import { isRepeatable, isSetpoint, moves, slotOf } from "../commands.js";
import { showRequest, showStep, Violation } from "../violation.js";

/** The longest `bus.maxWaitMs` of any scenario. */
const LONGEST_WAIT_MS = 5000;

const isPlain = ({ steps, isBroadcast }) => !isBroadcast && steps.every(isRepeatable);

/** Nobody can see when a broadcast is over, so any that has not been sent may still be waiting. */
function noteBroadcast(step, session) {
  if (!step || !isSetpoint(step)) return;
  const mayWait = ({ sends, request }) => !sends && step.request.at - request.at <= LONGEST_WAIT_MS;
  session.unsent = session.unsent.filter(mayWait);
  step.carrier = session.unsent.find(({ address }) => address === step.address) ?? null;
  session.unsent.push(step);
}

export function noteReplacement(request) {
  const { session, steps, refusal, isBarred, isAlone } = request;
  if (request.isBroadcast) noteBroadcast(steps[0], session);
  if (refusal || isAlone) return;
  for (const step of steps) {
    if (!isSetpoint(step) || step.isWaived || (isBarred && !step.isZero)) continue;
    for (const older of session.waiting) {
      for (const other of older === request ? [] : older.steps) {
        if (other.address !== step.address || other.unit !== step.unit) continue;
        other.isReplaced = true;
        step.carrier ??= other;
      }
    }
    // Of a block, or of a request that RTU keeps waiting, it cannot be told whether it has been refused.
    const isSure = steps.length === 1 && session.framing === "tcp" && !session.broadcasts && step.carrier;
    if (isSure && session.waiting.every(isPlain) && !step.carrier.sends) step.carrier.successor = step;
  }
}

export function checkOrder(frame) {
  if (!moves(frame)) return;
  const { step } = frame;
  const { sent } = step.request.session;
  const slot = slotOf(step.unit, step.motor);
  const last = sent[slot];
  if (last?.order > step.order && (last.address === step.address || !isSetpoint(step)))
    throw new Violation("in order", `${showStep(last)} overtook ${showRequest(step.request)}`);
  if (step.successor && !step.successor.request.isOver)
    throw new Violation(
      "newest setpoint",
      `${showStep(step)} went, though ${showRequest(step.successor.request)} had come`,
    );
  if (!(last?.order > step.order)) sent[slot] = step;
}
