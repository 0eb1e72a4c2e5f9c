import { EX, long, MG, MS, QUERY, read, VAR, write } from "../support/frames.js";
import { CHANNELS, isRepeatable, MOVES, UNKNOWN } from "./commands.js";
import { CONTROLLERS, OWN_UNIT, PASSTHROUGH_UNIT, TABLE_READS, TABLE_WRITES } from "./scenario.js";

const REFUSED = [
  { message: read(1, QUERY.VAR + 1, 3), refusal: 0x03 },
  { message: read(2, 1, 500, 6), refusal: 0x01 },
  { message: read(0, QUERY.VAR + 1), refusal: 0x0a },
  { message: write(250, 1, 500), refusal: 0x0a },
  { message: read(OWN_UNIT, 900), refusal: 0x02 },
];

const keyOf = (unit, address) => -((unit << 16) | address);

/**
 * Makes up requests. Each has its `message` and its `steps`, one for each frame that it asks for.
 * A frame can be traced to its step: every write but MS has a value of its own, and a read that must not be repeated
 * has its address to itself until it is over.
 */
export class Requests {
  #steps = new Map();
  /** The fail-safe's EX has the value 1. */
  #lastValue = 100;

  constructor(random, { settings, stopShare }) {
    Object.assign(this, { random, settings, stopShare });
  }

  /** The step that asked for a frame, where that can be told. */
  trace({ unit, address, value }) {
    return this.#steps.get(value ?? keyOf(unit, address));
  }

  /** A client's `role` is "poller", "driver", "stopper" or "mixed". */
  next(role) {
    const { random } = this;
    if (role === "stopper" || (role !== "poller" && random.chance(this.stopShare))) return this.#stop();
    if (role === "poller" || (role === "mixed" && random.chance(0.5))) return this.#query();
    const roll = random.below(100);
    if (roll < 55) return this.#command(this.#unit(0.03), random.pick(MOVES) + random.pick(CHANNELS));
    if (roll < 65) return this.#command(this.#unit(0.03), MG);
    if (roll < 75) return this.#command(this.#unit(0.03), VAR + 1);
    if (roll < 76) return this.#command(this.#unit(0), UNKNOWN);
    if (roll < 80) return this.#command(PASSTHROUGH_UNIT, VAR + 1);
    return roll < 90 ? this.#tableWrite(0, 4) : this.#query();
  }

  #stop() {
    const { random } = this;
    if (random.chance(0.15)) return this.#tableWrite(2, TABLE_WRITES.length);
    return this.#command(this.#unit(0.05), random.pick([MS, MS, EX]));
  }

  #query() {
    const { random } = this;
    const roll = random.below(100);
    if (roll < 66) return this.#read(this.#unit(0), QUERY.VAR + random.between(1, 4), random.pick([4, 4, 3]));
    if (roll < 76) return this.#read(this.#unit(0), QUERY.CR + random.below(32), 4);
    if (roll < 77) return this.#read(this.#unit(0), UNKNOWN + random.below(4096), 4);
    if (roll < 82) return this.#read(PASSTHROUGH_UNIT, QUERY.VAR + 1, 4);
    if (roll < 94) return this.#tableRead();
    if (roll < 97) return this.#request(read(OWN_UNIT, 2000, 2 * random.between(1, 15)), []);
    const { message, refusal } = random.pick(REFUSED);
    return this.#request(message, [], refusal);
  }

  #unit(broadcastShare) {
    if (this.random.chance(broadcastShare)) return 0;
    return this.random.chance(0.1) ? 255 : this.random.pick(CONTROLLERS);
  }

  #read(unit, address, code) {
    const step = this.#step(unit, address);
    if (!isRepeatable(step)) {
      if (this.trace(step)?.request.isOver === false) return this.#query();
      this.#steps.set(keyOf(step.unit, address), step);
    }
    return this.#request(read(unit, address, 2, code), [step]);
  }

  #command(unit, address) {
    const step = this.#writeStep(unit, address);
    const message = read(unit, address, 2, 0x10);
    const bytes = long(step.value);
    message.push(4);
    for (let i = 0; i < 4; i++) message.push(bytes[i ^ this.settings.alignment]);
    return this.#request(message, [step]);
  }

  #tableRead() {
    const from = this.random.below(TABLE_READS.length);
    const entries = TABLE_READS.slice(from, this.random.between(from + 1, TABLE_READS.length));
    const steps = entries.map(({ unit, address }) => this.#step(unit, address));
    return this.#request(read(OWN_UNIT, 2 * from, 2 * steps.length), steps);
  }

  #tableWrite(first, end) {
    const from = this.random.between(first, end - 1);
    const entries = TABLE_WRITES.slice(from, this.random.between(from + 1, end));
    const steps = entries.map(({ unit, address }) => this.#writeStep(unit, address));
    return this.#request(write(OWN_UNIT, 1000 + 2 * from, ...steps.map(({ value }) => value)), steps);
  }

  #writeStep(unit, address) {
    const step = this.#step(unit, address, address === MS ? this.random.pick(CHANNELS) : ++this.#lastValue);
    if (address !== MS) this.#steps.set(step.value, step);
    return step;
  }

  /** `order` is its place among all the steps that have arrived. */
  #step(unit, address, value) {
    if (unit === 255) unit = this.settings.defaultUnit;
    return { unit, address, value, request: null, order: 0, frames: [] };
  }

  #request(message, steps, refusal = 0) {
    const isBroadcast = message[0] === 0 && !refusal;
    const request = { message, steps, refusal, isBroadcast, id: 0, session: null, at: 0, isOver: false };
    for (const step of steps) step.request = request;
    return request;
  }
}
