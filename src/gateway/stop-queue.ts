import type { ByteOps } from "../protocol/byte-ops.js";
import { Ring } from "../protocol/ring.js";
import type { Connection } from "./connection.js";
import { AT_KIND, AT_VERDICT, AWAITS_STOPS, OK } from "./request.js";

// A stop's record begins as a copy of the request that asked for it, which is all that its reply needs.
// AT_VERDICT means what it does in a request. Making the reply overwrites that part, and the stop may outlive it.
export const AT_STOP_ADDRESS = 12;
export const AT_STOP_VALUE = 14;
export const AT_SCOPE = 18;
export const AT_RETRIES_LEFT = 19;
/** Set once it has had an acknowledgement that may have been another stop's. */
export const AT_DOUBTED = 20;
export const AT_STOP_UNIT = 21;
const RECORD_BYTES = 22;

/** The stops that wait for the bus, and who waits to hear of each. The stops of one request share a ticket. @singleton */
export class StopQueue {
  readonly ring: Ring;
  private readonly waiters: (Connection | null)[] = [];
  /** The request's place in its connection's queue. Without one, the reply goes out straight from here. */
  private readonly slots: (Uint8Array | null)[] = [];

  constructor(
    private readonly bytes: ByteOps,
    capacity: number,
  ) {
    this.ring = new Ring(capacity, RECORD_BYTES);
    while (capacity--) this.waiters[capacity] = this.slots[capacity] = null;
  }

  room(): number {
    return this.ring.capacity - this.ring.size;
  }

  oldest(): Uint8Array {
    return this.ring.records[this.ring.head];
  }

  holds(unit: number, scope: number): boolean {
    for (let nth = 0; nth < this.ring.size; nth++) {
      const record = this.ring.records[this.ring.indexAt(nth)];
      if (record[AT_STOP_UNIT] === unit && record[AT_SCOPE] === scope) return true;
    }
    return false;
  }

  /** Appends a record that starts like `source`. There must be room. */
  push(source: Uint8Array | null, ticket: number, waiter: Connection | null, slot: Uint8Array | null): Uint8Array {
    const index = this.ring.indexAt(this.ring.size);
    const record = this.ring.enqueue(ticket);
    if (source) this.bytes.copy(record, source);
    this.waiters[index] = waiter;
    this.slots[index] = slot;
    return record;
  }

  /** Sends the oldest stop to the back, so that its retry holds up no other. */
  rotate(): void {
    const index = this.ring.head;
    this.ring.dequeue();
    this.push(this.ring.records[index], this.ring.tags[index], this.waiters[index], this.slots[index]);
  }

  finishOldest(outcome: number): void {
    this.report(0, outcome);
    this.ring.dequeue();
  }

  /** Answers every waiter now. The stops themselves stay. */
  reportAll(outcome: number): void {
    for (let nth = 0; nth < this.ring.size; nth++) this.report(nth, outcome);
  }

  /** Nobody waits any longer for the stops of one of a connection's requests or, without a slot, for any of its. */
  forget(connection: Connection, slot: Uint8Array | null): void {
    for (let nth = 0; nth < this.ring.size; nth++) {
      const index = this.ring.indexAt(nth);
      if (this.waiters[index] === connection && (!slot || this.slots[index] === slot)) this.waiters[index] = null;
    }
  }

  /** A request is answered with its last stop, and with the first failure among them. */
  private report(nth: number, outcome: number): void {
    const ring = this.ring;
    const index = ring.indexAt(nth);
    const waiter = this.waiters[index];
    const slot = this.slots[index];
    const verdict = ring.records[index][AT_VERDICT] || outcome;
    if (!waiter) return;
    this.waiters[index] = null;
    while (++nth < ring.size) {
      const later = ring.indexAt(nth);
      if (this.waiters[later] && ring.tags[later] === ring.tags[index]) {
        if (verdict !== OK) ring.records[later][AT_VERDICT] = verdict;
        return;
      }
    }
    if (!slot) return waiter.answer(ring.records[index], verdict);
    slot[AT_KIND] &= ~AWAITS_STOPS;
    if (verdict !== OK) slot[AT_VERDICT] = verdict;
  }
}
