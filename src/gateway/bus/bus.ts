// The serial line, and what the bridge has learnt about the units on it.
import {
  AT_ADDRESS,
  AT_FUNCTION,
  GATEWAY_PATH_UNAVAILABLE,
  GATEWAY_TARGET_FAILED,
  getWord,
} from "../../protocol/modbus.js";
import type { Context } from "../context.js";
import { BLOCKED, entryOf, NONE, OK, RISKY, unitOf } from "../step.js";
import { Absent, keyOf } from "./absent.js";
import { Faults } from "./faults.js";
import { Guards } from "./guards.js";
import { ALIVE, DEAD, SUSPECT, Units } from "./units.js";
import { Wire } from "./wire.js";

export { ALIVE, DEAD, ON_TRIAL, SUSPECT } from "./units.js";
export { IDLE } from "./wire.js";

// How likely a frame is to time out.
/** Its unit answered its last. */
export const NO_RISK = 0;
export const USUAL_RISK = 1;
/** Its address is absent, or its unit is silent. */
export const HIGH_RISK = 2;

/** After a frame that was likely to time out has, the others get this many times as long. */
const REST_FACTOR = 3;

/** @singleton */
export class Bus {
  readonly wire: Wire;
  readonly guards: Guards;
  readonly units: Units;
  readonly absent: Absent;
  readonly faults: Faults;
  /** From the start of a request to the last moment at which its reply is reckoned with. */
  readonly latestReplyMs: number;
  readonly restMs: number;
  /** Whether the serial port is there. */
  isUp = true;
  /** The most that the next frame may have. */
  allowedRisk = USUAL_RISK;

  /** ALIVE while a unit that answers has nothing else in its way, and otherwise what no unit has. */
  private calmHealth = ALIVE;

  constructor(private readonly context: Context) {
    this.guards = new Guards(context);
    this.wire = new Wire(context, this.guards);
    this.units = new Units(context);
    this.absent = new Absent(context);
    this.faults = new Faults(context, this.wire);
    this.restMs = context.settings.triesAll ? 0 : REST_FACTOR * this.wire.replyMs;
    this.latestReplyMs = this.wire.replyMs + context.settings.guardMs;
  }

  /** A quick test, without which there is no `obstacle`. @inline */
  mayObstruct(unit: number): boolean {
    return this.units.health[unit] !== this.calmHealth;
  }

  /** Call with false when anything may stand in a frame's way, and with true when that may be over. @inline */
  review(mayBeCalm: boolean): void {
    this.calmHealth = mayBeCalm && this.isUp && !this.guards.count && !this.absent.count ? ALIVE : NONE;
  }

  /** OK if a frame may be sent, BLOCKED or RISKY if it has to wait, or else the exception that it gets. */
  obstacle(entry: number, functionCode: number): number {
    const unit = unitOf(entry);
    const key = keyOf(entry, functionCode);
    if (!this.isUp) return GATEWAY_PATH_UNAVAILABLE;
    if (this.units.health[unit] >= DEAD && !this.context.settings.triesAll) {
      this.units.demand(unit);
      return GATEWAY_TARGET_FAILED;
    }
    if (this.absent.count && this.absent.standingOf(key) > 0 && !this.context.settings.triesAll)
      return GATEWAY_TARGET_FAILED;
    if (this.guards.count && this.guards.covers(unit, functionCode)) return BLOCKED;
    return this.riskOf(unit, key) > this.allowedRisk ? RISKY : OK;
  }

  riskOf(unit: number, key: number): number {
    const health = this.units.health[unit];
    if (health >= SUSPECT || (health && !this.units.wasHeard[unit])) return HIGH_RISK;
    return this.absent.count && this.absent.standingOf(key) ? HIGH_RISK : health === ALIVE ? NO_RISK : USUAL_RISK;
  }

  /** The unit and the address of the last frame. */
  sentEntry(): number {
    return entryOf(this.wire.unit, getWord(this.wire.sent, AT_ADDRESS));
  }

  /** @inline */
  sentKey(): number {
    return keyOf(this.sentEntry(), this.wire.sent[AT_FUNCTION]);
  }

  /** @inline */
  expire(): void {
    this.guards.expire();
    this.absent.expire();
    this.units.expire();
  }
}
