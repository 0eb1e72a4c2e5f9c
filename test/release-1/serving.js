// What the tests of every release share: its frozen file under `serve`, and the counters.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, startCli } from "../support/processes.js";
import { PtyController } from "../support/pty-controller.js";
import { connectClient } from "../support/serving.js";

/** At 2000, 2002 and so on. */
export const COUNTERS = (
  "requests replies timeouts retries badChecksums noise lateReplies refusals evictions failsafeStops " +
  "uptimeSeconds cancelled connections framesSent echoes"
).split(" ");

/** The files have alignment 2, and the stand-in controller knows nothing of that. */
export const swapWords = (value) => (value << 16) | (value >>> 16);

export async function serveTheFile(t, file, { host = "localhost", args = [] } = {}) {
  const controller = await PtyController.start(t);
  const [tcp, rtu, http] = [await freePort(), await freePort(), await freePort()];
  const text = file.replaceAll("15020", tcp).replace("15021", rtu).replace("18502", http);
  writeFileSync(join(controller.folder, "bridge.json"), text);
  const serve = startCli(t, ["serve", ...args], { cwd: controller.folder });
  await serve.printed(/adapter at 57600 baud/);
  const get = (path) => fetch(`http://${host}:${http}${path}`);
  return { controller, serve, tcp, rtu, get, ask: await connectClient(t, tcp, host) };
}
