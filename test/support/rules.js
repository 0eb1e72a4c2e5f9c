import test from "ava";
import { startBundle, startCore } from "./bridges.js";
import { Rig } from "./gateway-rig.js";

/** Runs `check` for each of `cases`, and names the one that fails. */
export function forEach(t, cases, check) {
  for (const one of cases) {
    try {
      check(one);
    } catch (error) {
      t.log("in this case:", one);
      throw error;
    }
  }
}

/** A test that runs on the source and on the bundle. `open(sections, options)` gives it a new Rig. */
export function rule(title, check) {
  const on = (start) => (t) => check(t, (sections, options) => new Rig(sections, { ...options, start }));
  test(title, on(startCore));
  test(`${title} (bundle)`, on(startBundle));
}
