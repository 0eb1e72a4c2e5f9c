// HTTP with one request a connection. Node's own server parses and answers all that a client pipelines, thousands of
// requests in one turn of the event loop, while a stop waits. This one reads a request's head, and then nothing more.
import { createServer, type Server, type Socket } from "node:net";
import { httpResponse } from "../status/files.js";
import type { Log } from "./log/log.js";
import { endsOf, misframingLog, protocolOf } from "./misframing.js";

const MAX_CONNECTIONS = 32;
const MAX_HEAD_BYTES = 16384;
/** Bounds a slow request, a slow reader and a silent socket alike. */
const DEADLINE_MS = 10000;

export type Respond = (response: Buffer) => void;
type Handler = (method: string, path: string, respond: Respond) => void;

function visit(socket: Socket, handle: Handler): void {
  const respond: Respond = (response) => socket.end(response, () => socket.destroy());
  let head = "";
  const onData = (chunk: Buffer): void => {
    head += chunk.toString("latin1", 0, MAX_HEAD_BYTES - head.length);
    const mayBeHttp = /^[A-Z]+( |$)/.test(head);
    const isWhole = /\n\r?\n/.test(head);
    if (mayBeHttp && !isWhole && head.length < MAX_HEAD_BYTES) return;
    socket.pause().off("data", onData).off("end", onEnd);
    const [, method, path] = /^([A-Z]+) ([^?\s]+)(?:\?\S*)? HTTP\/1\.\d\r?\n/.exec(head) ?? [];
    if (method && isWhole) handle(method, path, respond);
    else respond(httpResponse(method ? "431 Request Header Fields Too Large" : "400 Bad Request"));
  };
  const onEnd = (): unknown => socket.destroy();
  socket.on("data", onData).on("end", onEnd);
}

/** `close` also drops every connection. */
export function createOneShotServer(handle: Handler, log?: Log): { server: Server; close(): void } {
  const onProtocol = misframingLog("HTTP", log);
  const sockets = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    const deadline = setTimeout(() => socket.destroy(), DEADLINE_MS);
    sockets.add(socket);
    // Every error is followed by "close".
    socket.on("error", () => {});
    socket.on("close", () => {
      clearTimeout(deadline);
      sockets.delete(socket);
    });
    socket.once("data", (chunk) => onProtocol(endsOf(socket), protocolOf(chunk) ?? "HTTP"));
    visit(socket, handle);
  });
  server.maxConnections = MAX_CONNECTIONS;
  return {
    server,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
