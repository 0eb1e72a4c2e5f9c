// A simulated controller on Modbus TCP that records what it is asked, and misbehaves on request.
import { once } from "node:events";
import net from "node:net";
import { TCP } from "../../src/protocol/tcp.ts";
import { streamCodec } from "../../src/client/codec.ts";
import { registerAt } from "../../src/roboteq/registers.ts";
import { answer } from "../../src/simulator/answer.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { callCli } from "./in-process.js";
import { runCli, startCli } from "./processes.js";

function describe(request) {
  const address = request.readUInt16BE(8);
  const isWrite = request[7] === 0x10;
  const name = registerAt(isWrite ? "command" : "query", address, "v1")?.name;
  const unit = request[6] === 1 ? "" : `${request[6]}/`;
  return `${unit}${name}${address & 31 ? `:${address & 31}` : ""}${isWrite ? `=${request.readInt32BE(13)}` : ""}`;
}

export const writesOf = (requests) => requests.filter((request) => request.includes("="));

/** `script` is given each request, as in "V:2" or "2/CG:1=500", and may return an exception code, "silence" or "hang up". */
export async function scriptedTarget(t, script = () => undefined, options = {}) {
  const controllers = [1, 2].map((unit) => new SimulatedController({ unit, unknownAddress: "exception", ...options }));
  const requests = [];
  function serve(socket, codec, request) {
    requests.push(describe(request));
    const fault = script(requests.at(-1));
    if (fault === "hang up") return socket.destroy();
    if (fault === "silence") return undefined;
    const packet = Buffer.concat([request], 32);
    if (fault) packet.set([packet[7] | 0x80, fault], 7);
    const length = fault ? 3 : answer(controllers[request[6] - 1], packet, request.length - 6, performance.now());
    return socket.write(codec.encode(packet.subarray(0, 6 + length)));
  }
  const server = net.createServer((socket) => {
    const codec = streamCodec(TCP);
    socket.on("error", () => {});
    socket.on("data", (chunk) => codec.decode(chunk, (request) => serve(socket, codec, Buffer.from(request))));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => server.close());
  const env = { ...process.env, ROBOTEQ_BRIDGE_TARGET: `tcp://127.0.0.1:${server.address().port}` };
  const words = (line) => `${line} --timeout 20000`.split(" ");
  return {
    controller: controllers[0],
    requests,
    env,
    run: (line) => runCli(words(line), { env }),
    call: (line) => callCli([...words(line), "-t", env.ROBOTEQ_BRIDGE_TARGET]),
    start: (line, more) => startCli(t, words(line), { env: { ...env, ...more } }),
  };
}
