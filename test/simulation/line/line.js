import { parseRequest, replyTo } from "./ascii.js";
import { ESTOP, isUnknown, isWrite, moves } from "../commands.js";
import { FAULTS } from "./faults.js";
import { CONTROLLERS, HEALTHY_UNIT } from "../scenario.js";

// A request and its reply, in characters.
const READ_EXCHANGE = 36;
const WRITE_EXCHANGE = 44;
const STUBBORN_UNIT = 3;
const KEPT_FRAMES = 24;
/** A controller that is switched on stays on for this long. */
const MIN_ON_MS = 5000;
const BANNER = "\0Starting ...\r";

/** A bad line to the plant, whose controllers also pause, and are switched off and on. */
export class Line {
  latest = [];
  isUp = true;
  /** How often each fault has struck. */
  faultCounts = {};
  #deafUntil = {};
  /** By unit: when its burst of answers will be over, and when any other answer of its will have come. */
  #burstEndsAt = {};
  #answersEndAt = {};
  #staysOnUntil = {};
  #lostBroadcastStops = 0;

  constructor(world, { settings, faultRate, faultNames, stubbornness, hasHealthyDriver }) {
    const { random, plant } = world;
    Object.assign(this, { world, random, plant, settings, faultRate, faultNames, stubbornness, hasHealthyDriver });
    const wireMs = (characters) => Math.ceil((1000 * characters * settings.characterBits) / settings.baud);
    this.readMs = wireMs(READ_EXCHANGE);
    this.writeMs = wireMs(WRITE_EXCHANGE);
    this.refusesUnknown = plant.controllers.filter(() => random.chance(0.3)).map(({ unit }) => unit);
  }

  /** Takes the bridge's frame, and gives its record. */
  transmit(text) {
    const { judge } = this.world;
    const frame = judge.noteFrame(...parseRequest(text, this.settings.alignment));
    if (this.latest.push(frame) > KEPT_FRAMES) this.latest.shift();
    const fault = frame.unit ? this.#chooseFault(frame) : this.#chooseBroadcastFault(frame);
    if (!fault.loseRequest && frame.unit && this.plant.isOn(frame.unit)) frame.isRefused = this.#refuses(frame);
    if (!fault.loseRequest && !frame.isRefused) this.plant.hear(frame);
    judge.noteFate(frame);
    if (fault.echo) this.#after(0, () => this.#deliver(text));
    if (fault.noise) this.#after(0, () => this.#deliver(fault.noise));
    if (frame.unit && (frame.isCarriedOut || frame.isRefused) && !fault.loseReply) this.#answer(frame, fault);
    return frame;
  }

  switchOff(units) {
    const { world, plant } = this;
    if (units.some((unit) => world.now < this.#staysOnUntil[unit] || this.#isPaused(unit))) return;
    const offMs = this.#count("powerCycle", this.random.pick([1, 300, 700, 3000, 8000]));
    for (const unit of units) {
      this.#staysOnUntil[unit] = world.now + offMs + MIN_ON_MS;
      plant.setPower(unit, false);
      world.after(offMs, () => plant.setPower(unit, true));
    }
    if (!this.hasHealthyDriver) this.#after(offMs, () => this.#deliver(BANNER));
  }

  /** Ends all faults. */
  mend() {
    this.faultRate = 0;
    this.#deafUntil = {};
  }

  #isPaused(unit) {
    return this.world.now <= this.#burstEndsAt[unit] + this.settings.pollMs;
  }

  #refuses(frame) {
    if (isUnknown(frame)) return this.refusesUnknown.includes(frame.unit) || this.#isPaused(frame.unit);
    if (this.#isStubborn(frame)) return this.stubbornness === "refuses";
    const mayRefuse = (frame.stop > ESTOP || frame.motor) && frame.unit !== HEALTHY_UNIT && !this.#isPaused(frame.unit);
    return mayRefuse && this.random.chance(this.faultRate / 2);
  }

  #isStubborn(frame) {
    return this.stubbornness && frame.unit === STUBBORN_UNIT && frame.stop > ESTOP;
  }

