// On a bridge that arms in position mode, MS arms the connection that sends it. One that the program did not ask for
// must not, so motion that follows it takes a new connection, to which no arming passes.
import { channelsMovedBy, type Request, unitOf } from "./request.js";

/** What one connection has sent. */
export class ReflexStops {
  /** The motors whose latest MS was the client's own. */
  private readonly motors = new Set<string>();
  private hasSentStop = false;
  /** Motion was taken before any MS, so this is no such bridge. */
  private isHarmless = false;

  constructor(private readonly isMixed: boolean) {}

  noteSent({ stops }: Request, isAsked: boolean): void {
    for (const { unit, raw } of stops.filter(({ register }) => register.name === "MS")) {
      this.hasSentStop = true;
      for (const channel of channelsMovedBy(raw, this.isMixed))
        this.motors[isAsked ? "delete" : "add"](`${unit}/${channel}`);
    }
  }

  /** The reply to a block for the table proves nothing: it may stand in for a refusal. */
  noteAcknowledged(request: Request): void {
    const [move] = request.moves;
    if (move?.unit === unitOf(request) && move.index > 0 && !this.hasSentStop) this.isHarmless = true;
  }

  mayHaveArmed({ moves }: Request): boolean {
    return !this.isHarmless && moves.some(({ unit, index }) => this.motors.has(`${unit}/${index}`));
  }
}
