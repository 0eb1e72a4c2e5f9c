import { existsSync, readlinkSync } from "node:fs";
import { ConnectionError } from "../../src/roboteq/errors.ts";
import { openPort } from "../../src/host/serial-port.ts";
import { testWith } from "../support/peers.js";
import { until } from "../support/processes.js";
import { PtyController } from "../support/pty-controller.js";

/** Returns once the device is gone, without letting the event loop turn. */
function unplugAtOnce({ path, socat }) {
  const device = readlinkSync(path);
  socat.child.kill();
  const neverSet = new Int32Array(new SharedArrayBuffer(4));
  for (let i = 0; i < 3000 && existsSync(device); i++) Atomics.wait(neverSet, 0, 0, 10);
}

testWith("socat")("a serial port that is unplugged between two reads is lost", async (t) => {
  const controller = await PtyController.start(t);
  controller.answer = () => "!";
  let hasEnded = false;
  const port = await openPort(controller.path, { baud: 115200 });
  port.listen({ onData: () => unplugAtOnce(controller), onLost: () => (hasEnded = true) });
  t.teardown(() => port.close());
  port.write(Buffer.from("\n"));
  t.true(await until("the end", () => hasEnded));
});

testWith("socat")("a serial port that cannot be opened is a ConnectionError that names the cause", async (t) => {
  const controller = await PtyController.start(t);
  const open = (path) => openPort(path, { baud: 115200 });
  const port = await open(controller.path);
  t.teardown(() => port.close());
  for (const [path, message] of [
    [controller.path, /another program has it open/],
    [`${controller.path}2`, /no such device/],
    [controller.folder, /not a serial port/],
  ]) {
    await t.throwsAsync(open(path), { instanceOf: ConnectionError, message });
  }
});
