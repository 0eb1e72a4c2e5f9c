// Only what was asked for reaches the wire: while it is still wanted, and once unless it is repeatable.
import { MS, QUERY } from "../../support/frames.js";
import { isMotion, isRepeatable, isStop } from "../commands.js";
import { showRequest, showStep, Violation } from "../violation.js";

/** `step` is the one that the frame was traced to, and already lists it. */
export function checkFrame(frame, step, { retries, maxWaitMs }) {
  if (!step) {
    const isOwnStop = isStop(frame) && (frame.address === MS || frame.value === 1);
    const isPlainRead = frame.value === undefined && (frame.address & ~31) === QUERY.VAR;
    if (isOwnStop || isPlainRead || frame.address === QUERY.FF) return;
    throw new Violation("asked for", `nobody asked for ${showStep(frame)}`);
  }
  const { request } = step;
  const fail = (rule, what) => {
    throw new Violation(rule, `${showStep(frame)} was sent ${what}, for ${showRequest(request)}`);
  };
  if (frame.unit !== step.unit || frame.address !== step.address) fail("asked for", "to the wrong place");
  if (isStop(step)) return;
  if (step.frames.length > (isRepeatable(step) ? 1 + retries : 1)) fail("at most once", `${step.frames.length} times`);
  if (request.isOver || !request.session.isOpen) fail("asked for", "after it was answered or dropped");
  if (isMotion(step) && frame.at - request.at > maxWaitMs) fail("fresh motion", "later than maxWaitMs");
}
