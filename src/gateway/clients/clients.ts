// The connections: their buffers, their turns on the bus, and who has to make room for a newcomer.
import type { Framing } from "../../protocol/framer.js";
import { elapsed } from "../clock.js";
import type { Context } from "../context.js";
import { CONNECTIONS, EVICTIONS } from "../counters.js";
import { CLIENT_EVICTED, CLIENT_REFUSED } from "../events.js";
import type { Peer } from "../platform.js";
import { BOARD_QUEUE_LENGTH, GUEST_QUEUE_LENGTH } from "../settings.js";
import { Connection } from "./connection.js";
import { Turns } from "./turns.js";

export type { Connection } from "./connection.js";

/** What a connection is involved in beyond its socket. */
export interface Commitments {
  holdsLease(connection: Connection): boolean;
  /** Drops its waiting requests. Its stops still go, and its leases run on. */
  forsake(connection: Connection): void;
}

/** A guest may only stop, and only for this long. */
const GUEST_MS = 1000;
const MAX_SERIAL = 0xffff;

/** @singleton */
export class Clients {
  /** The clients', then the guest's, and then any of the bridge's own. */
  readonly connections: Connection[] = [];
  /** For a newcomer, when drivers hold every place. */
  readonly guest: Connection;
  readonly turns = new Turns();
  /** False while it is known that no connection `isDriver`. */
  haveDrivers = false;
  private guestCameAt = 0;
  private lastSerial = 0;

  constructor(
    private readonly context: Context,
    private readonly commitments: Commitments,
    private readonly frameBytes: number,
    private readonly requestBytes: number,
    private readonly steps: number,
  ) {
    for (let i = 0; i < context.settings.maxClients; i++) this.add(context.settings.queueLength || BOARD_QUEUE_LENGTH);
    this.guest = this.add(GUEST_QUEUE_LENGTH);
  }

  add(queueLength: number): Connection {
    const id = this.connections.length + 1;
    this.connections.push(
      new Connection(this.context, id, queueLength, this.frameBytes, this.requestBytes, this.steps),
    );
    return this.connections[id - 1];
  }

  open(peer: Peer, framing: Framing): Connection | null {
    const now = this.context.timer.now;
    const guest = this.guest;
    const connection = this.leastMissed() || guest;
    if (connection === guest) {
      this.context.events.report(CLIENT_REFUSED, 0, 0, 0);
      // One that has had its say must not keep out the next, which may bring an emergency stop.
      if (guest.peer && (!guest.hasSentFrame || guest.queue.size)) return null;
      this.close(guest);
      this.context.timer.choresBy((this.guestCameAt = now) + GUEST_MS);
    } else if (connection.peer) this.evict(connection);
    connection.peer = peer;
    connection.serial = this.lastSerial = (this.lastSerial % MAX_SERIAL) + 1;
    connection.activeAt = now;
    connection.delayedAt = now - 1;
    connection.missedAt = now - this.context.settings.failsafeMs;
    connection.hasSentFrame = connection.isEnding = connection.isDriver = false;
    connection.framer.restart(framing);
    this.context.counters[CONNECTIONS]++;
    if (this.context.settings.idleMs) this.context.timer.choresBy(now + this.context.settings.idleMs);
    return connection;
  }

  /** Frees a connection whose socket has gone. */
  release(connection: Connection): void {
    connection.peer = null;
    this.commitments.forsake(connection);
  }

  close(connection: Connection): void {
    const peer = connection.peer;
    if (!peer) return;
    this.release(connection);
    peer.close();
  }

  closeAll(): void {
    for (let i = 0; i < this.guest.id; i++) this.close(this.connections[i]);
  }

  /** Closes the idle clients and the guest whose time is up, and sees who still drives. One that awaits a reply is not idle. */
  expire(): void {
    const timer = this.context.timer;
    const idleMs = this.context.settings.idleMs;
    const mayHaveDrivers = this.haveDrivers;
    this.haveDrivers = false;
    if (this.guest.peer && timer.hasWaited(this.guestCameAt, GUEST_MS)) {
      this.guest.isEnding = true;
      if (!this.guest.queue.size) this.close(this.guest);
    }
    for (let i = 0; (idleMs || mayHaveDrivers) && i < this.context.settings.maxClients; i++) {
      const connection = this.connections[i];
      if (connection.isDriver && (connection.queue.size || this.commitments.holdsLease(connection)))
        this.haveDrivers = true;
      else connection.isDriver = false;
      if (!idleMs || !connection.peer || !timer.hasWaited(connection.activeAt, idleMs)) continue;
      if (connection.queue.size || connection.peer.isFavoured) timer.choresBy(timer.now + idleMs);
      else this.evict(connection);
    }
  }

  private evict(connection: Connection): void {
    this.context.counters[EVICTIONS]++;
    this.context.events.report(CLIENT_EVICTED, 0, 0, connection.serial);
    this.close(connection);
  }

  /** A free connection; or else one whose client has left; or else the longest idle of those that lose least. */
  private leastMissed(): Connection | null {
    const now = this.context.timer.now;
    let chosen = null;
    let leastLoss = 0;
    for (let i = 0; i < this.context.settings.maxClients; i++) {
      const connection = this.connections[i];
      if (!connection.peer) return connection;
      const isWatched = this.context.settings.failsafeAction !== "off" && this.commitments.holdsLease(connection);
      if (isWatched && !connection.isEnding) continue;
      const loss = connection.isEnding ? 0 : connection.peer.isFavoured ? 3 : connection.queue.size ? 2 : 1;
      const isIdler = chosen && elapsed(connection.activeAt, now) > elapsed(chosen.activeAt, now);
      if (chosen && (loss > leastLoss || (loss === leastLoss && !isIdler))) continue;
      chosen = connection;
      leastLoss = loss;
    }
    return chosen;
  }
}
