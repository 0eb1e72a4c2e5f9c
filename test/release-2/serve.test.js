// `serve` on a file that was written for release 2.
import { serveTheFile } from "../release-1/serving.js";
import { CG, exceptionReply, MS, write } from "../support/frames.js";
import { testWith } from "../support/peers.js";
import { runCli } from "../support/processes.js";
import { connectClient } from "../support/serving.js";
import { checkRequests, checkStatus, FILE, sent } from "./file.js";

testWith("socat")("its addresses, its status, its target and its log keep their meaning", async (t) => {
  const options = { host: "127.0.0.1", args: ["--log", "json"] };
  const { controller, serve, tcp, get, ask } = await serveTheFile(t, FILE.replace("localhost", options.host), options);
  const takeWrites = () => controller.heard.splice(0).filter(([, code]) => code === 0x10);
  const bridge = { ask, takeWrites, status: async () => (await get("/status.json")).json() };
  await checkRequests(t, bridge);
  await checkStatus(t, bridge, "host");

  takeWrites();
  t.is((await runCli(["write", "CG:1", "9", "--timeout", "20000"], { cwd: controller.folder })).code, 0);
  t.deepEqual(takeWrites(), [sent(3, CG + 1, 9)]);
  // Only Linux has all of 127.0.0.0/8.
  if (process.platform === "linux") {
    const unlisted = await connectClient(t, tcp, options.host, "127.0.0.2");
    t.deepEqual(await unlisted(write(3, CG + 1, 0)), exceptionReply([3, 0x10], 1));
  }

  serve.child.kill("SIGTERM");
  t.deepEqual(await serve.exited, [0, null]);
  t.deepEqual(
    takeWrites().sort(),
    [3, 4].flatMap((unit) => [sent(unit, MS, 1), sent(unit, MS, 2)]),
  );
  const lines = serve.output.match(/^{.*/gm).map((line) => JSON.parse(line));
  const logged = (event) => lines.find((line) => line.event === event);
  t.like(logged("clientConnected"), { level: "info", mayWrite: true });
  t.like(logged("ended"), { level: "info", unconfirmed: [] });
  t.true([3, 4].includes(logged("networkAbandoned").unit));
});
