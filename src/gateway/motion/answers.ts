// What a controller's answers, or its silence, mean for its stops: they are heard, give way to stronger ones, or are given up.
import { GATEWAY_TARGET_FAILED } from "../../protocol/modbus.js";
import { ALIVE, type Bus } from "../bus/bus.js";
import { type Commands, ESTOP, LATCH, motorsStoppedBy, SAFETY_SHIFT, SAFETY_STOPS, ZEROS } from "../commands.js";
import type { Context } from "../context.js";
import { BRIDGE_STARTED, BY_START, STOP_ESCALATED, STOP_GIVEN_UP, STOP_REFUSED } from "../events.js";
import { RELEASE } from "../settings.js";
import { addressOf, NONE, OK, PENDING, TIMED_OUT, unitOf } from "../step.js";
import type { Motion, Waiting } from "./motion.js";
import { DRIVEN, HEARD, LOCKED, type Motors, STARTING, STOP, STOPPING } from "./motors.js";
import type { Stops } from "./stops.js";

// The table's STATE.
export const NO_CONTROLLER = 0;
const IS_STOPPING = 1;
const IS_LOCKED = 2;
const IS_READY = 3;
const IS_DRIVEN = 4;
const IS_TAKEN = 5;

/** @singleton */
export class Answers {
  /** By unit, up to the highest that gets any: the stops of `failsafe.onStart` that it has yet to hear. */
  private readonly owedAtStart: Uint8Array;

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly bus: Bus,
    private readonly motors: Motors,
    private readonly stops: Stops,
    private readonly motion: Motion,
    private readonly waiting: Waiting,
  ) {
    const settings = context.settings;
    let highest = settings.defaultUnit;
    for (let i = 0; i < settings.tableWrites.length; i++) highest = Math.max(highest, unitOf(settings.tableWrites[i]));
    this.owedAtStart = new Uint8Array(highest + 1);
    if (!settings.stopsOnStart) return;
    if (settings.passthrough.indexOf(settings.defaultUnit) < 0) this.stopAtStart(settings.defaultUnit);
    for (let i = 0; i < settings.tableWrites.length; i++) this.stopAtStart(unitOf(settings.tableWrites[i]));
  }

  /** Whether a write has to wait for a stop. None does while `stops.count` is 0. */
  holdsUp(entry: number, traits: number): boolean {
    const unit = unitOf(entry);
    const stops = this.stops.pending[unit] | this.stops.pending[0];
    if (this.owedAtStart[unit] || this.stops.isUnsure(unit)) return true;
    for (let i = 0; !unit && i < this.stops.count; i++) if (this.owedAtStart[this.stops.units[i]]) return true;
    // A station that holds its MS must not keep MG out.
    if (traits & RELEASE)
      return (this.stops.unheard(unit) | (stops & ESTOP)) > 0 || (!unit && this.stops.hasAny(false));
    return (
      stops > 0 &&
      ((this.commands.withPartner(motorsStoppedBy(stops)) | LATCH) & this.commands.reachOf(entry, traits)) > 0
    );
  }

  /** Takes the outcome of the stop that was on the bus. @warm */
  concludeStop(outcome: number): void {
    const unit = this.stops.unit;
    const stop = this.stops.stop;
    const isAnswered = outcome !== TIMED_OUT;
    outcome = this.stops.conclude(outcome);
    if (outcome === TIMED_OUT) {
      this.waiting.tell(unit, stop, GATEWAY_TARGET_FAILED);
      this.giveUp(unit, this.stops.hopeless(unit));
    } else if (outcome !== PENDING) {
      this.owedAtStart[unit] &= ~stop;
      if (outcome !== OK) this.strengthen(unit, stop);
      else if (this.motors.leases || stop & ZEROS) this.settle(unit, stop, unit > 0);
      // Its partner may be driving it still.
      if (this.context.settings.mixed && this.motors.states.indexOf(DRIVEN) >= 0) this.stops.urge(unit, stop);
      this.waiting.tell(unit, stop, outcome);
    }
    if (this.stops.crowdedOut) this.giveUp(unitOf(this.stops.crowdedOut), addressOf(this.stops.crowdedOut));
    this.stops.crowdedOut = 0;
    if (isAnswered) this.noteHeard(unit);
  }

  /** Call when a unit answers, unless it is known to have answered its last frame too. */
  noteHeard(unit: number): void {
    if (this.bus.units.health[unit] === ALIVE) return;
    const owed = this.owedAtStart[unit];
    this.bus.absent.noteUnit(unit, true);
    if (this.bus.units.noteReply(unit)) this.stops.restart(unit);
    if (owed & ~this.stops.pending[unit]) this.stops.add(unit, owed);
    const ignored = this.stops.noteHeard(unit);
    this.owedAtStart[unit] &= ~ignored;
    for (let stop = 1; stop <= ignored; stop <<= 1) if (stop & ignored) this.strengthen(unit, stop);
  }

  /** The table's STATE of a motor, for the connection with this id. @warm */
  stateOf(unit: number, channel: number, reader: number): number {
    const motor = this.motors.find(unit, channel);
    const state = motor < 0 ? LOCKED : this.motors.states[motor];
    const owner = state && this.motors.owners[motor];
    if (!this.bus.isUp || !this.bus.units.isAnswering(unit)) return NO_CONTROLLER;
    if (state >= STOPPING || (this.stops.count && motorsStoppedBy(this.stops.unheard(unit)) & (1 << channel)))
      return IS_STOPPING;
    if (state >= STARTING) return IS_DRIVEN;
    return !this.context.settings.arming || (owner && owner === reader) ? IS_READY : owner ? IS_TAKEN : IS_LOCKED;
  }

  /** @inline */
  causeOf(unit: number, channel: number): number {
    const motor = this.motors.find(unit, channel);
    return (motor >= 0 && this.motors.causes[motor]) || BY_START;
  }

  private stopAtStart(unit: number): void {
    if (this.owedAtStart[unit]) return;
    this.stops.add(unit, (this.owedAtStart[unit] = this.commands.channels));
    if (this.context.settings.arming) this.context.events.report(BRIDGE_STARTED, unit, this.commands.channels, 0);
  }

  /** Ends the leases that these stops were for. A zero ends none, since its MS is still to come. */
  private settle(unit: number, stops: number, isHeard: boolean): void {
    for (let motor = NONE; (motor = this.motors.next(motor, unit, motorsStoppedBy(stops))) >= 0;) {
      if (this.motors.unitOf(motor) !== unit) continue;
      if (stops & ~ZEROS) this.motors.apply(motor, HEARD, null, 0);
      else if (isHeard) this.motors.motions[motor] = 0;
    }
  }

  /** A refused or ignored stop of a leased motor gives way to the next stronger: SFT to MS, and MS to EX. EX stays. */
  private strengthen(unit: number, stop: number): void {
    let isLeased = false;
    for (let motor = NONE; !(stop & ZEROS) && (motor = this.motors.next(motor, unit, motorsStoppedBy(stop))) >= 0;) {
      const exists = this.motors.hasMoved[motor] || this.motors.bitOf(motor) & this.commands.channels;
      if (exists && this.motors.states[motor] >= STARTING) isLeased = this.context.settings.failsafeAction !== "off";
    }
    this.context.events.report(isLeased && stop !== ESTOP ? STOP_ESCALATED : STOP_REFUSED, unit, stop, 0);
    if (isLeased && stop === ESTOP) return this.stops.keepTrying(unit);
    // A stop that only the bridge wants, and that no lease rests on, must not keep MG waiting for a minute.
    if (isLeased || stop & (ZEROS | this.stops.own[unit])) this.stops.remove(unit, stop);
    if (!isLeased) return this.settle(unit, stop, false);
    stop = stop & SAFETY_STOPS ? stop >> SAFETY_SHIFT : ESTOP;
    this.stops.urge(unit, stop);
    this.stops.add(unit, stop);
    if (stop === ESTOP) this.motion.latch(unit, STOP, 0);
  }

  private giveUp(unit: number, stops: number): void {
    if (!stops) return;
    this.stops.remove(unit, stops);
    this.settle(unit, stops & ~ZEROS, false);
    this.context.events.report(STOP_GIVEN_UP, unit, stops, 0);
  }
}
