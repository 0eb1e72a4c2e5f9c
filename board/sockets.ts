import type { Connection, Gateway } from "../src/gateway/gateway.js";
import type { Peer } from "../src/gateway/platform.js";
import type { Framing } from "../src/protocol/framer.js";
import { now } from "./clock.js";
import { textOf } from "./native-byte-ops.js";
import { HELLO } from "./network-format.js";

/** Espruino buffers whatever is written, without limit, for as long as a client does not read. */
const MAX_BACKLOG_BYTES = 2048;

/** A closure for each socket would form a cycle with it, and leave both to the garbage collector. */
interface ClientSocket extends EspruinoSocket {
  /** Its place among the clients. An updater has one too, so it needs no socket of its own. */
  place?: Connection | null;
  /** The same, once its first bytes have shown that it speaks Modbus. */
  connection?: Connection | null;
  isUpdater?: boolean;
}

type UpdaterListener = (socket: EspruinoSocket, chunk: string, isFirst: boolean) => void;

class SocketPeer implements Peer {
  constructor(private readonly socket: ClientSocket) {}

  /** @hot */
  send(packet: Uint8Array, from: number, to: number): void {
    const socket = this.socket;
    try {
      socket.write(textOf(packet, from, to));
      if (socket.dSnd!.length > MAX_BACKLOG_BYTES) socket.clsNow = true;
    } catch {
      // It has closed, and its "close" event is on the way.
    }
  }

  close(): void {
    this.socket.place = this.socket.connection = null;
    this.socket.clsNow = true;
  }
}

let gateway: Gateway;
const servers: EspruinoServer[] = [];
/** Listeners and clients. */
export let modbusSockets = 0;

let onUpdaterData: UpdaterListener;

function onOtherData(socket: ClientSocket, chunk: string): void {
  const isFirst = !socket.isUpdater;
  if (!socket.place) return;
  if (isFirst && chunk.substr(0, HELLO.length) !== HELLO) {
    return gateway.receive((socket.connection = socket.place!), chunk, now());
  }
  socket.isUpdater = true;
  try {
    onUpdaterData(socket, chunk, isFirst);
  } catch {
    // Nothing that an updater does, such as closing under a write, may restart the bridge.
    socket.clsNow = true;
  }
}

/** @hot */
function onData(this: ClientSocket, chunk: string): void {
  if (this.connection) gateway.receive(this.connection, chunk, now());
  else onOtherData(this, chunk);
}

/** Espruino closes a socket on its peer's FIN, and does not say whether it was that or a reset. */
function onClose(this: ClientSocket): void {
  modbusSockets--;
  if (this.place) gateway.end(this.place);
  this.place = this.connection = null;
}

function accept(socket: ClientSocket, framing: Framing): void {
  modbusSockets++;
  socket.place = gateway.connect(new SocketPeer(socket), framing, now());
  if (!socket.place) socket.clsNow = true;
  socket.on("data", onData);
  socket.on("close", onClose);
}

export function listen(core: Gateway, port: number, framing: Framing): void {
  const server = require("net").createServer((socket) => accept(socket, framing));
  gateway = core;
  server.listen(port);
  servers.push(server);
  modbusSockets++;
}

/** Stops taking new clients. The line and the gateway's timer run on, so that stops still go out. */
export function closeListeners(): void {
  while (servers.length) servers.pop()!.close();
}

/** A connection that begins with HELLO goes to this listener in place of the gateway. */
export function divertUpdaters(listener: UpdaterListener): void {
  onUpdaterData = listener;
}

export function favour(socket: ClientSocket): void {
  if (socket.place) (socket.place.peer as { isFavoured?: boolean }).isFavoured = true;
}

export function allowWrites(areAllowed: boolean): void {
  (SocketPeer.prototype as { mayWrite?: boolean }).mayWrite = areAllowed;
  if (!areAllowed) gateway.cancelMotion(now());
}
