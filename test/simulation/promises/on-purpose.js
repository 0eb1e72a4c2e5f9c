// Promise 7, with arming: a connection moves a motor only if it has itself brought it to rest since it was last locked.
// This keeps the connections that may be armed, so it heeds only the locks that are certain.
import { MG } from "../../support/frames.js";
import { BOTH, ESTOP, MOTORS, motorsStoppedBy, moves, perMotor, reaches, slotOf } from "../commands.js";
import { showRequest, showStep, Violation } from "../violation.js";

const LOCKED_OUT = 4;

const newRecord = () => ({
  /** Each connection's last zero, or in position mode its last MS, and those of them that may have armed it. */
  asking: [],
  armed: [],
  /** The last MS, and the last one of any other connection than that one's. */
  press: null,
  otherPress: null,
  armings: 0,
});

const sessionOf = (step) => step.request.session;

export class OnPurpose {
  constructor(ledger, plant, motors) {
    Object.assign(this, { ledger, plant, motors, settings: ledger.settings });
    this.all = ledger.settings.arming ? perMotor(plant, newRecord) : null;
  }

  of(unit, motor) {
    return this.all[slotOf(unit, motor)];
  }

  mayMove(session, unit, motor) {
    return this.of(unit, motor).armed.some((step) => sessionOf(step) === session);
  }

  noteRequest(request) {
    if (!this.all) return;
    const { steps, session } = request;
    for (const step of steps) if (step.stop) this.#noteStop(step);
    const isLocked = (step) => moves(step) && !step.isWaived && !this.mayMove(session, step.unit, step.motor);
    request.isBarred ||= steps.some(isLocked);
    for (const step of steps) if (step.isZero && !request.refusal) this.#ask(step, step.motor);
  }

  /** A zero or an MG locks only if it is taken in. That shows at once only for a single value on Modbus TCP. */
  noteAdmitted(request) {
    const { steps, session, isOver, isBroadcast, hidesWrite, buttons } = request;
    const isSingle = steps.length === 1 && !isBroadcast && !hidesWrite && !buttons;
    if (this.all && isSingle && !isOver && session.framing === "tcp") this.#lockFor(request);
  }

  noteReply(request) {
    if (!this.all) return;
    const { steps, exception, hidesWrite, isBarred } = request;
    if (!exception && !hidesWrite) this.#lockFor(request);
    if (isBarred && !exception && !hidesWrite) throw new Violation("locked", `04 was due to ${showRequest(request)}`);
    if (exception !== LOCKED_OUT || !steps.some((step) => moves(step) && !step.isWaived && !step.sends)) return;
    for (const step of steps) if (moves(step) && !step.isWaived && step.unit) this.motors.stopMachine(step);
  }

  checkFrame(frame) {
    if (!this.all) return;
    const { step, unit } = frame;
    if (frame.address === MG || frame.stop === ESTOP) this.#lock(unit, BOTH);
    if (!step) return;
    const { request } = step;
    if (moves(frame) && !this.mayMove(request.session, unit, frame.motor))
      throw new Violation("locked", `${showStep(frame)} went for ${showRequest(request)}`);
    if (moves(frame) && request.isBarred)
      throw new Violation("one machine", `${showStep(frame)} went for ${showRequest(request)}`);
  }

  /** A controller's answer may be the one that arms. */
  noteHeard(frame) {
    if (!this.all || !frame.isCarriedOut) return;
    const motors = frame.isZero ? frame.motor : frame.stop & BOTH;
    for (const bit of MOTORS)
      if (motors && (motors & bit || this.settings.mixed)) this.#arm(this.of(frame.unit, bit), frame);
  }

  notePortLost() {
    this.#lock(0, BOTH);
  }

  /** A first probe that nothing has answered finds its unit dead. */
  noteMiss({ unit, at, mayBeAnswered }) {
    const { units, portChangedAt, settings } = this.ledger;
    const isFirstProbe = units[unit].mayBeDeadAt === at + settings.timeoutMs;
    if (this.all && isFirstProbe && !mayBeAnswered && portChangedAt < at) this.#lock(unit, BOTH);
  }

  /** Only a zero or an MS that is answered later can arm it again. Its driver's own MS ends a lease before its time. */
  noteRunOut({ unit, bit, step }) {
    if (!this.all) return;
    const record = this.of(unit, bit);
    if (record.asking.some((one) => one.stop && one.order > step.order)) return;
    record.asking = record.asking.filter(({ request }) => !request.isOver);
    record.armed = [];
  }

  #noteStop(step) {
    const { unit, stop } = step;
    const motors = this.settings.mixed ? BOTH : motorsStoppedBy(stop);
    const mayArm = !this.settings.hasZeros && unit > 0 && (stop & BOTH) > 0;
    this.#lock(unit, motors, mayArm ? sessionOf(step) : null);
    for (const record of stop & BOTH ? this.all : []) {
      if (!reaches(unit, motors, record)) continue;
      if (record.press && sessionOf(record.press) !== sessionOf(step)) record.otherPress = record.press;
      record.press = step;
    }
    if (mayArm) this.#ask(step, motors);
  }

  #ask(step, motors) {
    const { flight, now, settings } = this.ledger;
    const isOwnUnit = flight?.unit === step.unit;
    const isLocking = isOwnUnit && (flight.address === MG || flight.stop === ESTOP);
    if (!step.unit || (isLocking && !flight.mayBeAnswered && now < flight.at + settings.timeoutMs)) return;
    for (const bit of MOTORS) {
      const record = this.of(step.unit, bit);
      if (motors & bit) record.asking = [...record.asking.filter((one) => sessionOf(one) !== sessionOf(step)), step];
    }
    // It may join a like stop whose answer is in, and waits only for the silence.
    if (isOwnUnit && flight.stop && flight.mayBeAnswered) this.noteHeard(flight.twin ?? flight);
  }

  #arm(record, frame) {
    const { now, units, latestReplyMs, settings } = this.ledger;
    const takenBy = units[frame.unit].owed ? now + latestReplyMs + this.ledger.settleMs : now;
    for (const step of record.asking) {
      if (step.isZero !== frame.isZero || record.armed.includes(step)) continue;
      const press = record.press && sessionOf(record.press) === sessionOf(step) ? record.otherPress : record.press;
      if (press && takenBy < press.request.at + settings.failsafeMs) continue;
      record.armed = [
        ...record.armed.filter((one) => sessionOf(one) !== sessionOf(step) && sessionOf(one).isOpen),
        step,
      ];
      record.armings++;
    }
  }

  #lockFor({ steps, session }) {
    for (const step of steps) {
      if (step.isZero) this.#lock(step.unit, step.motor, session, step.order);
      else if (step.address === MG && !step.isWaived) this.#lock(step.unit, BOTH, null, step.order);
    }
  }

  /** Takes back what every connection but the `spared` one has done `before` to arm. */
  #lock(unit, motors, spared = null, before = Infinity) {
    const stays = (step) => sessionOf(step) === spared || step.order > before;
    for (const record of this.all) {
      if (!reaches(unit, motors, record) || !record.unit) continue;
      if (!record.asking.every(stays)) record.asking = record.asking.filter(stays);
      if (!record.armed.every(stays)) record.armed = record.armed.filter(stays);
      const { step } = this.plant.motor(record.unit, record.bit);
      if (step && !this.mayMove(sessionOf(step), record.unit, record.bit)) this.motors.outdate(record, this.ledger.now);
    }
  }
}
