import { CG, EX, MG, MS, QUERY, read, S, SFT, VAR, write } from "../../support/frames.js";
import { CHANNELS, isRepeatable, MOVES, OWN_UNIT, PASSTHROUGH_UNIT, UNKNOWN } from "../commands.js";
import { FIRST_OWN_VALUE, keyOf } from "../promises/at-most-once.js";
import { ONLOOKERS_ONLY } from "../promises/bus-ranks.js";
import { directRequest, newRequest, newStep } from "../request.js";
import { CONTROLLERS, HEALTHY_UNIT, MISTYPED_UNIT } from "../scenario.js";
import { isButtonEntry, isStopEntry, READS, tableRequest, WRITES } from "../table.js";

const REFUSED = [
  { message: read(1, QUERY.VAR + 1, 3), refusal: 0x03 },
  { message: read(2, VAR + 1, 500, 6), refusal: 0x01 },
  { message: read(0, QUERY.VAR + 1), refusal: 0x0a },
  { message: write(250, VAR + 1, 500), refusal: 0x0a },
  { message: read(OWN_UNIT, 900), refusal: 0x02 },
  { message: read(1, CG + 1), refusal: 0x02 },
];
const READERS = ["poller", "poller", "browser"];
const ROLES = [...READERS, "driver", "driver", "blocks", "mixed", "mixed", "mixed"];
const NO_SUCH_CHANNEL = 3;

/** Makes up requests, such that a frame can be traced to its step: see `keyOf`. */
export class Requests {
  /** The steps that have their address to themselves. */
  #exclusive = new Map();
  #lastValue = FIRST_OWN_VALUE;

  constructor(random, scenario) {
    Object.assign(this, { random, scenario, settings: scenario.settings });
  }

  newValue() {
    return ++this.#lastValue;
  }

  /** With arming, a client that does not keep to one unit would hardly ever move anything. */
  chooseRole() {
    const { random, scenario, settings } = this;
    const name = random.pick(scenario.othersOnlyRead ? READERS : ROLES);
    const unit = random.chance(settings.arming ? 0.9 : 0.2) ? random.pick(CONTROLLERS) : 0;
    return { name, onlyReads: READERS.includes(name), unit, isLockedOut: true, restsToSend: 0 };
  }

  next(role) {
    const { random } = this;
    const { name } = role;
    if (name === "browser" && random.chance(0.5)) return this.#read(this.#readUnit(), UNKNOWN + random.below(3), 4);
    if (role.onlyReads) return random.chance(0.4) ? this.#read(this.#readUnit(), ONLOOKERS_ONLY, 4) : this.#query();
    if (name === "stopper" || random.chance(this.scenario.stopShare)) return this.#stop();
    if (name === "blocks")
      return random.chance(0.4) ? this.#tableRead() : this.#tableWrite(0, random.pick([2, 6]), 0.02);
    if (name === "mixed" && random.chance(0.5)) return this.#query();
    if (role.isLockedOut && role.unit) Object.assign(role, { isLockedOut: false, restsToSend: CHANNELS.length });
    if (role.restsToSend) return this.#rest(role.unit, role.restsToSend--);
    const unit = role.unit && random.chance(0.95) ? role.unit : this.#unit(0.03);
    const roll = random.below(200);
    if (roll < 105) return this.#command(unit, random.pick(MOVES) + random.pick(CHANNELS));
    if (roll < 117) return this.#zero(unit, random.pick(CHANNELS));
    if (roll < 118) return this.#garbled(CG + random.pick(CHANNELS), this.newValue() << 16);
    if (roll < (this.settings.arming ? 121 : 135)) return this.#command(this.#unit(0.03), MG);
    if (roll < 150) return this.#command(this.#unit(0.03), VAR + 1);
    if (roll < 152) return this.#command(this.#unit(0), UNKNOWN);
    if (roll < 154) return this.#exclusively(newStep(random.pick(CONTROLLERS), MS, NO_SUCH_CHANNEL), {});
    if (roll < 160) return this.#command(PASSTHROUGH_UNIT, VAR + 1);
    return roll < 180 ? this.#anyTableWrite(0.05) : this.#query();
  }

