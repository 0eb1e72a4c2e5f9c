import { Arena } from "./arena.js";

/** A first-in first-out ring of equal-sized byte records, each with an integer tag. With records of 0 bytes it holds tags alone. */
export class Ring {
  /** Views into one buffer, made once, since making a view allocates. */
  readonly records: Uint8Array[] = [];
  readonly tags: Int32Array;
  head = 0;
  size = 0;

  constructor(
    readonly capacity: number,
    recordBytes: number,
  ) {
    const arena = new Arena(capacity * (4 + recordBytes));
    this.tags = arena.int32s(capacity);
    for (let i = 0; recordBytes && i < capacity; i++) this.records.push(arena.bytes(recordBytes));
  }

  /** The index, in `records` and `tags`, of the nth oldest record. @inline */
  indexAt(nth: number): number {
    return (this.head + nth) % this.capacity;
  }

  /** The nth oldest record. @inline */
  at(nth: number): Uint8Array {
    return this.records[this.indexAt(nth)];
  }

  /** @inline */
  tagAt(nth: number): number {
    return this.tags[this.indexAt(nth)];
  }

  /** How many are older than one of its records. Espruino would compare the records themselves by their content. @warm */
  placeOf(record: Uint8Array): number {
    let nth = 0;
    while (nth < this.size && this.at(nth).byteOffset !== record.byteOffset) nth++;
    return nth;
  }

  /** @inline */
  oldest(): Uint8Array {
    return this.records[this.head];
  }

  /** @inline */
  oldestTag(): number {
    return this.tags[this.head];
  }

  /** Makes the nth oldest record the oldest, and keeps the order of the rest. */
  moveToFront(nth: number): void {
    const record = this.at(nth);
    const tag = this.tagAt(nth);
    for (; nth; nth--) {
      this.records[this.indexAt(nth)] = this.at(nth - 1);
      this.tags[this.indexAt(nth)] = this.tagAt(nth - 1);
    }
    this.records[this.head] = record;
    this.tags[this.head] = tag;
  }

  /** Appends a record and returns it for the caller to fill. The ring must not be full. @inline */
  enqueue(tag: number): Uint8Array {
    const index = (this.head + this.size++) % this.capacity;
    this.tags[index] = tag;
    return this.records[index];
  }

  /** Removes the oldest record. Its bytes stay readable until the next `enqueue`. @inline */
  dequeue(): void {
    this.head = (this.head + 1) % this.capacity;
    this.size--;
  }
}
