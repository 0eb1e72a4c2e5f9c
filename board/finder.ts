// Answers `find`. Any datagram closes the socket until the next health check, so a flood costs one handler a second.
import type { Gateway } from "../src/gateway/gateway.js";
import { FIND, FIND_PORT, type FindAnswer, type Nameplate } from "./network-format.js";
import { modbusSockets } from "./sockets.js";
import { report } from "./state.js";
import { visit } from "./status-server.js";
import { type BoardSettings, isOnTrial } from "./storage-format.js";

/** Of the ten, one stays free for a newcomer. */
const USABLE_SOCKETS = 9;

let gateway: Gateway;
let nameplate: Nameplate;
let listener: EspruinoDatagramSocket | undefined;

export function closeFinder(): void {
  if (listener) listener.clsNow = true;
  listener = undefined;
}

/** Espruino has a bound socket in two lists, and an empty datagram closes it in only one. */
function discard(this: EspruinoDatagramSocket): void {
  this.clsNow = true;
  if (this === listener) listener = undefined;
}

/** @inline */
function stateNow(): FindAnswer["state"] {
  if (isOnTrial(global.roboteqBridge!)) return "on trial";
  return gateway.view.leaseCount() ? "driving" : gateway.view.isAtRest() ? "ready" : "stopping";
}

function onQuestion(this: EspruinoDatagramSocket, text: string, asker: EspruinoSender): void {
  if (this !== listener) return;
  closeFinder();
  // Espruino would take 0.0.0.0 for a name, and wait for DNS.
  if (text !== FIND || asker.address === "0.0.0.0") return;
  const answer: FindAnswer = Object.assign({ state: stateNow(), mac: report.mac }, nameplate);
  // After a failed send, Espruino reads the next address and length from the middle of the text, and sends that much of
  // its stack. A new socket says "connect" after its first try, and so gets no second.
  const socket = require("dgram").createSocket({});
  socket.on("connect", discard);
  try {
    socket.send(FIND + JSON.stringify(answer), asker.port, asker.address);
  } catch {
    // There is no socket to spare, and `find` asks again.
  }
}

/** Call every second. The socket is held only while clients and browsers can do without it. */
export function checkFinder(): void {
  if (!report.ip) return closeFinder();
  // The page's listener, the browser that it serves, and the next.
  const pageSockets = nameplate.http ? (visit ? 3 : 2) : 0;
  if (modbusSockets + pageSockets >= USABLE_SOCKETS) return closeFinder();
  if (listener) return;
  listener = require("dgram").createSocket({ reuseAddr: true });
  listener.on("message", onQuestion);
  listener.on("close", discard);
  try {
    listener.bind(FIND_PORT);
  } catch {
    closeFinder();
  }
}

export function startFinder(settings: BoardSettings, served: Gateway): void {
  gateway = served;
  nameplate = {
    name: settings.hostname,
    version: settings.software,
    tcp: settings.tcp,
    rtuOverTcp: settings.rtuOverTcp,
    http: settings.http,
  };
}
