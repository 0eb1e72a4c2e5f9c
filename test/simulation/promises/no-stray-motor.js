// Promises 4 and 5: a motor runs on its living driver's newest setpoint, or a stop is owed to it within the lease's time.
import { MG } from "../../support/frames.js";
import { meet, moves, slotOf, stopsOf } from "../commands.js";

const NONE = Object.freeze([]);

const newWatch = (motor) => ({
  motor,
  /** What it ran on when it was last looked at, and the frame that made it. */
  step: null,
  frame: null,
  beginsBy: 0,
  graceUntil: 0,
  outdatedAt: Infinity,
  isOwed: false,
  /** It runs on a command that the controller has kept, and the bridge need not know. */
  isUnleased: false,
});

export class NoStrayMotor {
  constructor(ledger, plant, stops) {
    Object.assign(this, { ledger, stops, leaseMs: ledger.leaseMs, watches: plant.motors.map(newWatch) });
  }

  /** Whether a motor runs, and the bridge has to know that it may. */
  isKnownToRun(unit, bit) {
    const { motor, frame, isUnleased } = this.#watchOf(unit, bit);
    return motor.step?.unit === unit && !isUnleased && frame !== this.ledger.flight && this.leaseMs < Infinity;
  }

  isOverdue(unit, bit) {
    const { motor, isOwed, isUnleased } = this.#watchOf(unit, bit);
    return isOwed && !isUnleased && motor.step?.unit === unit;
  }

  /** Gives the motors whose leases have now run out. */
  update() {
    let overdue = NONE;
    for (const watch of this.watches) {
      if (watch.step !== watch.motor.step) this.#follow(watch, null);
      if (!watch.step || watch.isOwed) continue;
      const silentAt = watch.step.request.session.lastHeardAt + this.leaseMs;
      const dueAt = Math.max(watch.beginsBy, watch.graceUntil, Math.min(silentAt, watch.outdatedAt));
      if (this.ledger.now <= dueAt) continue;
      this.owe(watch, dueAt, silentAt <= dueAt ? "abandoned" : "last command");
      overdue = [...overdue, watch.motor];
    }
    return overdue;
  }

  /** A motor may not go on as it is once the lease's time has passed `since`. */
  outdate({ unit, bit }, since) {
    const watch = this.#watchOf(unit, bit);
    watch.outdatedAt = Math.min(watch.outdatedAt, Math.max(this.ledger.now, since + this.leaseMs));
  }

  owe(watch, since, rule) {
    if (!watch.isOwed) this.stops.expect(watch.motor.unit, stopsOf(watch.motor.bit), since, rule, watch.motor);
    watch.isOwed = true;
  }

  oweUnleased(watch, rule) {
    Object.assign(watch, { step: watch.motor.step, isUnleased: true });
    this.owe(watch, this.ledger.now, rule);
  }

  /** Later motion that may have acted has a lease of its own, so the motor's stop is due only when that runs out. */
  awaitLease(watch) {
    watch.isUnleased = true;
    watch.graceUntil = watch.outdatedAt = this.ledger.now + this.leaseMs;
  }

  /** A request with this step has had 04. */
  stopMachine({ unit, motor, order, request }) {
    const watch = this.#watchOf(unit, motor);
    const running = watch.motor.step;
    if (running?.request.session !== request.session || running.order > order) return;
    if (watch.frame !== this.ledger.flight && watch.frame?.at < request.at)
      this.owe(watch, this.ledger.now, "one machine");
  }

  /** Motion that is over outdates its driver's older motion. Of a backlog, the newest arrival counts. */
  noteOver({ steps, session }) {
    for (const step of steps) {
      if (!step.motor || step.isWaived || !step.unit) continue;
      const slot = slotOf(step.unit, step.motor);
      if (!(session.ended[slot]?.order > step.order)) session.ended[slot] = step;
      if (this.ledger.flight?.step === step && !step.isCarriedOut) this.#extend(step);
      this.#checkNewest(this.#watchOf(step.unit, step.motor));
    }
  }

  noteFate(frame) {
    for (const watch of this.watches) {
      const { motor } = watch;
      if (!meet(frame.unit, motor.unit)) continue;
      // Nobody can know that a broadcast was lost.
      if (!frame.unit && frame.motor === motor.bit && motor.step) motor.step = motor.stored = frame.step;
      if (watch.step !== motor.step) this.#follow(watch, frame);
      else if (!motor.step && frame.isCarriedOut && frame.motor === motor.bit) watch.graceUntil = 0;
      // A lease begins only when its motion's transaction is over.
      if (watch.frame === frame || (frame.step && motor.step === frame.step)) watch.beginsBy = this.ledger.busyUntil;
    }
  }

  noteMiss(frame) {
    if (moves(frame) && !frame.isCarriedOut) this.#extend(frame.step);
  }

  noteAbandoned() {
    for (const watch of this.watches)
      if (watch.motor.step && this.leaseMs < Infinity) this.owe(watch, this.ledger.now, "abandoned");
  }

  #watchOf(unit, bit) {
    return this.watches[slotOf(unit - 1, bit)];
  }

  #checkNewest({ motor }) {
    const { step } = motor;
    const session = step?.unit === motor.unit && step.request.session;
    if (session && session.ended[slotOf(motor.unit, motor.bit)]?.order > step.order)
      this.outdate(motor, session.lastMotionAt);
  }

  /** Unanswered motion may have acted, so its own time counts, but only the first one's. */
  #extend(step) {
    this.#watchOf(step.unit, step.motor).graceUntil ||= step.request.at + this.leaseMs;
  }

  #follow(watch, frame) {
    const { step } = watch.motor;
    this.stops.forgive(watch.motor);
    // What MG brings back is older than any motion that has gone unanswered since.
    if (frame?.address !== MG) watch.graceUntil = 0;
    Object.assign(watch, { step, frame, outdatedAt: Infinity, isOwed: false, isUnleased: false });
    this.#checkNewest(watch);
  }
}