  /** What a driver has sent during a network stall. */
  backlog(count, role) {
    const unit = role.unit || this.#unit(0);
    const channels = this.random.pick([[1], [2], CHANNELS]);
    return Array.from({ length: count }, (_, i) => this.#command(unit, CG + channels[i % channels.length]));
  }

  #command(unit, address, value = this.newValue()) {
    return directRequest(newStep(this.#resolve(unit), address, value), { unit, alignment: this.settings.alignment });
  }

  #rest(unit, channel) {
    return this.settings.hasZeros ? this.#zero(unit, channel) : this.#command(unit, MS, channel);
  }

  /** In position mode it is a destination like any other. */
  #zero(unit, channel) {
    const address = this.random.pick([CG, CG, S]) + channel;
    if (this.settings.hasZeros) return this.#command(unit, address, 0);
    return unit ? this.#exclusively(newStep(this.#resolve(unit), address, 0), { unit }) : this.#query();
  }

  #stop() {
    const { random } = this;
    if (random.chance(0.15)) return this.#anyTableWrite(0.5);
    if (random.chance(0.02)) return this.#garbled(MS, random.pick(CHANNELS) << 16);
    const address = random.pick([MS, MS, EX, this.scenario.hasSafetyStop ? SFT : MS]);
    return this.#command(this.#unit(0.05), address, address === EX ? 1 : random.pick(CHANNELS));
  }

  /** With its words swapped. */
  #garbled(address, value) {
    const step = Object.assign(newStep(this.random.pick(CONTROLLERS), address, value), { isGarbled: address === MS });
    return directRequest(step, { alignment: this.settings.alignment, refusal: 0x03 });
  }

  #query() {
    const { random } = this;
    const roll = random.below(100);
    if (roll < 62) return this.#read(this.#readUnit(), QUERY.VAR + random.between(1, 4), random.pick([4, 4, 3]));
    if (roll < 72) return this.#read(this.#readUnit(), QUERY.CR + random.below(32), 4);
    if (roll < 73) return this.#read(this.#readUnit(), UNKNOWN + 1 + random.below(4095), 4);
    if (roll < 78) return this.#read(PASSTHROUGH_UNIT, QUERY.VAR + 1, 4);
    if (roll < 94) return this.#tableRead();
    if (roll < 97) return newRequest(read(OWN_UNIT, 2000, 2 * random.between(1, 15)), []);
    const { message, refusal } = random.pick(REFUSED);
    return newRequest(message, [], refusal);
  }

  #unit(broadcastShare) {
    const { random, scenario } = this;
    if (scenario.hasBroadcasts && random.chance(broadcastShare)) return 0;
    if (random.chance(scenario.mistypedShare)) return MISTYPED_UNIT;
    return random.chance(0.1) ? 255 : random.pick(CONTROLLERS);
  }

  #readUnit() {
    return this.random.chance(0.3) ? HEALTHY_UNIT : this.#unit(0);
  }

  #read(unit, address, code) {
    const step = newStep(this.#resolve(unit), address);
    return isRepeatable(step) ? directRequest(step, { unit, code }) : this.#exclusively(step, { unit, code });
  }

  #exclusively(step, options) {
    if (this.#exclusive.get(keyOf(step))?.request.isOver === false) return this.#query();
    this.#exclusive.set(keyOf(step), step);
    return directRequest(step, { ...options, alignment: this.settings.alignment });
  }

  #someReads() {
    const from = this.random.below(READS.length);
    return { from, entries: READS.slice(from, from + this.random.between(1, 6)) };
  }

  #tableRead() {
    return tableRequest({ reads: this.#someReads(), isNarrow: this.random.chance(0.2) }, this.settings);
  }

  #anyTableWrite(pressedShare) {
    const from = this.random.below(WRITES.length);
    return this.#tableWrite(from, this.random.between(from + 1, WRITES.length), pressedShare);
  }

  #tableWrite(from, end, pressedShare) {
    const { random, settings } = this;
    const entries = WRITES.slice(from, end);
    const isAtRest = settings.hasZeros && random.chance(0.3);
    const values = entries.map((entry) => {
      const isButton = isButtonEntry(entry, settings);
      if (!isButton && !isStopEntry(entry) && entry.address !== MG)
        return isAtRest && entry.address <= S + 2 ? 0 : this.newValue();
      // Without arming, a stop or an MG that is written alone acts on any value.
      if (entries.length > 1 && !random.chance(isButton ? 4 * pressedShare : pressedShare)) return 0;
      return entry.address === MS ? random.pick(CHANNELS) : entry.address === EX ? 1 : this.newValue();
    });
    const reads = random.chance(0.2) ? this.#someReads() : null;
    return tableRequest({ reads, writes: { from, entries }, values, isNarrow: random.chance(0.2) }, settings);
  }

  #resolve(unit) {
    return unit === 255 ? this.settings.defaultUnit : unit;
  }
}
