// On a bridge that arms in position mode, MS arms the connection that sends it. One that the program did not ask for
// must not, so motion that follows it takes a new connection, to which no arming passes.
import { channelsMovedBy, isMotorStop, motorOf, motorOn, type Request } from "./request.js";

/** What one connection has sent. */
export class ReflexStops {
  /** The motors whose latest MS was the client's own. */
  private readonly motors = new Set<string>();
  private hasSentStop = false;
  /** Motion was taken before any MS, so this is no such bridge. */
  private isHarmless = false;

  constructor(private readonly isMixed: boolean) {}

  noteSent(request: Request, isAsked: boolean): void {
    if (!isMotorStop(request)) return;
    this.hasSentStop = true;
    for (const channel of channelsMovedBy(request.command!.raw, this.isMixed)) {
      this.motors[isAsked ? "delete" : "add"](motorOn(request.unit, channel));
    }
  }

  noteAcknowledged(request: Request): void {
    if (motorOf(request) && !this.hasSentStop) this.isHarmless = true;
  }

  mayHaveArmed(request: Request): boolean {
    const motor = motorOf(request);
    return !this.isHarmless && motor !== undefined && this.motors.has(motor);
  }
}
