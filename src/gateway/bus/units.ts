import { Ring } from "../../protocol/ring.js";
import type { Context } from "../context.js";
import { UNIT_BACK, UNIT_DEAD } from "../events.js";

// A unit's health is 0 until it is first asked. It goes up with each unanswered request, as far as SUSPECT or ON_TRIAL.
export const ALIVE = 1;
const MISSED_ONCE = 2;
const MISSED_TWICE = 3;
/** The bridge is about to read its FF. */
export const SUSPECT = 4;
/** A passthrough unit whose next request decides whether it is dead. */
export const ON_TRIAL = 5;
export const DEAD = 6;
const DEAD_AND_WANTED = 7;

/** Which units answer, and when to ask after those that do not. @singleton */
export class Units {
  /** By unit id. */
  readonly health = new Uint8Array(256);
  /** 1 for each unit that has ever answered. */
  readonly wasHeard = new Uint8Array(256);
  /** False while it is known that no probe is due. */
  mayNeedProbe = false;
  /** Dead units take turns, one each `probeMs`. */
  private readonly wanted: Ring;
  private probedAt = 0;

  constructor(private readonly context: Context) {
    // As many units as could have a motor each.
    this.wanted = new Ring(context.settings.leaseCapacity, 0);
    // A broadcast cannot time out.
    this.health[0] = ALIVE;
    this.wasHeard[0] = 1;
  }

  /** @inline */
  isAnswering(unit: number): boolean {
    return this.wasHeard[unit] > 0 && this.health[unit] < DEAD;
  }

  /** Any valid reply counts, an exception too. Returns whether the unit was dead. */
  noteReply(unit: number): boolean {
    const wasDead = this.health[unit] >= DEAD;
    this.health[unit] = ALIVE;
    this.wasHeard[unit] = 1;
    if (!wasDead) return false;
    // Units that come back together, as after a power cut, need not wait for each other.
    this.probedAt = this.context.timer.now - this.context.settings.probeMs;
    this.expire();
    this.context.events.report(UNIT_BACK, unit, 0, 0);
    return true;
  }

  /** `weight` is how many unanswered requests the timeout counts for. Returns whether the unit has died of it. */
  noteMiss(unit: number, weight: number, isProbe: boolean): boolean {
    const health = this.health[unit];
    if (isProbe || health === ON_TRIAL) {
      this.probedAt = this.context.timer.now;
      if (health >= DEAD) return false;
      this.health[unit] = DEAD;
      this.context.events.report(UNIT_DEAD, unit, 0, 0);
      return true;
    }
    if (health >= SUSPECT) return false;
    if ((this.health[unit] = Math.max(MISSED_ONCE, (health || ALIVE) + weight)) <= MISSED_TWICE) return false;
    this.health[unit] = this.hasFaultFlags(unit) ? SUSPECT : ON_TRIAL;
    this.mayNeedProbe = true;
    return false;
  }

  /** Notes that somebody wants a unit that is dead, or has never answered. */
  demand(unit: number): void {
    if (!this.wasHeard[unit] && this.health[unit] < SUSPECT) this.health[unit] = SUSPECT;
    else if (this.health[unit] !== DEAD || this.wanted.size === this.wanted.capacity) return;
    else {
      this.health[unit] = DEAD_AND_WANTED;
      this.wanted.enqueue(unit);
    }
    this.mayNeedProbe = true;
    this.context.timer.choresBy(this.context.timer.now);
  }

  /** Has the probes looked at again. @inline */
  expire(): void {
    if (this.wanted.size) this.mayNeedProbe = true;
  }

  /** A unit that has to show that it is not dead, or 0. */
  suspect(): number {
    return Math.max(0, this.health.indexOf(SUSPECT));
  }

  /** A suspect, or else the dead unit whose turn has come, or 0. */
  takeDue(): number {
    const wanted = this.wanted;
    if (this.suspect()) return this.suspect();
    while (wanted.size && this.health[wanted.oldestTag()] !== DEAD_AND_WANTED) wanted.dequeue();
    this.mayNeedProbe = wanted.size > 0 && this.context.timer.hasWaited(this.probedAt, this.context.settings.probeMs);
    if (!this.mayNeedProbe) return 0;
    const unit = wanted.oldestTag();
    wanted.dequeue();
    this.probedAt = this.context.timer.now;
    // For another maker's device, a request stands in for the probe.
    this.health[unit] = this.hasFaultFlags(unit) ? DEAD : ON_TRIAL;
    return this.health[unit] === DEAD ? unit : 0;
  }

  /** @inline */
  private hasFaultFlags(unit: number): boolean {
    return this.context.settings.passthrough.indexOf(unit) < 0;
  }
}
