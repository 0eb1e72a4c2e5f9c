import type { Connection } from "../clients/clients.js";
import { BLOCKED, RISKY } from "../step.js";

// In place of an obstacle.
/** The turn is for a stop that the connection repeats or waits behind, and `Stops` has chosen that. */
export const STOP_SENT = -6;
/** Steps have ended without a frame. */
export const NOTHING_LEFT = -7;

/** The request that last had a turn, and so the one on the bus, and what the scheduler needs to know of it. @singleton */
export class Turn {
  connection!: Connection;
  request!: Uint8Array;
  /** While this is set, the only steps that go are first tries of motion for motors that are known to be there. */
  wantsSetpoints = false;
  /** Whether a step has been passed over for its risk, and whether one has for a guard. */
  hasRisky = false;
  isGuarded = false;
  /** The connection whose write has just been acknowledged, if that request has motion left. */
  partner: Connection | null = null;
  /** Whether the frame on the bus is MG. */
  isReleasing = false;

  noteObstacle(obstacle: number): number {
    if (obstacle === RISKY && !this.wantsSetpoints) this.hasRisky = this.connection.hasRisky = true;
    if (obstacle === BLOCKED) this.isGuarded = true;
    return obstacle;
  }
}
