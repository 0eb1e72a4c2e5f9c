import { SimulatedBus } from "../../src/simulator/bus.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { MS } from "../support/frames.js";
import { isMotion, isStop, isUnknown } from "./commands.js";
import { FAULTS } from "./faults.js";
import { CONTROLLERS, PASSTHROUGH_UNIT } from "./scenario.js";

// A request and its reply, in characters.
const READ_EXCHANGE = 36;
const WRITE_EXCHANGE = 44;

/** Answers each read with the number of its frame, so that a value shows which frame it came from. */
class Controller extends SimulatedController {
  constructor(line, options) {
    super(options);
    this.line = line;
  }

  read() {
    const frame = this.line.last;
    frame.isRefused = isUnknown(frame);
    return frame.isRefused ? undefined : frame.number;
  }

  write(address, value, nowMs) {
    const frame = this.line.last;
    frame.isCarriedOut = !frame.isRefused && super.write(address, value, nowMs);
    frame.isRefused = !frame.isCarriedOut;
    return frame.isCarriedOut;
  }
}

/** The controllers and a bad line to them, which keeps the truth about every frame. */
export class Line {
  frames = [];
  isUp = true;
  /** How often each fault has struck. */
  faultCounts = {};
  #offlineUntil = {};
  #mayLoseBroadcastStop = true;
  /** The frame that caused what is now appearing on the line, if that is its reply. */
  #answering = null;

  constructor(world, { settings, faultRate, faultNames }) {
    const { random } = world;
    Object.assign(this, { world, random, settings, faultRate, faultNames });
    const wireMs = (characters) => Math.ceil((1000 * characters * settings.characterBits) / settings.baud);
    this.readMs = wireMs(READ_EXCHANGE);
    this.writeMs = wireMs(WRITE_EXCHANGE);
    this.controllers = [...CONTROLLERS, PASSTHROUGH_UNIT].map((unit) => {
      const unknownAddress = random.pick(["silence", "exception"]);
      return new Controller(this, { unit, alignment: settings.alignment, unknownAddress });
    });
    this.bus = new SimulatedBus({
      controllers: this.controllers,
      now: () => world.now,
      schedule: (ms, action) => this.#schedule(ms, action),
      output: (bytes) => this.#deliver(String.fromCharCode.apply(null, bytes)),
      faults: (request) => this.#begin(request),
    });
  }

  get last() {
    return this.frames[this.frames.length - 1];
  }

  /** Takes the gateway's frame. Gives its record, or nothing if it is malformed. */
  transmit(text) {
    const number = this.frames.length;
    this.bus.receive(Buffer.from(text, "latin1"));
    return this.frames[number];
  }

  /** Ends all faults. */
  mend() {
    this.faultRate = 0;
    this.#offlineUntil = {};
  }

  #begin({ sequence: number, unit, functionCode, address, value }) {
    const { timeoutMs, broadcastMs } = this.settings;
    const at = this.world.now;
    // The gateway rounds the time on the wire up, past its clock's grain.
    const endsBy = at + this.writeMs + 1 + (unit ? timeoutMs : broadcastMs);
    const frame = { number, at, endsBy, unit, functionCode, address, value, fault: {}, replies: 0 };
    frame.isRefused = frame.isCarriedOut = frame.isClaimed = frame.tookAnothers = false;
    this.frames.push(frame);
    const wireMs = value === undefined ? this.readMs : this.writeMs;
    if (unit === 0) this.#troubleBroadcast(frame);
    else this.#trouble(frame, wireMs);
    frame.fault.delayMs ??= wireMs + this.random.below(4);
    return frame.fault;
  }

  #trouble(frame, wireMs) {
    const { random } = this;
    const { fault, unit, at } = frame;
    if (random.chance(this.faultRate / 20)) this.#offlineUntil[unit] = at + random.below(30 * this.settings.timeoutMs);
    if (at < this.#offlineUntil[unit]) return this.#strike(fault, "offline", FAULTS.lostRequest());
    if (frame.address === MS) frame.isRefused = random.chance(this.faultRate);
    for (let faults = 0; faults < 3 && random.chance(faults ? 0.3 : this.faultRate); faults++) {
      const name = random.pick(this.faultNames);
      this.#strike(fault, name, FAULTS[name](random, wireMs, this.settings));
    }
  }

  /** Nothing could make up for the loss of all three of the fail-safe's broadcast stops, so only one is lost. */
  #troubleBroadcast(frame) {
    if (isMotion(frame)) this.#mayLoseBroadcastStop = true;
    if (!this.random.chance(this.faultRate) || (isStop(frame) && !this.#mayLoseBroadcastStop)) return;
    if (isStop(frame)) this.#mayLoseBroadcastStop = false;
    this.#strike(frame.fault, "lostBroadcast", FAULTS.lostRequest());
  }

  #strike(fault, name, effect) {
    Object.assign(fault, effect);
    this.faultCounts[name] = (this.faultCounts[name] ?? 0) + 1;
  }

  /** Only replies are delayed. */
  #schedule(ms, action) {
    const frame = ms > 0 ? this.last : null;
    this.world.after(ms, () => {
      this.#answering = frame;
      action();
    });
  }

  #deliver(text) {
    const { world } = this;
    const frame = this.#answering;
    if (!this.isUp || (frame && !this.#admitReply(frame))) return;
    const cut = this.random.chance(0.2) ? this.random.below(text.length) : 0;
    if (cut) world.bridge.receiveSerial(text.slice(0, cut));
    world.bridge.receiveSerial(text.slice(cut) + (frame?.fault.duplicateAfterMs === 0 ? text : ""));
  }

  /**
   * Withholds what docs/safety.md lists as not covered: a second reply to a request that has had one, once the next
   * request with that function has gone to that unit. The second acknowledgement of an MS is covered.
   */
  #admitReply(frame) {
    const { last } = this;
    const isMistakable = last !== frame && last.unit === frame.unit && last.functionCode === frame.functionCode;
    if (frame.replies++) return frame.fault.duplicateAfterMs > 0 && !isMistakable;
    if (isMistakable && frame.tookAnothers && (frame.address !== MS || frame.isRefused)) return false;
    if (isMistakable && isStop(last) && last.address === frame.address) last.tookAnothers = true;
    if (!frame.fault.corrupt && !frame.isRefused) frame.endsBy = Math.min(frame.endsBy, this.world.now);
    return true;
  }
}
