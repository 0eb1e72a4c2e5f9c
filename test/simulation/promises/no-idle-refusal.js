// Promise 6, for requests: each 04, 06, 0A and 0B has a cause.
import { hex, MG } from "../../support/frames.js";
import { isRepeatable, isSetpoint, isWrite, moves, OWN_UNIT } from "../commands.js";
import { placeOf } from "../judge/ledger.js";
import { isState } from "../table.js";
import { showRequest, Violation } from "../violation.js";

/** A zero that has been replaced shares the fate of the newer value. */
const isStoppable = (step) => moves(step) || step.address === MG || (step.isZero && step.isReplaced);

export class NoIdleRefusal {
  constructor(ledger, causes) {
    Object.assign(this, { ledger, causes });
  }

  noteRequest(request) {
    const { session, at, steps, message } = request;
    const { queueLength, maxAgeMs } = this.ledger.settings;
    if (session.waiting.length + session.broadcasts > queueLength) session.fullAt = at;
    for (const step of steps) {
      const { isAnswering, missedAt, missed, unsettled, changedAt } = this.ledger.units[step.unit];
      request.isSuspect ||=
        (!isAnswering && missedAt >= 0) || missed.has(placeOf(step)) || (step.stop && unsettled > 0);
      step.freshFrom = message[0] === OWN_UNIT && maxAgeMs ? Math.max(at - maxAgeMs, changedAt) : at;
    }
  }

  check(request) {
    if (!this.#hasCause(request))
      throw new Violation("starved", `nothing called for ${hex([request.exception])} to ${showRequest(request)}`);
  }

  #hasCause(request) {
    const { exception, steps, at, hidesWrite } = request;
    if (exception === 0x04) return !hidesWrite && this.#mayBeLocked(request);
    if (exception === 0x0a) return !this.ledger.isUp || this.ledger.portChangedAt >= at;
    // A setpoint that gets 06 may have gone in an older one's turn.
    if (exception === 0x06)
      return !(steps.length === 1 && steps[0].sends && !steps[0].carrier) && this.#wasCutShort(request);
    return exception !== 0x0b || this.#hasFailed(request);
  }

  #mayBeLocked({ steps, at, mayBeBarred }) {
    if (!this.ledger.settings.arming) return false;
    const wasLocked = (step) => step.address === MG || this.causes.of(step.unit, step.motor).lastAt >= at;
    return mayBeBarred || steps.some((step) => isStoppable(step) && wasLocked(step));
  }

  #hasFailed(request) {
    const { steps, at, isSuspect } = request;
    const { flight, now, settings, units } = this.ledger;
    // A unit's STATE stands in for its failures.
    const isCovered = (step) =>
      (request.hidesWrite && isWrite(step)) || steps.some((one) => isState(one) && one.unit === step.unit);
    if (steps.every(isCovered)) return this.#wasCutShort(request);
    if (
      isSuspect ||
      this.#wasCutShort(request) ||
      steps.some((step) => (step.sends && this.#wasOvertaken(step)) || step.carrier)
    )
      return true;
    const isTimingOut = ({ unit }) => flight?.unit === unit && now >= flight.at + settings.timeoutMs;
    return steps.some((step) => isTimingOut(step) || units[step.unit].missedAt >= at);
  }

  #wasOvertaken(step) {
    return isStoppable(step) && this.causes.mayHaveStopped(step.unit, step.request.at);
  }

  #wasCutShort(request) {
    const { session, steps, at, ownMs } = request;
    const { now, settings } = this.ledger;
    const { answerMs, maxWaitMs, failsafeMs, arming } = settings;
    const isNewestSetpoint =
      session.newest === request &&
      steps.some((step) => isSetpoint(step) && !step.isWaived) &&
      steps.every(isRepeatable) &&
      !request.mayBeBarred;
    if (session.mayBeExtra && !(request.isAlone && session.newest === request && steps.length === 1 && steps[0].stop))
      return true;
    if (session.fullAt >= at && !isNewestSetpoint) return true;
    if (answerMs && now - at >= answerMs) return true;
    if (!steps.some((step) => step.motor || step.address === MG)) return false;
    return (
      now - at >= Math.min(maxWaitMs + ownMs, failsafeMs) ||
      (!arming && steps.some((step) => this.#wasOvertaken(step))) ||
      (this.ledger.isShortOfRoom && steps.some((step) => step.motor))
    );
  }
}
