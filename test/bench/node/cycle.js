import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { acknowledgement, read, readWrite, tcpFrame, valueReply, write } from "../../support/frames.js";
import { ptyPair, start } from "../../support/processes.js";
import { CYCLE, SPEEDS, VALUES } from "./exchanges.js";
import { BASELINE, BRIDGE, connectThrough, withScope } from "./gateways.js";

const CONTROLLER = fileURLToPath(new URL("steady-controller.js", import.meta.url));
const OWN_UNIT = 247;
const REPLY_LIMIT_MS = 10000;

/** The scan is as `init` has it for a computer. No lease may run out while the others have their turns. */
const CONFIG = {
  failsafe: { timeoutMs: 3600000 },
  table: { read: VALUES.map((index) => `VAR:${index}`), write: ["CG:1", "CG:2"], maxAgeMs: 200 },
};

const [BLOCK, READ] = [write(OWN_UNIT, 1000, ...SPEEDS), read(OWN_UNIT, 0, 2 * VALUES.length)];
const [READINGS, BOTH] = [valueReply(OWN_UNIT, ...VALUES), readWrite(READ, BLOCK)];

const WAYS = {
  baseline: [BASELINE, CYCLE],
  direct: [BRIDGE, CYCLE],
  twoRequests: [
    BRIDGE,
    [
      [BLOCK, acknowledgement(BLOCK)],
      [READ, READINGS],
    ],
  ],
  function23: [BRIDGE, [[BOTH, READINGS.with(1, BOTH[1])]]],
};

/** Returns a function that plays one cycle on a line of its own, and gives its time. */
async function startWay(scope, gateway, messages) {
  const { near, far } = await ptyPair(scope);
  writeFileSync(join(dirname(near), "bridge.json"), JSON.stringify(CONFIG));
  await start(scope, process.execPath, [CONTROLLER, far]).printed(/listening/);
  const [socket] = await connectThrough(scope, gateway, near);
  const exchanges = messages.map((pair) => pair.map((message) => Buffer.from(tcpFrame(1, message))));
  return async () => {
    const signal = AbortSignal.timeout(REPLY_LIMIT_MS);
    const beganAt = performance.now();
    for (const [request, expected] of exchanges) {
      socket.write(request);
      const [reply] = await once(socket, "data", { signal });
      if (!reply.equals(expected)) throw new Error(`Wrong reply: ${reply.toString("hex")}`);
    }
    return performance.now() - beganAt;
  };
}

/**
 * A cycle of two setpoints and four values, at the wire's pace, as `{ medianMs, worstMs }` for each of WAYS. They take
 * turns, and the first round warms them up. Needs socat.
 */
export function measureCycle({ rounds = 4, cycles = 100 } = {}) {
  return withScope(async (scope) => {
    const ways = [];
    for (const [name, way] of Object.entries(WAYS)) ways.push({ name, play: await startWay(scope, ...way), times: [] });
    for (let round = -1; round < rounds; round++) {
      for (const { play, times } of ways) for (let i = 0; i < cycles; i++) times.push(await play());
    }
    return Object.fromEntries(
      ways.map(({ name, times }) => {
        const sorted = times.slice(cycles).sort((a, b) => a - b);
        return [name, { medianMs: sorted[sorted.length >> 1], worstMs: sorted.at(-1) }];
      }),
    );
  });
}
