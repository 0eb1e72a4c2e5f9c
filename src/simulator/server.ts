// Simulated controllers on a real port, in any of the manual's three modes.
import { createServer, type Socket } from "node:net";
import { HEADER_BYTES, MAX_PACKET_BYTES } from "../protocol/modbus.js";
import { RTU_REQUESTS } from "../protocol/rtu.js";
import { TCP } from "../protocol/tcp.js";
import { streamCodec } from "../client/codec.js";
import type { NetworkTarget } from "../roboteq/target.js";
import { answer, SILENCE } from "./answer.js";
import type { SimulatedController } from "./controller.js";
import { listen } from "../host/listen.js";
import type { Port } from "../host/serial-port.js";
import { simulatedLine } from "./line.js";

const MAX_CLIENTS = 64;

function serveClient(socket: Socket, { mode }: NetworkTarget, controllers: readonly SimulatedController[]): void {
  const codec = streamCodec(mode === "tcp" ? TCP : RTU_REQUESTS);
  const packet = new Uint8Array(MAX_PACKET_BYTES);
  function serveRequest(request: Uint8Array): void {
    packet.set(request);
    for (const controller of controllers) {
      const length = answer(controller, packet, request.length - HEADER_BYTES, performance.now());
      if (length === SILENCE) continue;
      // A client that does not read its replies is not listened to until it does.
      if (!socket.write(codec.encode(packet.subarray(0, HEADER_BYTES + length)))) socket.pause();
      return;
    }
  }
  socket.on("drain", () => socket.resume()).on("error", () => socket.destroy());
  socket.on("data", (chunk: Buffer) => {
    // A bad CRC gets silence, as the manual has it. After a bad Modbus TCP header no frame can be found again.
    if (!codec.decode(chunk, serveRequest) && mode === "tcp") socket.destroy();
  });
}

export async function simulateOnNetwork(
  target: NetworkTarget,
  controllers: readonly SimulatedController[],
): Promise<void> {
  const server = createServer({ noDelay: true }, (socket) => serveClient(socket, target, controllers));
  server.maxConnections = MAX_CLIENTS;
  await listen(server, target.host, target.port, `${target.mode}://HOST:PORT`);
}

export function simulateOnSerial(port: Port, controllers: readonly SimulatedController[], onEnd: () => void): void {
  const line = simulatedLine(controllers);
  port.listen({ onData: line.write, onLost: onEnd });
  line.listen({ onData: (bytes) => port.write(bytes), onChange: () => {} });
}
