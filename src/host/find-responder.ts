// Answers `find`, as a board does, but only to the networks that the bridge listens on.
import { createSocket } from "node:dgram";
import { networkInterfaces } from "node:os";
import { FIND, FIND_PORT, type FindAnswer } from "../../board/network-format.js";
import type { Config } from "../config/config.js";
import { memberOf } from "../config/networks.js";
import type { Gateway } from "../gateway/gateway.js";
import { VERSION } from "../package-files.js";
import { isLoopback } from "./listen.js";
import type { Log } from "./log/log.js";

const ANSWER_PAUSE_MS = 100;
const EVERY_NETWORK = ["0.0.0.0", "::"];

/** Looked up each time, since a network may come after the bridge has started. */
function isNeighbour(asker: string, host: string): boolean {
  const networks = Object.values(networkInterfaces())
    .flatMap((entries) => entries ?? [])
    .filter(({ family, address }) => family === "IPv4" && (address === host || EVERY_NETWORK.includes(host)))
    .flatMap(({ cidr }) => cidr ?? []);
  return memberOf(networks)(asker);
}

export function answerFind(gateway: Gateway, { listen, wifi }: Config, log: Log): { close(): void } {
  if (isLoopback(listen.host)) return { close() {} };
  const { tcp, rtuOverTcp, http } = listen;
  // Several bridges may run on one computer, and each hears a broadcast.
  const socket = createSocket({ type: "udp4", reuseAddr: true });
  let quietUntil = 0;
  socket.on("message", (datagram, asker) => {
    if (performance.now() < quietUntil || datagram.toString("latin1") !== FIND || asker.port === 0) return;
    quietUntil = performance.now() + ANSWER_PAUSE_MS;
    if (!isNeighbour(asker.address, listen.host)) return;
    const state = gateway.view.leaseCount() ? "driving" : gateway.view.isAtRest() ? "ready" : "stopping";
    const answer: FindAnswer = { name: wifi.hostname, version: VERSION, state, tcp, rtuOverTcp, http };
    socket.send(FIND + JSON.stringify(answer), asker.port, asker.address, () => {});
  });
  socket.on("error", ({ message }) =>
    log.add({ level: "warn", event: "findFailed", message: `\`find\` will not list this bridge: ${message}` }),
  );
  return socket.bind(FIND_PORT);
}
