// An abandoned motor is sent its stop within failsafe.timeoutMs plus a stop's bound, and again until one is carried out.
import { MS } from "../../support/frames.js";
import { channelOf, CHANNELS, covers, isMotion, isStop } from "../commands.js";
import { CONTROLLERS } from "../scenario.js";
import { Violation } from "../violation.js";

const MOTORS = CHANNELS.length * (CONTROLLERS.length + 1);

// A lease is HELD until its time is up, OWED a stop from then on, and RETRYING after a stop that was not carried out.
const [HELD, OWED, RETRYING] = ["held", "owed", "retrying"];

export class Leases {
  #leases = new Map();

  constructor(world, stops) {
    Object.assign(this, { world, stops, settings: world.settings });
  }

  /** Call before anything else happens. What happens in a deadline's own millisecond may come before it or after. */
  update() {
    for (const lease of this.#leases.values()) {
      if (lease.state === OWED || this.world.now <= lease.dueAt) continue;
      const order = lease.state === HELD ? this.world.lastOrderBefore(lease.dueAt) : 0;
      const inFlight = this.stops.expect(lease.stop, lease.dueAt, order, "fail-safe");
      lease.state = OWED;
      if (inFlight) this.#awaitRetry(lease, inFlight);
    }
  }

  renew(session) {
    const { now } = this.world;
    for (const [key, lease] of this.#leases) {
      if (lease.state !== HELD || lease.owner !== session) continue;
      if (lease.dueAt === now) this.#leases.delete(key);
      else lease.dueAt = now + this.settings.failsafeMs;
    }
  }

  abandon() {
    for (const lease of this.#leases.values()) if (lease.state === HELD) lease.dueAt = this.world.now;
  }

  noteFrame(frame, step) {
    if (this.settings.failsafeAction === "off") return;
    if (isMotion(frame)) this.#take(frame, step.request.session);
    if (!isStop(frame)) return;
    for (const [key, lease] of this.#leases) {
      if (!covers(frame, lease.stop)) continue;
      if (frame.isCarriedOut) this.#leases.delete(key);
      else if (lease.state !== HELD) this.#awaitRetry(lease, frame);
    }
  }

  /** Asks the controllers themselves. */
  assertAtRest() {
    if (this.settings.failsafeAction === "off") return;
    for (const controller of this.world.line.controllers) {
      const { channels } = controller.state(this.world.now);
      if (channels.some(({ mode, setpoint }) => mode !== "open loop" || setpoint !== 0))
        throw new Violation("fail-safe", `unit ${controller.unit} was left running`);
    }
  }

  #take(frame, owner) {
    const { unit } = frame;
    const channel = channelOf(frame);
    const dueAt = Math.max(frame.at, owner.lastRequestAt + this.settings.failsafeMs);
    const stop = { unit, address: MS, value: channel };
    this.#leases.set(32 * unit + channel, { stop, owner, dueAt, state: HELD });
    for (const other of unit === 0 ? CONTROLLERS : []) {
      const lease = this.#leases.get(32 * other + channel);
      if (lease?.state === HELD) Object.assign(lease, { owner, dueAt });
    }
  }

  #awaitRetry(lease, frame) {
    lease.state = RETRYING;
    lease.dueAt = frame.endsBy + Math.max(500, 2 * MOTORS * this.settings.timeoutMs);
  }
}
