import { once } from "node:events";
import { loadavg } from "node:os";
import { fileURLToPath } from "node:url";
import { ptyPair, start } from "../../support/processes.js";
import { BASELINE, BRIDGE, connectThrough, withScope } from "./gateways.js";
import { REPLY, REQUEST, WIRE_MS } from "./exchanges.js";

const CLIENTS = 4;
const ROUND_LIMIT_MS = 60000;

const next = async (emitter, event) => (await once(emitter, event, { signal: AbortSignal.timeout(ROUND_LIMIT_MS) }))[0];

/** Returns a function that has the script play a round, and gives its answer. */
function startScript(scope, name, path) {
  const script = fileURLToPath(new URL(name, import.meta.url));
  const { child } = start(scope, process.execPath, [script, path], { stdio: ["ignore", "ignore", "inherit", "ipc"] });
  return (transactions) => (child.send(transactions), next(child, "message"));
}

/** Each client asks again as soon as it is answered. */
async function startClients(scope, gateway, path) {
  const sockets = await connectThrough(scope, gateway, path, CLIENTS);
  return (transactions) =>
    Promise.all(
      sockets.map(async (socket) => {
        while (transactions-- > 0) {
          socket.write(REQUEST);
          const reply = await next(socket, "data");
          if (!reply.equals(REPLY)) throw new Error(`Wrong reply: ${reply.toString("hex")}`);
        }
      }),
    );
}

/** Returns a function that plays a round on a line of its own, and gives its gaps. */
async function startLine(scope, startMaster) {
  const { near, far } = await ptyPair(scope);
  const answer = startScript(scope, "paced-controller.js", far);
  // So that it is running before the first frame's timeout is.
  await answer(0);
  const ask = await startMaster(near);
  return async (transactions) => (await Promise.all([answer(transactions), ask(transactions)]))[0];
}

function summarise(gapsMs) {
  const sorted = gapsMs.toSorted((a, b) => a - b);
  const percentile = (share) => sorted[Math.floor(share * sorted.length)];
  const meanMs = gapsMs.reduce((sum, ms) => sum + ms) / gapsMs.length;
  return { medianMs: percentile(0.5), p99Ms: percentile(0.99), lineUse: WIRE_MS / (WIRE_MS + meanMs) };
}

/**
 * The silence between a reply and the next frame, as the controller sees it, while four clients keep a gateway busy.
 * `bare`, `bridge` and `baseline` each have `{ medianMs, p99Ms, lineUse }`; `bare` is the bench's own delay, which the
 * other two include. They take turns, and every round counts but those that warm them up. Needs socat.
 */
export function measurePacedLine({ warmUps = 4, rounds = 12, transactions = 250 } = {}) {
  return withScope(async (scope) => {
    const lines = {
      bare: await startLine(scope, (path) => startScript(scope, "bare-master.js", path)),
      bridge: await startLine(scope, (path) => startClients(scope, BRIDGE, path)),
      baseline: await startLine(scope, (path) => startClients(scope, BASELINE, path)),
    };
    const gaps = { bare: [], bridge: [], baseline: [] };
    for (let round = -warmUps; round < rounds; round++) {
      for (const [name, play] of Object.entries(lines)) {
        const gapsMs = await play(transactions);
        if (round >= 0) gaps[name].push(...gapsMs);
      }
    }
    const figures = Object.entries(gaps).map(([name, gapsMs]) => [name, summarise(gapsMs)]);
    return { ...Object.fromEntries(figures), load: loadavg()[0] };
  });
}
