// The core on a transport of your own. This one serves a simulated controller on 127.0.0.1:5021.
// A real adapter also closes a client whose unsent replies pile up.
import { createServer } from "node:net";
import {
  CLOCK_MASK,
  Gateway,
  plainByteOps,
  settingsFrom,
  SimulatedBus,
  SimulatedController,
  TCP,
} from "roboteq-bridge";

const now = () => performance.now() & CLOCK_MASK;
const bus = new SimulatedBus({
  controllers: [new SimulatedController()],
  now: () => performance.now(),
  schedule: (delayMs, action) => setTimeout(action, delayMs),
  output: (bytes) => gateway.receiveSerial(bytes, now()),
});

let timer;
const platform = {
  bytes: plainByteOps,
  transmit(line, length) {
    bus.receive(line.subarray(0, length));
    return now();
  },
  wake(ms) {
    clearTimeout(timer);
    timer = setTimeout(() => gateway.tick(now()), ms);
  },
};
const gateway = new Gateway(settingsFrom({ failsafe: { timeoutMs: 500 } }), platform, now());

createServer((socket) => {
  let connection = null;
  const peer = {
    send: (packet, from, to) => socket.write(packet.slice(from, to)),
    close() {
      connection = null;
      socket.destroy();
    },
  };
  connection = gateway.connect(peer, TCP, now());
  if (!connection) socket.destroy();
  socket.on("data", (chunk) => connection && gateway.receive(connection, chunk, now()));
  socket.on("close", () => connection && gateway.disconnect(connection));
  socket.on("error", () => {});
}).listen(5021, "127.0.0.1");
