import { CG, EX, MS, write } from "../support/frames.js";
import { testWith } from "../support/peers.js";
import { runCli, writeConfig } from "../support/processes.js";
import { PtyController } from "../support/pty-controller.js";
import { connectClient, startServe } from "../support/serving.js";

testWith("socat")("stop and estop get through to a bridge whose every place has a driver", async (t) => {
  const controller = await PtyController.start(t);
  const sections = { listen: { maxClients: 1, http: null }, table: { read: ["STATE:1"] } };
  const { port } = await startServe(t, controller.path, sections);
  // It drives another unit, so that it keeps its place.
  await (
    await connectClient(t, port)
  )(write(2, CG + 1, 300));
  const run = (command) =>
    runCli([command, "-t", `127.0.0.1:${port}`, "-c", writeConfig(t, sections), "--timeout", "20000"]);
  const stderr = "The bridge is too busy for a read, so the stop's effect was not checked.\n";
  t.like(await run("stop"), { code: 0, stderr });
  t.like(await run("estop"), { code: 0, stderr });
  t.deepEqual(controller.heard.slice(1), [...[1, 2, 3].map((channel) => write(1, MS, channel)), write(1, EX, 1)]);
});
