// How the bus is shared, behind the new stops that stop-first.js looks after.
import { QUERY } from "../../support/frames.js";
import { isSetpoint, moves } from "../commands.js";
import { SCANNED_ONLY } from "../table.js";
import { showRequest, showStep, Violation } from "../violation.js";

/** Only connections that never write read this. */
export const ONLOOKERS_ONLY = QUERY.VAR + 7;
/** Drivers have this many frames for each one of the others'. */
const DRIVER_FRAMES = 3;

export class BusRanks {
  /** The setpoints that are sure to be next in their connections, and how many frames onlookers that have `passed` owe the drivers. */
  waiting = [];
  /** The last setpoint that another request's frame has followed, with no stop or timeout to explain it. */
  left = null;

  constructor(ledger, plant, causes) {
    Object.assign(this, { ledger, plant, causes });
  }

  noteAdmitted({ steps, session, isAlone, isOver, isBroadcast, mayBeBarred }) {
    const [step] = steps;
    if (!isAlone || isOver || isBroadcast || mayBeBarred || session.mayBeExtra || this.ledger.isShortOfRoom) return;
    if (step && moves(step) && !step.sends) this.waiting.push({ step, passed: 0 });
  }

  checkFrame(frame) {
    const { last, settings, answeredAt } = this.ledger;
    if (last?.isAnswered && frame.at < answeredAt + settings.pauseMs)
      throw new Violation("pause", `${showStep(frame)} followed a reply at once`);
    if (frame.stop || frame.isZero) return this.waiting.forEach((entry) => (entry.passed = 0));
    if (moves(frame)) this.#checkBackToBack(frame.step);
    if (last?.isAnswered && moves(last) && last.step.request !== frame.step?.request) this.left = last.step;
    if (!this.waiting.length) return;
    this.waiting = this.waiting.filter(({ step }) => this.#isWaiting(step));
    for (const entry of this.waiting) if (this.#isFree(entry.step)) this.#checkPass(frame, entry);
  }

  #checkBackToBack(step) {
    const { request } = step;
    const { left } = this;
    if (left?.request !== request || left.order + 1 !== step.order || left.unit !== step.unit) return;
    if (
      isSetpoint(left) &&
      isSetpoint(step) &&
      request.isAlone &&
      request.session.newest === request &&
      this.#isFree(step)
    )
      throw new Violation("back to back", `another frame split ${showRequest(request)}`);
  }

  #isWaiting({ sends, request }) {
    const { now, settings, portChangedAt } = this.ledger;
    const hasTime = now - request.at < Math.min(settings.maxWaitMs, settings.failsafeMs, settings.answerMs ?? Infinity);
    return !sends && !request.isOver && request.session.newest === request && hasTime && portChangedAt < request.at;
  }

  /** Whether nothing can hold up a step but the others' turns. */
  #isFree({ unit, request }) {
    const { units, latestReplyMs } = this.ledger;
    const isCalm =
      units[unit].isAnswering && (units[unit].missedAt < 0 || units[unit].missedAt < request.at - 2 * latestReplyMs);
    return isCalm && this.ledger.leaseMs < Infinity && !this.causes.mayHaveStopped(unit, request.at - 1);
  }

  #checkPass(frame, entry) {
    const { unit, motor, request } = entry.step;
    if (frame.unit === SCANNED_ONLY.unit && frame.address === SCANNED_ONLY.address)
      throw new Violation("scan gives way", `${showRequest(request)} waited`);
    const isDriver = this.plant.motor(unit, motor).step?.request.session === request.session;
    const isOnlookers = frame.address === ONLOOKERS_ONLY && this.ledger.units[frame.unit].missedAt < 0;
    entry.passed = isDriver ? Math.max(0, entry.passed + (isOnlookers ? DRIVER_FRAMES : -1)) : 0;
    // One read has its turn, and one may go in the place of a frame that may well time out.
    if (entry.passed > 2 * DRIVER_FRAMES)
      throw new Violation("drivers first", `too many reads passed ${showRequest(request)}`);
  }
}
