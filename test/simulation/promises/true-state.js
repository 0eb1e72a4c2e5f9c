// Promise 7: STATE and CAUSE tell the truth, as of the reply.
import { DRIVEN, EMERGENCY, LOCKED, NO_CONTROLLER, perMotor, READY, slotOf, STOPPING, TAKEN } from "../commands.js";
import { isCause, isState } from "../table.js";
import { showRequest, Violation } from "../violation.js";

const newRecord = () => ({
  /** The last CAUSE that anyone read. */
  cause: 0,
  /** The connection that was armed for it then, for certain. */
  armed: null,
  /** If it was certainly locked then, how often it might have been armed before. */
  armings: -1,
});

const bitOf = ({ address }) => 1 << (address & 31);

export class TrueState {
  constructor(ledger, plant, { leases, causes, arming, motors }) {
    Object.assign(this, { ledger, plant, leases, causes, arming, motors, all: perMotor(plant, newRecord) });
  }

  check(request) {
    for (const step of request.steps) {
      if (!isState(step)) continue;
      if (!this.#isPossible(step)) fail("true state", step);
      if (step.result === READY && this.arming.all) this.causes.of(step.unit, bitOf(step)).armed = request.session;
    }
    if (this.ledger.isShortOfRoom) return;
    for (const step of request.steps) if (isCause(step)) this.#checkCause(step);
  }

  #isPossible(step) {
    const { unit, result, request } = step;
    const { isUp, portChangedAt, units, settings } = this.ledger;
    const bit = bitOf(step);
    const { mayStop, armed } = this.causes.of(unit, bit);
    if (result === NO_CONTROLLER)
      return !isUp || portChangedAt >= request.at || !units[unit].isAnswering || step.isBlind;
    if (!isUp || !units[unit].wasHeard) return false;
    if (result === STOPPING) return mayStop;
    if (result === DRIVEN) return this.#mayBeLeased(unit, bit) && !this.motors.isOverdue(unit, bit);
    if (this.motors.isKnownToRun(unit, bit)) return false;
    if (!settings.arming) return result === READY;
    if (result === READY) return this.arming.mayMove(request.session, unit, bit);
    if (result === LOCKED) return !armed?.isOpen || armed.hasEnded;
    const isOther = ({ request: { session } }) => session.isOpen && session !== request.session;
    return result === TAKEN && armed !== request.session && this.arming.of(unit, bit).armed.some(isOther);
  }

  #mayBeLeased(unit, bit) {
    return this.leases.of(unit, bit).drivers.length > 0 || this.leases.of(0, bit).drivers.length > 0;
  }

  #checkCause(step) {
    const { unit, result, request } = step;
    const bit = bitOf(step);
    const told = this.all[slotOf(unit, bit)];
    const record = this.causes.of(unit, bit);
    const state = request.steps.find((one) => isState(one) && one.unit === unit && bitOf(one) === bit)?.result;
    const arming = this.arming.all && this.arming.of(unit, bit);
    const mustStay = arming && told.armings === arming.armings;
    const mustBeNew = state === LOCKED && told.armed?.isOpen;
    const mayBeLatching = result === EMERGENCY && this.causes.of(unit, 2).mayLatch;
    const isNew = ((record.causes >> result) & 1 || mayBeLatching) && !mustStay;
    if (!isNew && (mustBeNew || result !== told.cause)) fail("true cause", step);
    told.cause = result;
    told.armed = arming ? record.armed : null;
    told.armings = arming && state === LOCKED && !arming.armed.length ? arming.armings : -1;
    // A zero may yet end a lease, and the replies to a lost port come before its lock.
    if (!this.ledger.flight?.isZero && this.ledger.isUp) record.causes = 0;
    this.causes.update();
  }
}

function fail(rule, { unit, address, result, request }) {
  throw new Violation(rule, `${result} for motor ${unit}:${address & 31} went to ${showRequest(request)}`);
}
