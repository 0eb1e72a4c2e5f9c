// Everything that may have stopped or locked each motor. Promise 6, for stops: none goes without such a cause, and EX,
// which latches, needs a cause of its own.
import { MG } from "../../support/frames.js";
import { ABANDONED, EMERGENCY, FAILED, RELEASED, SILENT, STARTED, STOPPED, UNIT_LOST } from "../commands.js";
import { BOTH, ESTOP, motorsStoppedBy, moves, perMotor, reaches, slotOf } from "../commands.js";
import { showStep, Violation } from "../violation.js";

const RUN_OUT = (1 << SILENT) | (1 << FAILED);

/** The units that a starting bridge stops. */
export const stoppedAtStart = ({ stopsOnStart, defaultUnit, tableWrites }) =>
  stopsOnStart ? [defaultUnit, ...tableWrites.map((entry) => entry >> 16)] : [];

const newRecord = () => ({
  // Motion waits for pending stops, so these two count from the last that was sent.
  mayStop: false,
  mayLatch: false,
  /** A bit for each CAUSE since one was last read. */
  causes: 1 << STARTED,
  lastAt: -1,
  /** The connection that the bridge has shown to be armed, if nothing can have changed that. */
  armed: null,
});

export class Causes {
  /** The waiting requests that move several motors: if one of these is locked, the others may be stopped. */
  machines = [];

  constructor(ledger, plant, leases) {
    Object.assign(this, { ledger, plant, leases, settings: ledger.settings, all: perMotor(plant, newRecord) });
    for (const unit of stoppedAtStart(ledger.settings)) this.#note(unit, BOTH, 1 << STARTED);
  }

  of(unit, motor) {
    return this.all[slotOf(unit, motor)];
  }

  /** Whether a stop may have been pending for a unit at any time `since`. */
  mayHaveStopped(unit, since) {
    return this.all.some((one) => (!unit || !one.unit || one.unit === unit) && (one.mayStop || one.lastAt >= since));
  }

  update() {
    const { leases, ledger } = this;
    for (const lease of leases.all) {
      if (lease.drivers.length && leases.mayHaveRunOut(lease)) this.#failSafe(lease, RUN_OUT);
      if (lease.tries && leases.mayHaveEscalated(lease)) this.#latch(lease.unit, 0);
      if (this.settings.arming && ledger.now >= ledger.units[lease.unit].mayBeDeadAt)
        this.#failSafe(lease, 1 << UNIT_LOST);
    }
    if (!this.machines.length) return;
    for (const request of this.machines)
      if (request.steps.some((step) => moves(step) && this.of(step.unit, step.motor).lastAt >= request.at))
        this.#refuseMachine(request);
      else if (request.isDisowned && !request.isOver) this.#stopMachine(request);
    this.machines = this.machines.filter(({ isOver }) => !isOver);
  }

