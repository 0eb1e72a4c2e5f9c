import { deepStrictEqual } from "node:assert";
import test from "ava";
import fc from "fast-check";
import { Ring } from "../../src/protocol/ring.ts";
import { forAll } from "../support/property.js";

const RECORD_BYTES = 3;

const contentsOf = (ring) =>
  Array.from({ length: ring.size }, (_, nth) => ring.indexAt(nth)).map((i) => [ring.tags[i], ...ring.records[i]]);

test("a ring holds what a list would, however often it wraps", (t) => {
  const steps = fc.array(fc.option(fc.integer(), { freq: 2 }), { maxLength: 60, size: "max" });
  forAll(t, [fc.integer({ min: 1, max: 9 }), steps], (capacity, tags) => {
    const ring = new Ring(capacity, RECORD_BYTES);
    const list = [];
    for (const tag of tags) {
      if (tag !== null && list.length < capacity) {
        ring.enqueue(tag).fill(tag);
        list.push([tag, ...Array(RECORD_BYTES).fill(tag & 0xff)]);
      } else if (list.length) {
        ring.dequeue();
        list.shift();
      }
      deepStrictEqual(contentsOf(ring), list);
    }
  });
});

test("a record can still be read after it has left, and its place is then used again", (t) => {
  const ring = new Ring(1, RECORD_BYTES);
  const record = ring.enqueue(0).fill(7);
  ring.dequeue();
  t.deepEqual([...record], [7, 7, 7]);
  t.is(ring.enqueue(0), record);
});
