// The scan reads the table's entries in sweeps, whenever nobody else wants the bus.
//
// With `maxAgeMs`, a sweep begins every half of that time while clients read the table. The status page asks for one
// when it wants values, and the next sweep then goes on to the vitals. An entry that fails is not retried, and a client that
// needs it then reads it itself.
import { GATEWAY_TARGET_FAILED, READ_INPUT_REGISTERS } from "../../protocol/modbus.js";
import { type Bus, DEAD, IDLE } from "../bus/bus.js";
import { elapsed } from "../clock.js";
import type { Context } from "../context.js";
import { BLOCKED, OK, TIMED_OUT, unitOf } from "../step.js";
import { isMotorEntry, type Readings } from "./readings.js";

const WANTED_MS = 10000;
/** However often the status page asks, its sweeps leave the bus alone for this long. */
const PAGE_GAP_MS = 500;
const PAGE_AGE_MS = 2000;
/** Entries that fail without a frame cost a board time too, and a stop must not wait behind many. */
const SKIPS_AT_ONCE = 4;

/** @singleton */
export class Scan {
  isSweeping = false;
  /** Whether the status page waits for this sweep. */
  isAwaited = false;
  /** How many sweeps have ended, modulo 256. */
  sweeps = 0;
  /** The entry that is next, or on the bus. */
  private place = 0;
  private readonly periodMs: number;
  private beganAt = 0;
  private endedAt: number;
  /** After a timeout, or each gap between a driver's requests could be filled with another. */
  private isResting = false;
  private missedAt = 0;
  private isWanted = false;
  private wantedAt = 0;
  /** When the page last asked. */
  private hasDrivers = false;
  private wantsVitals = false;

  constructor(
    private readonly context: Context,
    private readonly bus: Bus,
    private readonly readings: Readings,
  ) {
    this.periodMs = (context.settings.maxAgeMs || 0) >> 1;
    this.endedAt = context.timer.now - PAGE_GAP_MS;
  }

  /** Call when a client reads the table, if there is a `maxAgeMs`. @inline */
  noteWanted(): void {
    this.wantedAt = this.context.timer.now;
    if (!this.isWanted) this.begin((this.isWanted = true));
  }

  /** A driver is not held up for a sweep that the scan has lately made anyway: the vitals join its next. @inline */
  sweepOnce(hasDrivers: boolean): void {
    const readings = this.readings;
    this.hasDrivers = hasDrivers;
    this.wantsVitals = true;
    const isRecent =
      readings.isWhole &&
      elapsed(readings.wholeAt, this.context.timer.now) <= PAGE_AGE_MS &&
      elapsed(readings.askedAt[readings.entries.length - 1], this.context.timer.now) <= 2 * PAGE_AGE_MS;
    if (hasDrivers && this.isWanted && isRecent) return;
    this.begin(elapsed(this.endedAt, this.context.timer.now) >= PAGE_GAP_MS);
    this.isAwaited = this.isSweeping;
  }

  /** @inline */
  stop(): void {
    this.isWanted = this.wantsVitals = this.isAwaited = this.isSweeping = this.readings.isClean = false;
  }

  /** Puts the next entry on the bus, passing those that need no frame or can have none. Returns whether it has. @hot */
  send(): boolean {
    for (let skips = 0; this.isSweeping && !this.isResting;) {
      const entry = this.readings.entries[this.place];
      if (skips === SKIPS_AT_ONCE) return (this.context.timer.choresBy(this.context.timer.now), false);
      if (isMotorEntry(entry)) this.advance();
      else {
        const obstacle = this.bus.mayObstruct(unitOf(entry)) ? this.obstacleTo(entry) : OK;
        if (!obstacle) return (this.bus.wire.read(entry), true);
        if (obstacle === BLOCKED) break;
        this.conclude(obstacle);
        skips++;
      }
    }
    return false;
  }

  /** Takes the outcome of the entry that was on the bus. @hot */
  conclude(outcome: number): void {
    if (!outcome) this.readings.keep(this.place, this.bus.wire.frames.value, this.bus.wire.sentAt);
    else this.readings.lose(this.place, outcome < OK ? GATEWAY_TARGET_FAILED : outcome);
    if (outcome === TIMED_OUT) {
      this.isResting = true;
      this.context.timer.choresBy((this.missedAt = this.context.timer.now) + this.bus.restMs);
    }
    this.advance();
  }

  /** Begins a sweep if one is due. */
  expire(): void {
    const timer = this.context.timer;
    if (this.isResting && (!this.bus.isUp || timer.hasWaited(this.missedAt, this.bus.restMs))) this.isResting = false;
    this.readings.forgetOld();
    if (this.isWanted && timer.hasWaited(this.wantedAt, WANTED_MS)) this.isWanted = false;
    this.begin(this.isWanted && !this.isSweeping && timer.hasWaited(this.beganAt, this.periodMs));
    if (!this.bus.isUp && this.bus.wire.state === IDLE) this.send();
  }

  /** Asking after a dead unit costs a timeout, which no driver must pay for the page alone. */
  private obstacleTo(entry: number): number {
    const isForPage = !this.isWanted || this.place >= this.readings.count;
    if (isForPage && this.hasDrivers && this.bus.isUp && this.bus.units.health[unitOf(entry)] >= DEAD)
      return GATEWAY_TARGET_FAILED;
    return this.bus.obstacle(entry, READ_INPUT_REGISTERS);
  }

  private begin(isDue: boolean): void {
    if (!isDue || this.isSweeping || !this.readings.entries.length) return;
    this.isSweeping = true;
    this.beganAt = this.context.timer.now;
    if (!this.bus.isUp) this.context.timer.choresBy(this.beganAt);
  }

  /** @inline */
  private advance(): void {
    if (++this.place >= this.readings.count && (!this.wantsVitals || this.place === this.readings.entries.length))
      this.end();
  }

  private end(): void {
    if (this.place === this.readings.entries.length) this.wantsVitals = false;
    this.place = 0;
    this.sweeps = (this.sweeps + 1) & 0xff;
    this.isSweeping = this.isAwaited = false;
    this.readings.isWhole = this.readings.isClean;
    this.readings.isClean = true;
    this.readings.wholeAt = this.beganAt;
    this.endedAt = this.context.timer.now;
    if (this.isWanted) this.context.timer.choresBy(this.beganAt + this.periodMs);
  }
}