  noteRequest(request) {
    const { steps, session } = request;
    const { arming } = this.settings;
    const isUnsure = (step) => moves(step) && !step.isWaived && this.of(step.unit, step.motor).armed !== session;
    request.mayBeBarred ||= arming && steps.some(isUnsure);
    for (const step of steps) {
      const { unit, stop } = step;
      if (stop === ESTOP) this.#latch(unit, 0);
      else if (stop) this.#note(unit, motorsStoppedBy(stop), 1 << STOPPED);
      else if (step.isGarbled) (this.#stopLeased(unit, 1 << STOPPED), this.#note(unit, BOTH, 1 << STOPPED, false));
      else if (step.address === MG) this.#release(unit);
      else if (step.isZero && !this.#isOnlyDriver(session, step)) this.#noteOthersZero(step);
    }
    if (request.mayBeBarred) this.#refuseMachine(request);
    if (arming && (steps.length > 1 || request.buttons) && steps.some(moves)) this.machines.push(request);
    this.update();
  }

  checkFrame(frame) {
    const { unit, stop } = frame;
    if (frame.isZero && !this.settings.arming) this.#note(unit, frame.motor, 1 << STOPPED, false);
    if (frame.address === MG) this.#release(unit);
    else if (moves(frame)) this.#noteMotion(frame);
    else if (stop === ESTOP) {
      if (!this.of(unit, 2).mayLatch) throw new Violation("idle latch", `nothing called for ${showStep(frame)}`);
    } else if (stop || frame.isZero) {
      if (!frame.zeros?.length && !this.of(unit, frame.motor || motorsStoppedBy(stop)).mayStop)
        throw new Violation("idle stop", `nothing called for ${showStep(frame)}`);
    }
  }

  notePortLost() {
    this.#stopLeased(0, 1 << UNIT_LOST);
    this.#note(0, BOTH, 1 << UNIT_LOST, false);
  }

  noteAbandoned() {
    this.#stopLeased(0, 1 << ABANDONED);
    for (const record of this.all) record.causes |= 1 << ABANDONED;
  }

  #noteMotion({ unit, motor, step }) {
    const record = this.of(unit, motor);
    if (record.mayStop) record.lastAt = Math.max(record.lastAt, step.request.at - 1);
    record.mayStop = this.of(unit, 2).mayLatch = false;
    record.armed = step.request.session;
  }

  /** Whether a zero is sure to come from the one connection that could mind it. */
  #isOnlyDriver(session, { unit, motor }) {
    return unit > 0 && this.of(unit, motor).armed === session;
  }

  /** With arming, the driver loses its motor, which may then be stopped at any time. */
  #noteOthersZero({ unit, motor }) {
    const { arming } = this.settings;
    this.#note(unit, motor, 1 << STOPPED, false);
    for (const lease of arming ? this.leases.all : [])
      if (reaches(unit, motor, lease) && lease.drivers.length) lease.inDoubtSince = -Infinity;
  }

  /** Its 04 also ends its connection's older motion. */
  #refuseMachine(request) {
    this.#stopMachine(request);
    for (const older of request.session.waiting) {
      if (older === request || !older.steps.some((step) => step.motor)) continue;
      if (!this.machines.includes(older)) this.machines.push(older);
      older.mayBeBarred = older.isDisowned = true;
      this.#stopMachine(older);
    }
  }

  #stopMachine({ steps, buttons, session }) {
    for (const { unit, motor } of buttons ? [...steps, ...buttons] : steps) {
      for (const lease of motor ? this.leases.all : [])
        if (reaches(unit, motor, lease) && lease.drivers.includes(session)) this.#failSafe(lease, 1 << FAILED);
    }
  }

  /** Without arming, MG calls only for stops of the motors that are at rest. As a broadcast it may have a broadcast stop. */
  #release(unit) {
    if (this.settings.arming) this.#stopLeased(unit, 1 << RELEASED);
    if (this.settings.arming) return this.#note(unit, BOTH, 1 << RELEASED);
    for (const motor of this.plant.motors)
      if (reaches(unit, BOTH, motor) && !(motor.step?.unit && unit)) this.#note(motor.unit, motor.bit, 0);
  }

  #stopLeased(unit, causes) {
    for (const lease of this.leases.all)
      if (lease.drivers.length && (!unit || !lease.unit || lease.unit === unit)) this.#failSafe(lease, causes);
  }

  #failSafe({ unit, bit }, causes) {
    const { failsafeAction } = this.settings;
    if (failsafeAction === "estop") this.#latch(unit, causes);
    else this.#note(unit, bit, causes, failsafeAction !== "off");
  }

  #latch(unit, causes) {
    this.of(unit, 2).mayLatch = true;
    this.#note(unit, BOTH, causes | (1 << EMERGENCY));
  }

  #note(unit, motors, causes, mayStop = true) {
    if (this.settings.mixed) motors = BOTH;
    const end = unit ? 2 * unit + 2 : this.all.length;
    for (let slot = 2 * unit; slot < end; slot++) {
      const record = this.all[slot];
      if (!(record.bit & motors)) continue;
      record.causes |= causes;
      record.mayStop ||= mayStop;
      record.lastAt = this.ledger.now;
      record.armed = null;
    }
  }
}
