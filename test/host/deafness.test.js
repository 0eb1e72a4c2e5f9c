import test from "ava";
import { mendingDeafness } from "../../src/host/deafness.ts";
import { SerialLine } from "../../src/host/serial-line.ts";
import { asciiFrame, MS, QUERY, read, valueReply, write } from "../support/frames.js";
import { testWith } from "../support/peers.js";
import { run, until } from "../support/processes.js";
import { PtyController } from "../support/pty-controller.js";
import { Timeline } from "../support/sandbox/timeline.js";

const ASK = asciiFrame(read(1, QUERY.FF));
const REPLY = asciiFrame(valueReply(1, 0));

/** Sends `frameAt(second)` once a second, and hears `replyAt(second)`. Gives the seconds at which the port is reopened. */
function play(seconds, frameAt, replyAt = () => "") {
  const [timeline, reopened, events] = [new Timeline(), [], []];
  let hear;
  const port = {
    listen: ({ onData }) => (hear = onData),
    write() {},
    reopen: () => reopened.push(timeline.now / 1000),
  };
  const later = (action, ms) => {
    timeline.after(ms, () => action?.());
    return () => (action = undefined);
  };
  const line = mendingDeafness(port, { add: ({ event }) => events.push(event) }, later);
  line.listen({ onData() {} });
  for (let second = 0; second < seconds; second++) {
    line.write(Buffer.from(frameAt(second)));
    hear(Buffer.from(replyAt(second)));
    timeline.advance(1000);
  }
  return { reopened, events };
}

test("a silent line is reopened ever more seldom, is logged once, and starts afresh after an answer", (t) => {
  const { reopened, events } = play(
    120,
    () => ASK,
    (second) => (second === 110 ? REPLY : ""),
  );
  t.deepEqual(reopened, [6, 17, 38, 69, 100, 117]);
  t.deepEqual(events, ["portReopened", "silenceOver", "portReopened"]);
});

test("noise and an echo are no answer", (t) => {
  for (const heard of ["\0~x\xff", ASK])
    t.deepEqual(
      play(
        10,
        () => ASK,
        () => heard,
      ).reopened,
      [6],
    );
});

test("one unit that answers, broadcasts and an idle line are no reason", (t) => {
  t.deepEqual(
    play(
      60,
      () => ASK,
      (second) => (second % 5 ? "" : REPLY),
    ).reopened,
    [],
  );
  t.deepEqual(play(60, () => asciiFrame(write(0, MS, 1))).reopened, []);
  t.deepEqual(play(60, (second) => (second < 2 ? ASK : "")).reopened, []);
});

testWith("socat")("reopening sets the speed again, and the line counts as down only if that fails", async (t) => {
  const controller = await PtyController.start(t);
  const line = await SerialLine.open(controller.path, { baud: 57600 });
  t.teardown(() => line.close());
  const changes = [];
  let heard = "";
  line.listen({ onData: (chunk) => (heard += Buffer.from(chunk)), onChange: (isUp) => changes.push(isUp) });
  const stty = async (word) => (await run("stty", ["-F", controller.path, word])).stdout.trim();
  await stty("9600");
  t.is(await stty("speed"), "9600");
  line.reopen();
  await until("an answer", () => (line.write(Buffer.from(ASK)), heard));
  t.deepEqual([await stty("speed"), changes], ["57600", []]);
  controller.socat.child.kill();
  line.reopen();
  await until("the loss", () => changes.length > 0);
  t.deepEqual(changes, [false]);
});
