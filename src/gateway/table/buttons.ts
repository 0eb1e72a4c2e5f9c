import type { Connection } from "../clients/clients.js";
import type { Context } from "../context.js";

// What a value means for a button.
export const UNCHANGED = 0;
export const PRESSED = 1;
/** It is down, and this connection has not been seen to let go of it. */
export const HELD = 2;

/** With arming, what each connection last wrote to each entry of `table.write` that is not harmless to repeat. @singleton */
export class Buttons {
  private readonly values: Int32Array;
  private readonly areKnown: Uint8Array;

  constructor(
    context: Context,
    private readonly places: number,
  ) {
    // Ids count from 1, and there are two connections besides the clients'.
    const size = context.settings.arming ? places * (context.settings.maxClients + 3) : 0;
    this.values = new Int32Array(size);
    this.areKnown = new Uint8Array(size);
  }

  /** @inline */
  write(connection: Connection, place: number, value: number): number {
    const at = connection.id * this.places + place;
    if (value && !this.areKnown[at]) return HELD;
    const isPress = value && value !== this.values[at];
    this.areKnown[at] = 1;
    this.values[at] = value;
    return isPress ? PRESSED : UNCHANGED;
  }

  /** As `write` with 0. @inline */
  letGo(connection: Connection, place: number): void {
    const at = connection.id * this.places + place;
    this.areKnown[at] = 1;
    this.values[at] = 0;
  }

  /** After a press that has failed, it must be let go, unless it has been since. @inline */
  noteFailed(connection: Connection, place: number, value: number): void {
    const at = connection.id * this.places + place;
    if (this.values[at] === value) this.areKnown[at] = 0;
  }

  /** @inline */
  forget(connection: Connection): void {
    this.areKnown.fill(0, connection.id * this.places, (connection.id + 1) * this.places);
  }
}
