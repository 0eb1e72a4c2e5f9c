// What clients do while `serve` gets no time.
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { CG, MS, QUERY, read, tcpFrame, VAR, write } from "../support/frames.js";
import { testWith } from "../support/peers.js";
import { until } from "../support/processes.js";
import { PtyController } from "../support/pty-controller.js";
import { connectClient, openSocket, startServe } from "../support/serving.js";

const VOLTS = read(1, QUERY.V + 2);
const send = (socket, ...messages) =>
  new Promise((done) => socket.write(Buffer.from(messages.flatMap((message, id) => tcpFrame(id, message))), done));

testWith("socat")("of a connection that is reset during a pause, only the stops are carried out", async (t) => {
  const controller = await PtyController.start(t);
  const { child, port, printed } = await startServe(t, controller.path);
  const [queued, early] = [await openSocket(t, port), await openSocket(t, port)];
  await printed(/has connected[^]*has connected/);
  let answer;
  controller.answer = (frame) => ((answer = controller.comply(frame)), "");
  await send(queued, VOLTS, write(1, VAR + 1, 5));
  await until("the read", () => answer);

  child.kill("SIGSTOP");
  await until("the pause", () => !existsSync("/proc") || /\) T /.test(readFileSync(`/proc/${child.pid}/stat`, "utf8")));
  controller.answer = controller.comply;
  controller.socat.child.stdin.write(answer);
  // The pause itself, in which the reply comes before the resets.
  await sleep(100);
  const late = await openSocket(t, port);
  await send(early, write(1, CG + 1, 500), write(1, MS, 2));
  await send(late, write(1, CG + 1, 600));
  for (const socket of [queued, early, late]) socket.resetAndDestroy();
  child.kill("SIGCONT");

  await (
    await connectClient(t, port)
  )(VOLTS);
  t.deepEqual(controller.heard, [VOLTS, write(1, MS, 2), VOLTS]);
});
