import { MG, MS } from "../../support/frames.js";
import { DRIVEN, motorOf, READY } from "../commands.js";
import { Station } from "./station.js";
import { isButtonEntry, isState, isStopEntry, readRange, writeRange } from "../table.js";

export const MACHINES = {
  vehicle: { unit: 1, writes: writeRange("1/CG:1", "1/MG"), reads: readRange("1/VAR:1", "1/CAUSE:2") },
  /** Its block has no MS, so it cannot arm in position mode. */
  feeder: { unit: 2, writes: writeRange("2/PR:2", "2/S:1"), reads: readRange("2/STATE:1", "2/VAR:3") },
};

/**
 * Writes the same block and reads the same block for ever: zero, or in position mode MS, until STATE is 3, and then its
 * setpoints. While the world is busy it also stalls, reconnects, ignores STATE and holds its buttons.
 */
export class Plc extends Station {
  states = [];
  /** Since the world calmed down, the controller has carried out its setpoints and STATE has said so. */
  isGoing = false;
  /** The cycles for which it will go on ignoring STATE, or resting. */
  #reckless = 0;
  #resting = 0;
  /** By entry: the value that its button is pressed with, and the cycles for which it stays so. */
  #buttons = [];
  #wasAcknowledged = true;

  constructor(world, machine) {
    super(world);
    Object.assign(this, machine);
  }

  *cycle() {
    const { world, reads, writes } = this;
    if (world.isBusy) yield* this.misbehave();
    const isReady = this.states.length && this.states.every((state) => state === READY || state === DRIVEN);
    const drives = world.isBusy && this.#resting-- > 0 ? false : isReady || (world.isBusy && this.#reckless-- > 0);
    const values = writes.entries.map((entry, nth) => this.#valueOf(entry, nth, drives));
    const written = yield this.isCombined ? { writes, values, reads } : { writes, values };
    const { exception, steps } = this.isCombined ? written : yield { reads };
    this.#wasAcknowledged = !written.exception && !written.hidesWrite;
    if (!exception)
      this.states = steps.filter((step) => isState(step) && step.unit === this.unit).map(({ result }) => result);
    const isCarriedOut = written.steps.every((step) => !step.motor || step.isCarriedOut);
    if (drives && isCarriedOut && !exception && this.states.every((state) => state === DRIVEN)) this.noteGoing();
  }

  noteGoing() {
    this.isGoing = !this.world.isBusy;
  }

  *misbehave() {
    const { random } = this;
    const roll = random.below(300);
    if (roll < 3) yield 2 * random.below(this.settings.failsafeMs);
    else if (roll < 6) this.leave();
    else if (roll < 10) this.#resting = random.between(1, 5);
    else if (roll < 18) this.#press(random.below(this.writes.entries.length));
    if (roll < 6 || roll > 295) this.#reckless = random.pick([0, 1, 10]);
  }

  /** A press has its last value again only if the judge can tell it from the last one. */
  #press(nth) {
    const { connection } = this;
    const { value, cycles = -1, on } = this.#buttons[nth] ?? {};
    if (cycles >= 0) return;
    const isSame = on === connection && this.#wasAcknowledged;
    this.#buttons[nth] = {
      value: isSame ? value : this.world.requests.newValue(),
      cycles: this.random.pick([1, 3, 20]),
      on: connection,
    };
  }

  #valueOf(entry, nth, drives) {
    const { world, settings } = this;
    const button = this.#buttons[nth];
    const isPressed = world.isBusy && button && button.cycles-- > 0;
    if (isStopEntry(entry)) return +(isPressed || (entry.address === MS && !drives && !settings.hasZeros));
    if (isButtonEntry(entry, settings)) return isPressed ? button.value : 0;
    if (entry.address === MG && !isPressed) return 0;
    // Its setpoints are never quite the same, so that their frames can be traced.
    return !drives && settings.hasZeros && motorOf(entry.address) && entry.address < MG ? 0 : world.requests.newValue();
  }
}
