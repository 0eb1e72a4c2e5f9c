import { openSync, writeSync } from "node:fs";
import test from "ava";
import { cleanLine } from "../../src/provision/cable/monitor.ts";
import { ScriptedBoard } from "../provision/scripted-board.js";
import { CG, write } from "../support/frames.js";
import { testWith } from "../support/peers.js";
import { freePort, ptyPair, runCli, startCli, until, writeConfig } from "../support/processes.js";
import { connectClient } from "../support/serving.js";

test("a line loses the prompt and all that a terminal would act on", (t) => {
  t.is(cleanLine(">\r\x1b[Jroboteq-bridge: ready"), "roboteq-bridge: ready");
  t.is(cleanLine("\x1b[0;32mI (29) boot\x1b[0m\x07\x11"), "I (29) boot");
  t.is(cleanLine(Buffer.from(">Café ☕").toString("latin1")), "Café ☕");
  t.is(cleanLine(">"), "");
});

test("it shows the log with times, types nothing, and fails when the board goes", async (t) => {
  const board = await ScriptedBoard.start(t);
  const monitor = startCli(t, ["monitor", "--port", board.port]);
  await until("the connection", () => board.socket);
  board.print("roboteq-bridge: joining");
  await monitor.printed(/^\d\d:\d\d:\d\d roboteq-bridge: joining$/m);
  board.socket.end();
  t.is((await monitor.exited)[0], 3);
  t.regex(monitor.output, /was lost/);
  t.is(board.typed, "");
});

testWith("socat")("it reads a serial device, and fails when that is unplugged", async (t) => {
  const { near, far, socat } = await ptyPair(t);
  const monitor = startCli(t, ["monitor", "--port", near]);
  await monitor.printed(/Listening/);
  writeSync(openSync(far, "w"), "roboteq-bridge: ready\r\n");
  await monitor.printed(/roboteq-bridge: ready/);
  socat.child.kill();
  t.is((await monitor.exited)[0], 3);
});

test("a missing device is named in one line", async (t) => {
  const { code, stderr } = await runCli(["monitor", "--port", "/dev/no-such-board"]);
  t.is(code, 3);
  t.regex(stderr, /^.*no-such-board.*\n$/);
});

test("--target shows a fail-safe stop as it happens", async (t) => {
  const [tcp, http] = [await freePort(), await freePort()];
  await startCli(t, ["demo", "--port", tcp, "--http", http]).printed(/is serving/);
  const monitor = startCli(t, ["monitor", "--target", `127.0.0.1:${tcp}`, "-c", writeConfig(t, { listen: { http } })]);
  await monitor.printed(/\d\d:\d\d:\d\d \S+ started/);
  await (
    await connectClient(t, tcp)
  )(write(1, CG + 1, 500));
  t.truthy(await monitor.printed(/\d\d:\d\d:\d\d Fail-safe on unit 1: stop \(MS\) of motor 1, because the client/));
});

test("the file's target keeps it off the cable, and it needs the status page", async (t) => {
  const file = writeConfig(t, { target: "127.0.0.1:1", listen: { http: null } });
  const { code, stderr } = await runCli(["monitor", "-c", file]);
  t.is(code, 2);
  t.regex(stderr, /listen\.http is null/);
});
