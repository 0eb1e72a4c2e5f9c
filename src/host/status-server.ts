import { freemem } from "node:os";
import type { Gateway } from "../gateway/gateway.js";
import { PIECE_BYTES, StatusRenderer } from "../status/renderer.js";
import { afterSweep } from "../status/sweep.js";
import { now } from "./clock.js";
import type { Config } from "../config/config.js";
import { listen } from "./listen.js";
import type { Log } from "./log/log.js";
import { createOneShotServer, type Respond } from "./one-shot-http.js";
import { httpResponse, JSON_HEADERS, PAGE_HEADERS, statusPage } from "../status/files.js";
import { statusTemplate } from "../status/template.js";

/** However often it is asked for, /status.json is made this often at most. */
const RENDER_GAP_MS = 50;
/** Those that have gone while they waited count too. */
const MAX_WAITING = 256;

const found = (headers: object, body: Buffer): Buffer =>
  httpResponse("200 OK", { ...headers, "Content-Length": body.length }, body);

export interface StatusServer {
  /** Drops every browser, and reads the table no further. */
  close(): void;
}

/** Serves the page and /status.json on `config.listen.host`. */
export async function startStatusServer(
  gateway: Gateway,
  config: Config,
  port: number,
  log: Log,
): Promise<StatusServer> {
  const page = found(PAGE_HEADERS, statusPage());
  const template = statusTemplate(config, "host");
  const waiting = new Set<Respond>();
  let renderedAt = -Infinity;
  const later = (action: () => void, ms: number): unknown => setTimeout(() => server.listening && action(), ms).unref();

  const { server, close } = createOneShotServer((method, path, respond) => {
    if (method !== "GET" && method !== "HEAD") respond(httpResponse("405 Method Not Allowed", { Allow: "GET, HEAD" }));
    else if (path !== "/" && path !== "/status.json") respond(httpResponse("404 Not Found"));
    else if (method === "HEAD") respond(httpResponse("200 OK", path === "/" ? PAGE_HEADERS : JSON_HEADERS));
    else if (path === "/") respond(page);
    else if (waiting.size >= MAX_WAITING) respond(httpResponse("503 Service Unavailable"));
    else if (waiting.add(respond).size === 1)
      later(
        () => afterSweep(gateway, { now, later }, render),
        Math.max(0, renderedAt + RENDER_GAP_MS - performance.now()),
      );
  }, log);

  function render(): void {
    let json = "";
    renderer.rewind();
    for (let piece; (piece = renderer.nextPiece());) json += piece;
    const response = found(JSON_HEADERS, Buffer.from(json));
    for (const respond of waiting) respond(response);
    waiting.clear();
    renderedAt = performance.now();
  }

  const renderer = new StatusRenderer(gateway, {
    readTemplate: (offset) => template.slice(offset, offset + PIECE_BYTES),
    rssi: () => null,
    freeBytes: freemem,
    lastRestart: () => null,
  });

  await listen(server, config.listen.host, port, "--http", log);
  return { close };
}
