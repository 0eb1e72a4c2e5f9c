// Sabotages of replies, repeats, refusals and room. sabotage.test.js has their form.
import { REPEATABLE } from "../../../src/gateway/settings.ts";
import { CLOCK_PERIOD_MS, startCore } from "../../support/bridges.js";
import { PR, QUERY } from "../../support/frames.js";
import { isLossy, isPlain, sendsBlocks } from "./shared.js";
import { flipTrait, intercept, lie, rewriteReplies, swallow, tamperWithReply, wrap } from "./wrappers.js";

/** Less than a transaction takes. */
const BURST_GAP_MS = 4;

/** Of the values that a unit gives in a burst, only the first is heard. */
const takeFirstOfBurst = wrap((bridge) => {
  const heardAt = {};
  return {
    receiveSerial(text) {
      const [unit, { now }] = [/^:(0.)04.*\n/s.exec(text)?.[1], bridge.timeline];
      if (!unit || !(now - heardAt[unit] < BURST_GAP_MS)) bridge.receiveSerial(text);
      heardAt[unit] = now;
    },
  };
});

/** A copy gets an id of its own. */
const takeCopies = intercept(({ pass, slip }) => {
  const ids = new Set();
  return { onRequest: (id, message) => (ids.has(id) ? slip(message) : pass(id, message), ids.add(id)) };
});

const refuseExtraClient = wrap((bridge, { settings }) => {
  let open = 0;
  return {
    connect(framing, peer) {
      if (open === settings.maxClients) return null;
      const socket = bridge.connect(framing, { ...peer, close: () => (open--, peer.close()) });
      open++;
      return { ...socket, reset: () => (open--, socket.reset()) };
    },
  };
});

const isException = (message, code) => message[1] & 0x80 && message[2] === code;
const sayLocked = rewriteReplies((message) => (isException(message, 6) ? message.with(2, 4) : message));
const overflow = rewriteReplies((message) =>
  message[3] === 0x7f && message[4] === 0xff ? message.with(3, 0xff) : message,
);

/** The vehicle's block, when its first value has failed. */
const isBlind = (message) => message[1] === 4 && message[2] === 24 && !message.slice(3, 7).some(Boolean);
const failWholeRead = rewriteReplies((message) => (isBlind(message) ? [message[0], 0x84, 0x0b] : message));

const withClock = (clockMask) => (sections, options) => startCore(sections, { ...options, clockMask });
const stickCounter = wrap((bridge) => ({ counters: () => ({ ...bridge.counters(), requests: 2 ** 32 - 1 }) }));

// prettier-ignore
export const REQUEST_SABOTAGES = [
  // 1. No wrong value.
  ["a reply is lost", /one reply: none came/, tamperWithReply(100, () => [])],
  ["a reply is sent twice", /one reply: .* answers no request/, tamperWithReply(100, (bytes) => [bytes, bytes])],
  ["there is no guard after a timeout", /own data: /, lie(() => ({ guardMs: 0 })), isLossy],
  ["the first reply of a burst counts", /own data: ..0[34]/, takeFirstOfBurst,
    (s) => s.faultNames.length === 1 && s.baud > 19200],
  ["the table's entries are mixed up", /own data: F704/, lie((s) => ({ tableReads: s.tableReads.toReversed() }))],
  ["a 16-bit value does not saturate", /own data: F7/, overflow],
  ["a write is acknowledged and never sent", /own data: ..10/, swallow(/^.\/VAR:1=/), isPlain],
  ["a value is served a little too old", /fresh values: /, lie(() => ({ maxAgeMs: 40 })), (s) => s.maxAgeMs === 30],
  ["a relative move leaves the scan's values fresh", /fresh values: /, flipTrait(PR, REPEATABLE),
    (s) => isPlain(s) && s.maxAgeMs > 30],
  // 2. At most once.
  ["a relative move is retried", /at most once: .\/PR/, flipTrait(PR, REPEATABLE),
    (s) => isPlain(s) && isLossy(s) && s.retries && s.plcs.some(({ unit }) => unit === 2)],
  ["a query that clears is retried", /at most once: .\/CR/,
    lie((s) => ({ repeatableQueries: [...s.repeatableQueries, QUERY.CR >> 5] })), isLossy],
  ["a client's retry is carried out too", /(at most once: |asked for: .* for ).\/(P|MG|CR)/, takeCopies, isPlain],
  // Refusals need a cause.
  ["a busy bridge says that the motor is locked", /starved: .* 04 /, sayLocked, (s) => s.arming],
  ["a full queue refuses too soon", /starved: .* 06 /, lie((s) => ({ queueLength: s.queueLength - 1 }))],
  ["a silent unit fails a read that has its STATE", /starved: .* 0B .*STATE/, failWholeRead,
    (s) => isLossy(s) && s.plcs.length && sendsBlocks(s)],
  ["a full bridge lets nobody in to stop", /room to stop: /, refuseExtraClient],
  // Everything is free again at the end.
  ["a client's slot is lost", /all free: .* clients/, lie((s) => ({ maxClients: s.maxClients - 1 }))],
  ["a lease's slot is lost", /all free: .* leases/, lie((s) => ({ leaseCapacity: s.leaseCapacity - 1 }))],
  ["the clock's wrap is taken for a jump", /counters: uptime/, withClock(CLOCK_PERIOD_MS / 2 - 1),
    (s) => s.othersOnlyRead && !s.upsetRate],
  ["a counter sticks at its end", /counters: requests/, stickCounter],
];
