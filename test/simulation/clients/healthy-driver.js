// Promise 6, as its subject sees it: a PLC that does all it should, on a unit with a good line. Its blocks may also have
// a neighbour's values.
//
// A timeout that is under way may delay a setpoint. Only a second one can cost it, and only stops and others' motion
// may be that second one.
import { Plc } from "./plc.js";
import { HEALTHY_UNIT } from "../scenario.js";
import { readRange, writeRange } from "../table.js";
import { showStep, Violation } from "../violation.js";

export class HealthyDriver extends Plc {
  #onDriving;
  #isDriving = false;
  #drivesOn = null;
  /** The frames of the last two leases' time that may rightly have gone ahead of it. */
  #ahead = [];

  /** It takes its leases before the neighbours come, and calls `onDriving` then. */
  constructor(world, onDriving) {
    const isShared = !world.settings.pollMs && world.random.chance(0.5);
    const writes = writeRange(isShared ? "3/VAR:1" : "4/CG:1", "4/MS:2");
    super(world, { unit: HEALTHY_UNIT, writes, reads: readRange(isShared ? "3/STATE:1" : "4/STATE:1", "4/VAR:1") });
    this.#onDriving = onDriving;
  }

  // eslint-disable-next-line require-yield
  *misbehave() {
    if (this.#onDriving && this.world.now > 10000) throw new Violation("gets going", `STATE is still ${this.states}`);
  }

  noteGoing() {
    if (this.#isDriving && this.connection !== this.#drivesOn) throw new Violation("healthy driver", "it was evicted");
    this.#drivesOn = this.connection;
    this.#isDriving = true;
    this.#onDriving?.();
    this.#onDriving = null;
  }

  checkFrame(frame) {
    const { world, settings } = this;
    if (!this.#isDriving || !world.isBusy) return;
    while (this.#ahead[0]?.at < frame.at - 2 * settings.failsafeMs) this.#ahead.shift();
    if (frame.unit !== HEALTHY_UNIT) return this.#isUrgent(frame) && this.#ahead.push(frame);
    if (!frame.stop && !frame.isZero) return;
    if (this.#ahead.every(({ isAnswered }) => isAnswered))
      throw new Violation("healthy driver", `it was stopped by ${showStep(frame)}`);
    this.#isDriving = false;
  }

  /** Others' motion is as urgent as its own, if their unit seems as likely to answer. */
  #isUrgent({ unit, stop, motor, isZero, zeros }) {
    const { units } = this.world.judge.ledger;
    const isLikely = units[unit].isAnswering || !units[HEALTHY_UNIT].isAnswering;
    const [awaited] = this.connection.session.waiting;
    if (stop || (isZero && !zeros.length)) return awaited;
    return motor && isLikely && awaited?.steps.some((own) => own.motor && !own.sends);
  }
}
