// Promises 4 and 7, for a command that a controller has kept: neither a restart of the bridge nor MG leaves it running.
import { MG } from "../../support/frames.js";
import { stoppedAtStart } from "../judge/causes.js";
import { meet, motorsStoppedBy } from "../commands.js";
import { showStep, Violation } from "../violation.js";

// A stop that no lease rests on does not become EX, so a controller that goes on ignoring it wins in the end.
const LOST_ZEROS_TO_IGNORE = 2;
const LOST_STOPS_TO_IGNORE = 3;
const LOST_STOPS_TO_GIVE_UP = 12;

const newRecord = (watch) => ({
  watch,
  /** Its stored command has been stopped, or is from before the bridge started. */
  isStale: true,
  /** The command that the controller's watchdog has suspended while the bridge was down. Any write brings it back. */
  suspended: null,
  lostStops: 0,
  lostZeros: 0,
});

export class NoStaleCommand {
  constructor(ledger, motors, leases) {
    Object.assign(this, { ledger, motors, leases, records: motors.watches.map(newRecord) });
    for (const record of this.records) {
      const { motor } = record.watch;
      // What a restarted bridge does not know of is left to the controller's watchdog.
      if (!stoppedAtStart(ledger.settings).includes(motor.unit)) motor.step = null;
      if (!ledger.settings.arming) motor.stored = null;
      record.suspended = motor.step;
      if (motor.step) motors.oweUnleased(record.watch, "stop at start");
    }
  }

  /** Call before the watches have followed what the frame did. */
  checkFate(frame) {
    for (const record of this.records) {
      const { motor, step, isUnleased } = record.watch;
      if (!meet(frame.unit, motor.unit)) continue;
      if (frame.motor === motor.bit) noteMotion(record, frame);
      // A broadcast stop ends only a broadcast's lease.
      const endsLease = frame.isCarriedOut && (frame.unit || !motor.stored?.unit);
      if (endsLease && motorsStoppedBy(frame.stop) & motor.bit) record.isStale = true;
      if (isUnleased && step === motor.step) checkUnleased(record, frame);
    }
  }

  noteFate(frame) {
    if (frame.address !== MG || !frame.isCarriedOut) return;
    for (const record of this.records) {
      const { watch } = record;
      if (!meet(frame.unit, watch.motor.unit) || !watch.motor.step) continue;
      if (watch.frame === frame) this.#noteResumed(record, frame);
      else if (this.ledger.settings.arming) this.motors.owe(watch, this.ledger.now, "release");
    }
  }

  #noteResumed(record, frame) {
    const { settings, leaseMs, isShortOfRoom } = this.ledger;
    const { watch } = record;
    const { unit, bit, step } = watch.motor;
    if (settings.arming && settings.hasZeros && record.lostZeros < LOST_ZEROS_TO_IGNORE)
      throw new Violation("release", `${showStep(frame)} brought back ${showStep(step)}`);
    const mayBeLeased = [unit, step.unit].some((one) => this.leases.of(one, bit).drivers.length);
    Object.assign(record, { suspended: null, lostStops: 0 });
    // Whose lease a broadcast's command runs on cannot be told.
    if (leaseMs === Infinity || isShortOfRoom || (mayBeLeased && !step.unit)) watch.motor.step = null;
    else if (settings.arming || !mayBeLeased) this.motors.oweUnleased(watch, "release");
    else if (record.isStale) this.motors.awaitLease(watch);
  }
}

function noteMotion(record, { isZero, isRefused, isCarriedOut }) {
  if (isZero) record.lostZeros += isRefused ? LOST_ZEROS_TO_IGNORE : 1;
  else if (isCarriedOut) Object.assign(record, { isStale: false, lostZeros: 0 });
}

function checkUnleased(record, frame) {
  const { motor } = record.watch;
  const isOtherWrite = frame.isCarriedOut && !frame.stop && !frame.isZero;
  if (record.suspended && isOtherWrite && record.lostStops < LOST_STOPS_TO_IGNORE)
    throw new Violation("stop at start", `${showStep(frame)} brought back ${showStep(motor.step)}`);
  if (frame.stop !== motor.bit) return;
  const patience = record.suspended ? LOST_STOPS_TO_GIVE_UP : LOST_STOPS_TO_IGNORE;
  if (frame.isRefused || ++record.lostStops >= patience) motor.step = null;
}
