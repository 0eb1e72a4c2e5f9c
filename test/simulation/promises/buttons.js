// Promise 7, for buttons: one acts when a connection changes it to a value other than 0, if that connection has written
// 0 there, and has since its last press that failed. A value that is only held has no step, so no frame can be for it.
import { isRepeatable } from "../commands.js";
import { showRequest, showStep, Violation } from "../violation.js";

const newButton = () => ({
  value: 0,
  /** The last request that wrote 0, unless a press has failed since. */
  zero: null,
  /** The bridge is sure to take a press. */
  isSure: false,
});

export function noteButtons(request, { isUp }) {
  const { session } = request;
  for (const { place, step } of request.buttons) {
    const button = (session.buttons[place] ??= newButton());
    if (!step) {
      button.zero = request;
      button.isSure = request.isAlone && isUp && !session.mayBeExtra;
    } else {
      if (!button.zero) request.isBarred = request.isHeld = true;
      request.mayBeBarred ||= !button.isSure;
      if (step.value === button.value) request.steps.splice(request.steps.indexOf(step), 1);
      button.isSure = false;
    }
    button.value = step?.value ?? 0;
  }
}

export function checkPress({ step }) {
  if (step?.request.isHeld && !isRepeatable(step))
    throw new Violation("button", `${showStep(step)} went for ${showRequest(step.request)}`);
}

export function noteButtonsOver(request) {
  const { session, steps, exception, hidesWrite } = request;
  for (const { place, step } of request.buttons) {
    const button = session.buttons[place];
    if (!exception && !hidesWrite && session.newest === request) button.isSure = true;
    const hasFailed = steps.includes(step) && !step.isCarriedOut && !step.isWaived;
    if (hasFailed && button.value === step.value && button.zero?.at < request.at) button.zero = null;
  }
}
