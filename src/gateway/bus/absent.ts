import { elapsed } from "../clock.js";
import type { Context } from "../context.js";
import { ADDRESS_ABSENT, ADDRESS_BACK } from "../events.js";
import { addressOf } from "../step.js";

const CAPACITY = 32;
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 10000;
/** One that nobody has asked for in this time is forgotten, so that it slows no other request. */
const FORGET_MS = 60000;

// An address's state.
const MISSED = 1;
/** Its unit has answered something else since. */
const SINGLED_OUT = 2;
/** From here it goes up with each try, which doubles the wait. */
const ABSENT = 3;
const LONG_ABSENT = ABSENT + 4;

/** @inline */
export function keyOf(entry: number, functionCode: number): number {
  return (functionCode << 24) | entry;
}

/** @inline */
function unitOfKey(key: number): number {
  return (key >> 16) & 0xff;
}

/** The addresses that a unit meets with silence while it answers others. @singleton */
export class Absent {
  count = 0;
  /** 0 for a free place. */
  private readonly keys = new Int32Array(CAPACITY);
  private readonly states = new Uint8Array(CAPACITY);
  private readonly missedAt = new Int32Array(CAPACITY);
  /** With no place free, they are reused in turn. */
  private reused = 0;

  constructor(private readonly context: Context) {}

  /** 0 for an address that is not absent. Otherwise negative if a try is due, and positive until then. */
  standingOf(key: number): number {
    const place = this.keys.indexOf(key);
    if (place < 0 || this.states[place] < ABSENT) return 0;
    const waitMs = Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS << (this.states[place] - ABSENT));
    return elapsed(this.missedAt[place], this.context.timer.now) < waitMs ? 1 : -1;
  }

  noteTimeout(key: number): void {
    let place = this.keys.indexOf(key);
    if (place < 0) {
      place = this.count < CAPACITY ? this.keys.indexOf(0) : (this.reused = (this.reused + 1) % CAPACITY);
      if (!this.keys[place]) this.count++;
      this.keys[place] = key;
      this.states[place] = MISSED;
    } else if (this.states[place] >= SINGLED_OUT && this.states[place] < LONG_ABSENT && ++this.states[place] === ABSENT)
      this.context.events.report(ADDRESS_ABSENT, unitOfKey(key), addressOf(key), 0);
    this.missedAt[place] = this.context.timer.now;
  }

  noteReply(key: number): void {
    const place = this.keys.indexOf(key);
    if (place < 0) return;
    if (this.states[place] >= ABSENT) this.context.events.report(ADDRESS_BACK, unitOfKey(key), addressOf(key), 0);
    this.free(place);
  }

  /** Call when a unit answers after a timeout, and when it dies. */
  noteUnit(unit: number, isAlive: boolean): void {
    for (let place = 0, left = this.count; left; place++) {
      if (!this.keys[place]) continue;
      left--;
      if (unitOfKey(this.keys[place]) !== unit) continue;
      if (!isAlive) this.free(place);
      else if (this.states[place] === MISSED) this.states[place] = SINGLED_OUT;
    }
  }

  expire(): void {
    for (let place = 0, left = this.count; left; place++) {
      if (!this.keys[place]) continue;
      left--;
      if (this.context.timer.hasWaited(this.missedAt[place], FORGET_MS)) this.free(place);
    }
  }

  private free(place: number): void {
    this.keys[place] = 0;
    this.count--;
  }
}