  #chooseFault(frame) {
    const { random } = this;
    const { unit, at } = frame;
    const fault = {};
    // A burst whose last answer is missing would be a late reply, which is not covered.
    if ((this.hasHealthyDriver && unit === HEALTHY_UNIT) || this.#isPaused(unit)) return fault;
    if (this.#isStubborn(frame) && this.stubbornness === "ignores") return FAULTS.lostRequest();
    if (!this.faultRate) return fault;
    if (random.chance(this.faultRate / 30)) this.switchOff([random.pick(CONTROLLERS)]);
    if (random.chance(this.faultRate / 30)) this.#deafUntil[unit] = at + random.below(30 * this.settings.timeoutMs);
    if (at < this.#deafUntil[unit]) return this.#count("deafness", FAULTS.lostRequest());
    for (let faults = 0; faults < 3 && random.chance(faults ? 0.3 : this.faultRate); faults++) {
      const name = random.pick(this.faultNames);
      Object.assign(fault, this.#count(name, FAULTS[name](random, this.#wireMs(frame), this.settings)));
    }
    if (!fault.pauseMs || !this.#mayPause(frame)) return fault;
    this.#burstEndsAt[unit] = at + fault.pauseMs;
    return {};
  }

  #mayPause({ unit, at }) {
    const isStubborn = this.stubbornness && unit === STUBBORN_UNIT;
    return CONTROLLERS.includes(unit) && this.plant.isOn(unit) && !isStubborn && !(at <= this.#answersEndAt[unit]);
  }

  /** Nothing could make up for the loss of all three tries of a broadcast stop, so two at most are lost. */
  #chooseBroadcastFault(frame) {
    if (moves(frame)) this.#lostBroadcastStops = 0;
    if (!this.random.chance(this.faultRate) || frame.isZero || (frame.stop && ++this.#lostBroadcastStops > 2))
      return {};
    return this.#count("lostBroadcast", FAULTS.lostRequest());
  }

  #count(name, effect) {
    this.faultCounts[name] = (this.faultCounts[name] ?? 0) + 1;
    return effect;
  }

  #wireMs(frame) {
    return isWrite(frame) ? this.writeMs : this.readMs;
  }

  #answer(frame, { corrupt, duplicateAfterMs, delayMs = this.#wireMs(frame) + this.random.below(4) }) {
    const { unit, at } = frame;
    let text = replyTo(frame, this.settings.alignment);
    if (corrupt) text = text.slice(0, -5) + (text.at(-5) === "0" ? "1" : "0") + text.slice(-4);
    if (this.#isPaused(unit)) {
      delayMs = Math.max(this.#wireMs(frame), this.#burstEndsAt[unit] + (this.#wireMs(frame) >> 1) - at);
      this.#burstEndsAt[unit] = at + delayMs;
    }
    const lastAt = at + delayMs + (duplicateAfterMs ?? 0) + this.settings.pollMs;
    this.#answersEndAt[unit] = Math.max(this.#answersEndAt[unit] ?? 0, lastAt);
    this.#after(delayMs, () => {
      this.#deliver(text, !corrupt && frame);
      if (duplicateAfterMs === 0) this.#repeat(text, frame);
    });
    if (duplicateAfterMs) this.#after(delayMs + duplicateAfterMs, () => this.#repeat(text, frame));
  }

  /** Withholds what docs/safety.md lists as not covered: a second reply, once a like request has gone to that unit. */
  #repeat(text, frame) {
    const last = this.latest.at(-1);
    if (last === frame || last.unit !== frame.unit || isWrite(last) !== isWrite(frame))
      this.#deliver(text, null, frame);
  }

  /** A board that polls its port hears nothing between polls. */
  #after(delayMs, action) {
    const { pollMs } = this.settings;
    const { now } = this.world;
    this.world.after(pollMs ? (Math.floor((now + delayMs) / pollMs) + 1) * pollMs - now : delayMs, action);
  }

  #deliver(text, answered, repeated) {
    const { bridge, judge } = this.world;
    if (!this.isUp || !bridge) return;
    if (answered) judge.noteAnswer(answered);
    else judge.noteNoise(repeated);
    const cut = this.random.chance(0.2) ? this.random.below(text.indexOf("\n") + 1) : 0;
    if (cut) bridge.receiveSerial(text.slice(0, cut));
    bridge.receiveSerial(text.slice(cut));
  }
}
