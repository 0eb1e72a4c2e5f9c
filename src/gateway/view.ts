// All that anything outside the core may know of its state. Nothing here changes it.
import { realign } from "../protocol/value.js";
import { ALIVE, type Bus, DEAD } from "./bus/bus.js";
import { elapsed } from "./clock.js";
import type { Context } from "./context.js";
import { BY_START } from "./events.js";
import { STARTING, STOPPING } from "./motion/motion.js";
import type { Requests } from "./requests/requests.js";
import { addressOf, NONE, OK, PENDING } from "./step.js";
import { isMotorEntry } from "./table/table.js";

export { NONE, OK, PENDING } from "./step.js";
export { COUNTERS_ADDRESS } from "./table/table.js";

/** The place of the first number from `from` on that is not 0, or NONE. */
function nextUsed(numbers: Uint8Array | Uint16Array, from: number): number {
  // With a native callback, Espruino searches 30 times faster than a loop does.
  const skipped = from < numbers.length ? numbers.subarray(from).findIndex(Boolean) : NONE;
  return skipped < 0 ? NONE : from + skipped;
}

/** @singleton */
export class View {
  constructor(
    private readonly context: Context,
    private readonly bus: Bus,
    private readonly requests: Requests,
  ) {}

  /** @inline */
  isLineUp(): boolean {
    return this.bus.isUp;
  }

  /** @inline */
  isReplyDue(): boolean {
    return this.bus.wire.isWaiting();
  }

  clientCount(): number {
    let count = 0;
    for (let i = 0; i < this.context.settings.maxClients; i++) if (this.requests.clients.connections[i].peer) count++;
    return count;
  }

  /** `event << 24 | unit << 16 | detail`, newest first. 0 where there is none. @inline */
  events(): Readonly<Int32Array> {
    return this.context.events.latest;
  }

  /** The uptime at which each last happened. @inline */
  eventSeconds(): Readonly<Int32Array> {
    return this.context.events.seconds;
  }

  /** `count << 16 | client` of each. @inline */
  eventTags(): Readonly<Int32Array> {
    return this.context.events.tags;
  }

  /** The first unit from this one on that has been asked anything, or NONE. @inline */
  nextUnit(from: number): number {
    const health = this.bus.units.health;
    // A sum is quicker still than a search.
    const isAnyLeft = from < health.length && this.context.platform.bytes.sumAll(health.subarray(from || 1));
    return isAnyLeft ? nextUsed(health, from || 1) : NONE;
  }

  /** @inline */
  healthOf(unit: number): "answering" | "unsure" | "dead" {
    return this.bus.units.health[unit] === ALIVE ? "answering" : this.bus.units.health[unit] < DEAD ? "unsure" : "dead";
  }

  /** Whether it has ever answered. @inline */
  wasHeard(unit: number): boolean {
    return this.bus.units.wasHeard[unit] > 0;
  }

  /** The first unit from this one on that has pending stops, or NONE. @inline */
  nextStopping(from: number): number {
    return this.requests.stops.count ? nextUsed(this.requests.stops.pending, from) : NONE;
  }

  /** A set of stops, as commands.ts has them. @inline */
  stopsOf(unit: number): number {
    return this.requests.stops.pending[unit];
  }

  /** Those that are no repeat of one that it has acknowledged. @inline */
  unheardStopsOf(unit: number): number {
    return this.requests.stops.unheard(unit);
  }

  leaseCount(): number {
    return this.context.settings.failsafeAction === "off" ? 0 : this.requests.motors.leases;
  }

  /** The first motor from this number on that has a lease, or NONE. */
  nextLease(from: number): number {
    const motors = this.requests.motors;
    while (from < motors.count && motors.states[from] < STARTING) from++;
    return from < motors.count && this.leaseCount() ? from : NONE;
  }

  /** This motor if it has a record, or NONE. @inline */
  nextMotor(from: number): number {
    return from < this.requests.motors.count ? from : NONE;
  }

  /** The table's STATE, as its driver reads it. @inline */
  stateOf(motor: number): number {
    return this.requests.answers.stateOf(this.unitOf(motor), this.channelOf(motor), this.requests.motors.owners[motor]);
  }

  /** @inline */
  causeOf(motor: number): number {
    return this.requests.motors.causes[motor] || BY_START;
  }

  /** The serial number of the client that drives it or is armed for it, or 0. @inline */
  driverOf(motor: number): number {
    return this.requests.motors.owners[motor] && this.requests.motors.clients[motor];
  }

  /** The address of the motion that it may be carrying out, or 0. @inline */
  commandOf(motor: number): number {
    return this.requests.motors.states[motor] < STARTING ? 0 : addressOf(this.requests.motors.motions[motor]);
  }

  /** The value that was last sent to that address. @inline */
  setpointOf(motor: number): number {
    return realign(this.requests.motors.setpoints[motor], this.context.settings.alignment);
  }

  /** @inline */
  unitOf(motor: number): number {
    return this.requests.motors.unitOf(motor);
  }

  /** @inline */
  channelOf(motor: number): number {
    return this.requests.motors.channelOf(motor);
  }

  /** @inline */
  isStopping(motor: number): boolean {
    return this.requests.motors.states[motor] >= STOPPING;
  }

  /** Whether no motor has a lease, and no stop has gone unanswered. A PLC may send one in every cycle. */
  isAtRest(): boolean {
    return !this.leaseCount() && !this.requests.stops.hasAny(true);
  }

  /** The units that may still be moving, once for each lease and for pending stops. Unit 0 stands for all. */
  unsettledUnits(): number[] {
    const stops = this.requests.stops;
    const units: number[] = [];
    for (let motor = NONE; (motor = this.nextLease(motor + 1)) >= 0;) units.push(this.unitOf(motor));
    for (let i = 0; i < stops.count; i++) if (stops.pending[stops.units[i]]) units.push(stops.units[i]);
    return units;
  }

  /** Of a place in `table.read`: OK, an exception, or PENDING if it has not been read in the last `ms`. */
  outcomeAt(place: number, ms: number): number {
    const readings = this.requests.table.readings;
    if (isMotorEntry(readings.entries[place])) return OK;
    return elapsed(readings.askedAt[place], this.context.timer.now) <= ms ? readings.outcomes[place] : PENDING;
  }

  /** Since that place was last asked for. @inline */
  ageAt(place: number): number {
    const readings = this.requests.table.readings;
    return isMotorEntry(readings.entries[place]) ? 0 : elapsed(readings.askedAt[place], this.context.timer.now);
  }

  /** The raw value. A STATE is the one that a connection reads that is armed for nothing. */
  valueAt(place: number): number {
    const readings = this.requests.table.readings;
    if (isMotorEntry(readings.entries[place])) return this.requests.table.motorValueOf(readings.entries[place], 0);
    return readings.widths[place] < 0 ? readings.valueAt(place) : readings.valueAt(place) >>> 0;
  }

  /** A number that stays the same for as long as the status page's sweep lasts, or NONE without one. @inline */
  sweep(): number {
    return this.requests.table.scan.isAwaited ? this.requests.table.scan.sweeps : NONE;
  }
}
