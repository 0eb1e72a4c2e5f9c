import type { Connection } from "./connection.js";

/**
 * The connections that wait for the bus, in order. One leaves when it is served and joins again at the back,
 * while one that has to be passed over keeps its place, so none can starve.
 * @singleton
 */
export class Turns {
  first: Connection | null = null;
  private last: Connection | null = null;

  /** @hot */
  join(connection: Connection): void {
    connection.behind = null;
    if (this.first) this.last!.behind = connection;
    else this.first = connection;
    this.last = connection;
  }

  /** Does nothing if `connection` is not in line. @hot */
  leave(connection: Connection): void {
    let ahead = null;
    let current = this.first;
    while (current && current !== connection) current = (ahead = current).behind;
    if (!current) return;
    if (ahead) ahead.behind = current.behind;
    else this.first = current.behind;
    if (this.last === current) this.last = ahead;
  }
}
