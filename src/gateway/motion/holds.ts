import { Arena } from "../../protocol/arena.js";
import { elapsed } from "../clock.js";
import type { Context } from "../context.js";

/** Who has lately asked for each motor's MS. A station that holds that button keeps the others from arming. @singleton */
export class Holds {
  // By motor: who last asked and when, and when anyone else last did.
  private readonly pressedBy: Uint8Array;
  private readonly pressedAt: Int32Array;
  private readonly otherPressedAt: Int32Array;

  constructor(private readonly context: Context) {
    const capacity = context.settings.leaseCapacity;
    const arena = new Arena(9 * capacity);
    this.pressedAt = arena.int32s(capacity);
    this.otherPressedAt = arena.int32s(capacity);
    this.pressedBy = arena.bytes(capacity);
  }

  /** @inline */
  clear(motor: number): void {
    this.pressedBy[motor] = 0;
    this.pressedAt[motor] = this.otherPressedAt[motor] = this.context.timer.now - this.context.settings.failsafeMs;
  }

  /** @inline */
  forget(motor: number, id: number): void {
    if (this.pressedBy[motor] === id) this.pressedBy[motor] = 0;
  }

  /** @inline */
  press(motor: number, id: number): void {
    if (this.pressedBy[motor] !== id) this.otherPressedAt[motor] = this.pressedAt[motor];
    this.pressedBy[motor] = id;
    this.pressedAt[motor] = this.context.timer.now;
  }

  isHeldAgainst(motor: number, id: number): boolean {
    if (motor < 0) return false;
    const at = this.pressedBy[motor] === id ? this.otherPressedAt[motor] : this.pressedAt[motor];
    return elapsed(at, this.context.timer.now) < this.context.settings.failsafeMs;
  }
}
