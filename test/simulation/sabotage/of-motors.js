// Sabotages of stops, leases and the bus: promises 3 to 6. sabotage.test.js has their form.
import { STOP } from "../../../src/gateway/settings.ts";
import { EX, MS, write } from "../../support/frames.js";
import { combines, isBlock, isLossy, isPlain, isSwift, sendsBlocks, splitBlocks } from "./shared.js";
import { flipTrait, intercept, lie, swallow, tamperWithFrames, wrap } from "./wrappers.js";

const isCommand = ([unit, code]) => unit < 4 && code === 0x10;
const isSetpointsOnly = (message) => isBlock(message) && message[10] && !message.slice(15).some(Boolean);
const isRelativeMove = (message) => isCommand(message) && message[2] === 1 && message[3] >= 0xe0;
const isWatched = ({ plcs, othersOnlyRead, arming }) => plcs.length && othersOnlyRead && !arming;

/** Such requests reach the gateway only after a while. */
const holdBack = (ms, isHeld) =>
  intercept(({ pass, bridge: { timeline } }) => ({
    onRequest: (id, message) => (isHeld(message) ? timeline.after(ms, () => pass(id, message)) : pass(id, message)),
  }));

/** While any of a connection's requests is unanswered, its next ones wait outside. */
const oneAtATime = intercept(({ pass, reply, bridge }) => {
  const queue = [];
  return {
    onRequest: (id, message) => (!message[0] || queue.push([id, message]) === 1) && pass(id, message),
    onReply(id, message) {
      reply(id, message);
      bridge.timeline.after(0, () => queue.shift() && queue.length && pass(...queue[0]));
    },
  };
});

/** After a while the write of function 23 is left out, and its read renews the lease. */
const dropSetpoints = intercept(({ pass, reply }) => {
  let count = 0;
  const isDropping = () => count > 20;
  return {
    onRequest(id, message) {
      if (message[1] === 0x17) count++;
      pass(id, isDropping() ? message.slice(0, 6).with(1, 4) : message);
    },
    onReply: (id, message) => reply(id, isDropping() ? message.with(1, (message[1] & 0x80) | 0x17) : message),
  };
});

const delayMotorStops = tamperWithFrames(
  (timeline) => (frame) => (/\/MS/.test(frame.name) ? timeline.after(1, frame.send) : frame.send()),
);

/** While the port is gone, a stop gets its 0A and is forgotten. */
const forgetStops = (sections, options) => {
  let isUp = true;
  const isLost = (message) => !isUp && isCommand(message) && (message[2] << 8) + message[3] === MS;
  const bridge = intercept(({ pass, reply }) => ({
    onRequest: (id, message) => (isLost(message) ? reply(id, [message[0], 0x90, 0x0a]) : pass(id, message)),
  }))(sections, options);
  return { ...bridge, setLineUp: (up) => bridge.setLineUp((isUp = up)) };
};

const latchAfterOneMiss = tamperWithFrames(() => {
  let last = "";
  return ({ name, message, send }) => {
    send(/\/MS/.test(name) && name === last ? write(message[0], EX, 1) : message);
    last = name;
  };
});

/** After another's timeout, the healthy driver's setpoints are lost for a lease's time. */
const starveDriver = tamperWithFrames((timeline, { timeoutMs, failsafeMs }) => {
  let [sentAt, starvedUntil] = [0, 0];
  return ({ name, send }) => {
    if (timeline.now - sentAt > timeoutMs) starvedUntil = timeline.now + failsafeMs;
    sentAt = timeline.now;
    if (timeline.now > starvedUntil || !/^4\/CG:.=[^0]/.test(name)) send();
  };
});

// prettier-ignore
export const MOTOR_SABOTAGES = [
  // 3. A stop goes first, and stays until it is heard.
  ["MS waits its turn", /stop first: .\/MS.* had to wait/, flipTrait(MS, STOP), isPlain],
  ["MS is a millisecond late", /waited on an idle bus/, delayMotorStops],
  ["a stop cancels no motion", /overtaken: /, holdBack(30, isBlock), (s) => isWatched(s) && sendsBlocks(s)],
  ["a stop does not wait for the port", /stop first: .\/MS/, forgetStops, (s) => isPlain(s) && s.upsetRate > 0.01],
  ["stale motion is sent", /fresh motion/, lie(() => ({ maxWaitMs: 300 })), (s) => isPlain(s) && s.maxWaitMs < 300],
  // 4. An abandoned motor is stopped.
  ["the fail-safe is 5 ms late", /abandoned: .* due at/, lie((s) => ({ failsafeMs: s.failsafeMs + 5 })), isSwift],
  ["the fail-safe is off", /abandoned: /, lie(() => ({ failsafeAction: "off" })), isPlain],
  ["losing the network stops nothing", /abandoned: /, wrap(() => ({ abandon() {} })), (s) => s.upsetRate > 0.01],
  ["a refused MS does not become EX", /(abandoned|last command): 3/, swallow(/^3\/EX/),
    (s) => isPlain(s) && s.stubbornness && s.stopShare < 0.01],
  ["mixing is ignored", /(stop first|abandoned): .\/MS/, lie(() => ({ mixed: false })), (s) => s.mixed],
  ["a restarted bridge stops nothing", /stop at start: /, lie(() => ({ stopsOnStart: false })),
    (s) => s.stopsOnStart && s.upsetRate > 0.01],
  // 5. The last command wins.
  ["a backlog is played", /newest setpoint: /, oneAtATime, isPlain],
  ["a setpoint overtakes a relative move", /in order: /, holdBack(30, isRelativeMove),
    (s) => isPlain(s) && s.stopShare < 0.01],
  ["reads renew the lease of an old setpoint", /last command: /, dropSetpoints,
    (s) => isWatched(s) && combines(s) && !s.faultRate],
  // 6. Nobody else's mistake stops a healthy driver.
  ["the fail-safe is 5 ms early", /idle stop: /, lie((s) => ({ failsafeMs: s.failsafeMs - 5 })), isSwift],
  ["one lost MS becomes EX", /idle latch: /, latchAfterOneMiss, isLossy],
  ["a timeout starves a driver", /healthy driver: /, starveDriver, (s) => s.hasHealthyDriver && isSwift(s)],
  ["timeouts are too long for 100 ms frames", /healthy driver: /, lie(() => ({ timeoutMs: 800 })),
    (s) => s.hasHealthyDriver && !isSwift(s)],
  // The bus.
  ["the scan goes ahead of setpoints", /scan gives way: /, holdBack(60, isSetpointsOnly),
    (s) => isWatched(s) && sendsBlocks(s) && s.maxAgeMs === 30],
  ["readers go ahead of drivers", /drivers first: /, holdBack(300, isSetpointsOnly),
    (s) => isWatched(s) && sendsBlocks(s) && !s.maxAgeMs && s.faultRate < 0.01],
  ["a block's setpoints take turns with others", /back to back: /, splitBlocks,
    (s) => isWatched(s) && sendsBlocks(s)],
  ["there is no pause after a reply", /pause: /, lie(() => ({ pauseMs: 0 })), (s) => s.pauseMs],
];
