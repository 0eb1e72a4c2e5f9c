import { once } from "node:events";
import { connect } from "node:net";
import { fileURLToPath } from "node:url";
import { asciiFrame, QUERY, read, tcpFrame, valueReply } from "../../support/frames.js";
import { CLI, freePort, start } from "../../support/processes.js";
import { PtyController } from "../../support/pty-controller.js";

const GENERIC_GATEWAY = fileURLToPath(new URL("generic-gateway.js", import.meta.url));
const [READ, VALUE] = [read(1, QUERY.V + 2), valueReply(1, 246)];
const [REQUEST, REPLY] = [Buffer.from(tcpFrame(1, READ)), Buffer.from(tcpFrame(1, VALUE))];
const [FRAME, ANSWER] = [asciiFrame(READ), asciiFrame(VALUE)];
const GIVE_UP_MS = 10000;

/** Starts a gateway on a pseudo-terminal of its own, and returns a client's socket. */
async function connectThrough(scope, argumentsFor) {
  const controller = await PtyController.start(scope);
  controller.answer = (frame) => (frame === FRAME ? ANSWER : "");
  const port = await freePort();
  await start(scope, process.execPath, argumentsFor(controller.path, `${port}`), { cwd: controller.folder }).printed(
    /Modbus TCP/,
  );
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  scope.teardown(() => socket.destroy());
  await once(socket, "connect");
  return socket;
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
export async function measureThroughput({ rounds = 12, roundMs = 400 } = {}) {
  const cleanUps = [];
  const scope = { teardown: (action) => cleanUps.unshift(action) };
  try {
    const serve = (path, port) => [CLI, "serve", "--serial", path, "--port", port, "--http", "off"];
    const throughBridge = await connectThrough(scope, serve);
    const throughBaseline = await connectThrough(scope, (path, port) => [GENERIC_GATEWAY, path, port]);
    let [bridge, baseline] = [0, 0];
    for (let round = 0; round < rounds; round++) {
      bridge = Math.max(bridge, await requestsPerSecond(throughBridge, roundMs));
      baseline = Math.max(baseline, await requestsPerSecond(throughBaseline, roundMs));
    }
    return { bridge, baseline, ratio: bridge / baseline };
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}
