import fc from "fast-check";

/** Checks `predicate`, which throws or returns false to fail, on the same generated cases at every run. */
export function forAll(t, arbitraries, predicate, numRuns = 200) {
  // Shrinking a long stream of bytes takes minutes, so the first case that fails is shown as it is.
  t.notThrows(() => fc.assert(fc.property(...arbitraries, predicate), { seed: 20171221, numRuns, endOnFailure: true }));
}
