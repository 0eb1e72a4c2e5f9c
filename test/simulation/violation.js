import { hex, read, write } from "../support/frames.js";
import { describeRequest } from "../support/register-names.js";

/** A broken promise. `rule` is a short name for it. */
export class Violation extends Error {
  constructor(rule, detail) {
    super(`${rule}: ${detail}`);
    this.rule = rule;
  }
}

export const showStep = ({ unit, address, value }) =>
  describeRequest(value === undefined ? read(unit, address) : write(unit, address, value));

export const showRequest = ({ message, steps, session, at }) =>
  `${session.framing} request ${hex(message)} [${steps.map(showStep)}] of ${at} ms`;

export function showFrame(frame) {
  const refusal = frame.isRefused ? " refused" : "";
  return `${frame.at} ms: #${frame.number} ${showStep(frame)}${refusal} ${JSON.stringify(frame.fault)}`;
}
