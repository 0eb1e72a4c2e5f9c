// The leases that a correct bridge may hold, and the earliest that each may run out.
import { BOTH, ESTOP, MOTORS, motorsStoppedBy, moves, perMotor, SAFETY, slotOf } from "../commands.js";

const newLease = () => ({
  /** The connections that may hold it. With none there is no lease. */
  drivers: [],
  /** The arrival of the oldest motion whose failure may keep it from being renewed. */
  inDoubtSince: Infinity,
  /** How often its MS has been sent since one was last acknowledged. */
  tries: 0,
  /** When that may become EX. One lost frame is never enough. */
  escalatesAt: Infinity,
});

export class Leases {
  constructor(ledger, plant) {
    Object.assign(this, { ledger, plant, all: perMotor(plant, newLease) });
  }

  of(unit, motor) {
    return this.all[slotOf(unit, motor)];
  }

  mayHaveRunOut({ drivers, inDoubtSince }) {
    const last = this.ledger.now - this.ledger.settings.failsafeMs;
    for (const driver of drivers) if (Math.min(inDoubtSince, driver.lastRequestAt) <= last) return true;
    return false;
  }

  /** Whether its MS may have become EX. */
  mayHaveEscalated({ unit, bit, escalatesAt }) {
    if (this.ledger.now < escalatesAt) return false;
    return (
      this.of(unit, bit).drivers.length || (this.ledger.settings.mixed && this.of(unit, bit ^ BOTH).drivers.length)
    );
  }

  noteRequest({ steps, session, at }) {
    for (const { unit, motor, isWaived } of steps) {
      for (const lease of motor && !isWaived ? this.#reachedBy(unit, motor) : [])
        if (lease.drivers.includes(session)) lease.inDoubtSince = Math.min(lease.inDoubtSince, at);
    }
  }

  /** Broadcast motion has a lease of its own, and takes over those that it reaches. */
  noteFrame(frame) {
    // Broadcast stops go before all else, so any other frame shows that they are over.
    if (!frame.stop && !frame.isZero) this.#end(0, motorsStoppedBy(this.ledger.units[0].unsettled));
    if (!moves(frame)) return;
    const { session } = frame.step.request;
    for (const lease of this.#reachedBy(frame.unit, frame.motor)) {
      if (lease.unit !== frame.unit && !lease.drivers.length) continue;
      if (!lease.drivers.includes(session)) lease.drivers.push(session);
      lease.inDoubtSince = Math.min(lease.inDoubtSince, askedAt(frame.step));
    }
  }

  noteFate({ unit, stop, isRefused, at }) {
    if (!unit || stop <= ESTOP || stop & SAFETY || !this.plant.isOn(unit)) return;
    const lease = this.of(unit, stop);
    if (++lease.tries > 1 || isRefused)
      lease.escalatesAt = Math.min(lease.escalatesAt, isRefused ? at : at + this.ledger.settings.timeoutMs);
  }

  noteAcknowledged(frame, causes) {
    if (moves(frame)) return this.#renew(frame.step, causes);
    // The fail-safe's own zero leaves the lease to its MS.
    const isClientsZero = frame.isZero && !causes.of(frame.unit, frame.motor).mayStop;
    if (isClientsZero && frame.zeros.every(({ request }) => !request.isOver) && !this.#mayBeTakenBack(frame))
      this.#end(frame.unit, frame.motor);
    if (frame.isInDoubt) return;
    this.#end(frame.unit, motorsStoppedBy(frame.stop));
    if (frame.stop & BOTH) Object.assign(this.of(frame.unit, frame.stop), { tries: 0, escalatesAt: Infinity });
  }

  #end(unit, motors) {
    for (const bit of motors ? MOTORS : [])
      if (motors & bit) Object.assign(this.of(unit, bit), { drivers: [], inDoubtSince: Infinity });
  }

  /** Motion that has been sent and not acknowledged takes the lease when its request fails. */
  #mayBeTakenBack({ unit, motor }, except) {
    const isTrying = (step) => step && !step.request.isOver && !step.isAcknowledged;
    return this.of(unit, motor).drivers.some((one) => one !== except && isTrying(one.sent[slotOf(unit, motor)]));
  }

  #reachedBy(unit, motor) {
    return unit ? [this.of(unit, motor)] : this.all.filter(({ bit }) => bit === motor);
  }

  #renew(step, causes) {
    const { unit, motor, request } = step;
    const { session } = request;
    step.isAcknowledged = true;
    // An acknowledgement that comes after its client was told 0B renews nothing.
    if (request.isOver) return;
    if (this.#mayBeTakenBack(step, session)) return;
    const isNewest =
      session.asked[slotOf(unit, motor)] === step && !(session.asked[slotOf(0, motor)]?.order > step.order);
    const isLastWord = isNewest && !step.carrier && !causes.of(unit, motor).mayStop;
    Object.assign(this.of(unit, motor), { drivers: [session], inDoubtSince: isLastWord ? Infinity : askedAt(step) });
  }
}

const askedAt = (step) => (step.carrier ?? step).request.at;
