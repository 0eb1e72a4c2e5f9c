// The simulation can fail: each rule is broken once, from outside the core, and its own check has to catch that.
import test from "ava";
import { MOTION, RELEASE, REPEATABLE, STOP } from "../../src/gateway/settings.ts";
import { CLOCK_PERIOD_MS, startCore } from "../support/bridges.js";
import { CG, EX, MG, MS, PR, QUERY } from "../support/frames.js";
import { Violation } from "./violation.js";
import { simulate } from "./world.js";

const SEEDS = 40;

/** The gateway is given other settings than the checks are. */
const lie = (change) => (sections, options) =>
  startCore(sections, { ...options, settings: { ...options.settings, ...change(options.settings) } });

const flipTrait = (address, trait) =>
  lie(({ commandTraits }) => ({
    commandTraits: commandTraits.with(address >> 5, commandTraits[address >> 5] ^ trait),
  }));

/** Some of the gateway's methods are replaced. */
const wrap = (replace) => (sections, options) => {
  const bridge = startCore(sections, options);
  return { ...bridge, ...replace(bridge) };
};

/** The 100th reply goes through `tamper`, which gives the replies to send in its place. */
const tamperWithReply = (tamper) =>
  wrap((bridge) => {
    let count = 0;
    const receiver = (peer) => (bytes) => (++count === 100 ? tamper(bytes) : [bytes]).forEach(peer.receive);
    return { connect: (framing, peer) => bridge.connect(framing, { ...peer, receive: receiver(peer) }) };
  });

function delayMotorStops(sections, options) {
  const send = options.onTransmit;
  const onTransmit = (text) => (text.startsWith("1001C0", 3) ? bridge.timeline.after(1, () => send(text)) : send(text));
  const bridge = startCore(sections, { ...options, onTransmit });
  return bridge;
}

const SABOTAGE = [
  ["a reply is lost", /one reply: none came/, tamperWithReply(() => [])],
  ["a reply is sent twice", /one reply: .* answers no request/, tamperWithReply((bytes) => [bytes, bytes])],
  ["there is no guard after a timeout", /own data: ..0[34]04/, lie(() => ({ guardMs: 0 }))],
  ["the table's entries are mixed up", /own data: F704/, lie((s) => ({ tableReads: s.tableReads.toReversed() }))],
  ["a relative move is retried", /at most once: .\/PR/, flipTrait(PR, REPEATABLE)],
  [
    "a query that clears is retried",
    /at most once: .\/CR/,
    lie((s) => ({ repeatableQueries: [...s.repeatableQueries, QUERY.CR >> 5] })),
  ],
  ["EX waits its turn", /stop first: .\/EX.* had to wait/, flipTrait(EX, STOP)],
  ["MS waits its turn", /stop first: .\/MS.* had to wait/, flipTrait(MS, STOP)],
  ["MS is a millisecond late", /waited on an idle bus/, delayMotorStops],
  ["a stop does not cancel motion", /overtaken: .\/CG/, flipTrait(CG, MOTION)],
  ["EX does not cancel MG", /overtaken: .\/MG/, flipTrait(MG, RELEASE)],
  ["stale motion is sent", /fresh motion/, lie((s) => ({ maxWaitMs: 2 * s.maxWaitMs }))],
  ["the fail-safe is 5 ms late", /fail-safe: .* due at/, lie((s) => ({ failsafeMs: s.failsafeMs + 5 }))],
  ["the fail-safe is off", /fail-safe: /, lie(() => ({ failsafeAction: "off" }))],
  ["losing the network stops nothing", /fail-safe: /, wrap(() => ({ abandon() {} }))],
  ["a client's slot is lost", /all free: .* clients/, lie((s) => ({ maxClients: s.maxClients - 1 }))],
  ["a stop's slot is lost", /all free: .* stops/, lie((s) => ({ stopCapacity: s.stopCapacity - 1 }))],
  ["a lease's slot is lost", /all free: .* leases/, lie((s) => ({ leaseCapacity: s.leaseCapacity - 1 }))],
  [
    "the clock's wrap is taken for a jump",
    /counters: uptime/,
    (sections, options) => startCore(sections, { ...options, clockMask: CLOCK_PERIOD_MS / 2 - 1 }),
  ],
  [
    "a counter sticks at its end",
    /counters: requests/,
    wrap((bridge) => ({ counters: () => ({ ...bridge.counters(), requests: 2 ** 32 - 1 }) })),
  ],
];

for (const [what, symptom, start] of SABOTAGE) {
  test(`it is caught when ${what}`, (t) => {
    // One fault can break several rules, and a run ends at the first.
    for (let seed = 1; seed <= SEEDS; seed++) {
      try {
        simulate(seed, start);
      } catch (error) {
        if (!(error instanceof Violation)) throw error;
        if (symptom.test(error.message.split("\n")[0])) return t.true(error.message.startsWith(`seed ${seed},`));
      }
    }
    t.fail(`no run failed with ${symptom}`);
  });
}
