// Sabotages of promise 7: arming, buttons, STATE and CAUSE. sabotage.test.js has their form.
import { CAUSE_ADDRESS, STATE_ADDRESS } from "../../../src/gateway/settings.ts";
import { asciiFrame, MG } from "../../support/frames.js";
import { LOCKED, OWN_UNIT, READY } from "../commands.js";
import { combines, isBlock, isLossy, sendsBlocks, splitBlocks, writeEntries } from "./shared.js";
import { intercept, lie, reuseConnections, rewriteReplies, tamperWithFrames } from "./wrappers.js";

const MG_PLACE = 5;
const BLOCK_BYTES = 24;

const hasPlc = ({ arming, plcs }) => arming && plcs[0]?.unit === 1;
const isPlant = (scenario) => hasPlc(scenario) && scenario.othersOnlyRead;
const hasBlocks = (scenario) => isPlant(scenario) && sendsBlocks(scenario);
const isBusy = ({ arming, othersOnlyRead }) => arming && !othersOnlyRead;

/** The entries at `from` are answered as those at `to` would be. */
const misread = (from, to) =>
  lie(({ tableReads }) => ({
    tableReads: tableReads.map((entry) => ((entry & 0xffff) === from ? entry - from + to : entry)),
  }));

/** A block that presses MG gets 04, and the gateway never sees it. */
const refuseQuietly = intercept(({ pass, reply }) => ({
  onRequest(id, message) {
    if (isBlock(message) && message[6] === BLOCK_BYTES && message.at(-1)) reply(id, [OWN_UNIT, 0x90, 4]);
    else pass(id, message);
  },
}));

/** A new connection is taken to have let go of MG. */
const primeButton = intercept(({ pass, slip }) => {
  let isNew = true;
  return {
    onRequest(id, message) {
      if (isNew) slip(writeEntries(MG_PLACE, [0, 0, 0, 0]));
      isNew = false;
      pass(id, message);
    },
  };
});

/** A held MG is let go before each block. */
const forgetButton = intercept(({ pass, slip }) => {
  let isHeld = false;
  return {
    onRequest(id, message) {
      if (isBlock(message) && isHeld && message.at(-1)) slip(writeEntries(MG_PLACE, [0, 0, 0, 0]));
      if (isBlock(message)) isHeld = message.at(-1) > 0;
      pass(id, message);
    },
  };
});

const releaseAtOnce = intercept(({ pass, onTransmit }) => ({
  onRequest(id, message) {
    if (message[0] < 4 && (message[2] << 8) + message[3] === MG) onTransmit(asciiFrame(message));
    pass(id, message);
  },
}));

const releaseWithoutStops = tamperWithFrames((timeline) => {
  let releasedAt = -Infinity;
  return ({ name, send, forge }) => {
    if (/\/MG/.test(name)) releasedAt = timeline.now;
    (/\/MS/.test(name) && timeline.now - releasedAt < 50 ? forge : send)();
  };
});

const answerProbes = tamperWithFrames(
  () =>
    ({ name, send, forge }) => (send(), /\/FF/.test(name) && forge()),
);

/** In the vehicle's wide block, the two STATE entries end at these bytes. */
const isStateByte = (message, at) => message[2] === BLOCK_BYTES && (at === 14 || at === 18);
const neverReady = rewriteReplies((message) =>
  message.map((byte, at) => (isStateByte(message, at) && byte === READY ? LOCKED : byte)),
);
const hideState = rewriteReplies((message) =>
  message[1] === 0x17 && message[14] === LOCKED ? [OWN_UNIT, 0x97, 4] : message,
);

// prettier-ignore
export const ARMING_SABOTAGES = [
  ["nothing is ever locked", /locked: /, lie(() => ({ arming: false })), isBusy],
  ["a new connection inherits the last one's motors", /locked: |true state: 3/, reuseConnections, isPlant],
  ["a zero arms in position mode", /locked: /, lie(() => ({ hasZeros: true })), (s) => isBusy(s) && !s.hasZeros],
  ["a held MS keeps others out for too short a time", /locked: |true state: 3/,
    lie((s) => ({ failsafeMs: s.failsafeMs / 2 })), isPlant],
  ["a stop leaves a mixed vehicle's other channel armed", /locked: |true state: 3/, lie(() => ({ mixed: false })),
    (s) => hasPlc(s) && s.mixed],
  ["a dead unit stays armed", /locked: |true state: [35]/, answerProbes, (s) => isPlant(s) && isLossy(s)],
  ["half of a locked block goes", /one machine: .* went/, splitBlocks, (s) => isBusy(s) && hasPlc(s) && sendsBlocks(s) && s.hasZeros],
  ["a block gets 04 and its motors run on", /one machine: .* due/, refuseQuietly, hasBlocks],
  ["a held MG acts again", /(asked for: .* for|at most once:) 1\/MG/, forgetButton, hasBlocks],
  ["a button that is held across a reconnect acts", /button: /, primeButton, hasBlocks],
  ["no zero goes before MG", /release: .* brought back/, releaseAtOnce, (s) => isBusy(s) && s.hasZeros && s.stopShare > 0.01],
  ["no MS follows MG", /release: .* due/, releaseWithoutStops, (s) => isPlant(s) && !s.hasZeros],
  ["STATE is the other channel's", /true state: /, misread(STATE_ADDRESS + 2, STATE_ADDRESS + 1), hasPlc],
  ["CAUSE is the other channel's", /true cause: /, misread(CAUSE_ADDRESS + 2, CAUSE_ADDRESS + 1), hasPlc],
  ["a locked PLC with function 23 never sees its STATE", /starved: .* 04 .* F717/, hideState,
    (s) => hasPlc(s) && combines(s)],
  ["a PLC never reads that it is ready", /gets going: the PLC/, neverReady, hasBlocks],
];
