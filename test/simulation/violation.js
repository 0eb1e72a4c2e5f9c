import { EX, hex, MS, read, SFT, write } from "../support/frames.js";
import { describeRequest } from "../support/register-names.js";
import { BOTH, ESTOP } from "./commands.js";
import { isCause, isState } from "./table.js";

/** A broken promise. `rule` is a short name for it. */
export class Violation extends Error {
  constructor(rule, detail) {
    super(`${rule}: ${detail}`);
    this.rule = rule;
  }
}

export function showStep(step) {
  const { unit, address, value } = step;
  if (isState(step) || isCause(step)) return `${unit}/${isState(step) ? "STATE" : "CAUSE"}:${address & 31}`;
  return describeRequest(value === undefined ? read(unit, address) : write(unit, address, value));
}

export const showStop = (unit, stop) =>
  showStep({ unit, address: stop === ESTOP ? EX : stop & BOTH ? MS : SFT, value: stop & 0b10100 ? 2 : 1 });

export const showRequest = ({ message, steps, session, at }) =>
  `${session.framing} request ${hex(message)} [${steps.map(showStep)}] of ${at} ms`;

export function showFrame(frame) {
  const fate = frame.isRefused ? "refused" : frame.isCarriedOut ? "done" : "lost";
  return `${frame.at} ms: ${showStep(frame)} ${fate}${frame.isAnswered ? ", answered" : ""}`;
}
