import { PtyController } from "../../support/pty-controller.js";
import { BASELINE, BRIDGE, connectThrough, withScope } from "./gateways.js";
import { ANSWER, FRAME, REPLY, REQUEST } from "./exchanges.js";

const GIVE_UP_MS = 10000;

/** Starts a gateway on a pseudo-terminal of its own, and returns a client's socket. */
async function connectToInstantController(scope, gateway) {
  const controller = await PtyController.start(scope);
  controller.answer = (frame) => (frame === FRAME ? ANSWER : "");
  return (await connectThrough(scope, gateway, controller.path))[0];
}

/** Reads one value after another for `ms`, checks each reply, and returns the rate. */
function requestsPerSecond(socket, ms) {
  const began = performance.now();
  let [count, watchdog] = [0];
  return new Promise((done, fail) => {
    watchdog = setTimeout(() => fail(new Error("The gateway stopped answering.")), ms + GIVE_UP_MS);
    socket.on("data", (reply) => {
      const elapsed = performance.now() - began;
      count++;
      if (!reply.equals(REPLY)) fail(new Error(`Wrong reply: ${reply.toString("hex")}`));
      else if (elapsed < ms) socket.write(REQUEST);
      else done((1000 * count) / elapsed);
    });
    socket.write(REQUEST);
  }).finally(() => {
    clearTimeout(watchdog);
    socket.removeAllListeners("data");
  });
}

/**
 * Requests a second from one client to a controller that answers at once, as `{ bridge, baseline, ratio }`.
 * The two gateways take turns, and each is given its best round, since other processes only ever add time. Needs socat.
 */
export function measureThroughput({ rounds = 12, roundMs = 400 } = {}) {
  return withScope(async (scope) => {
    const throughBridge = await connectToInstantController(scope, BRIDGE);
    const throughBaseline = await connectToInstantController(scope, BASELINE);
    let [bridge, baseline] = [0, 0];
    for (let round = 0; round < rounds; round++) {
      bridge = Math.max(bridge, await requestsPerSecond(throughBridge, roundMs));
      baseline = Math.max(baseline, await requestsPerSecond(throughBaseline, roundMs));
    }
    return { bridge, baseline, ratio: bridge / baseline };
  });
}
