/** What the vehicle's bridge.json has, as far as its program can tell. */
export const BRIDGE = /** @type {const} */ ({
  controller: { mode: "speed", limits: { CG: 1000 } },
  failsafe: { arming: true },
  table: {
    read: ["STATE:1", "CAUSE:1", "STATE:2", "CAUSE:2", "V:2", "FF", "FM:1", "FM:2"],
    write: ["CG:1", "CG:2"],
  },
});
