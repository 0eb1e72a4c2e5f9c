import { freemem } from "node:os";
import type { Gateway } from "../gateway/gateway.js";
import { PIECE_BYTES, StatusRenderer } from "../status/renderer.js";
import { afterSweep } from "../status/sweep.js";
import type { ClientNames } from "./client-names.js";
import { now } from "./clock.js";
import type { Config } from "../config/config.js";
import { listen } from "./listen.js";
import type { Log } from "./log/log.js";
import { createOneShotServer, type Respond } from "./one-shot-http.js";
import {
  httpResponse,
  JSON_HEADERS,
  METRICS_HEADERS,
  PAGE_HEADERS,
  statusPage,
  TEXT_HEADERS,
} from "../status/files.js";
import { metricsOf } from "../status/metrics.js";
import type { Status } from "../status/status.js";
import { statusTemplate } from "../status/template.js";

/** However often it is asked for, /status.json is made this often at most. */
const RENDER_GAP_MS = 50;
/** Those that have gone while they waited count too. */
const MAX_WAITING = 256;

const ROUTES: Readonly<Record<string, object>> = {
  "/": PAGE_HEADERS,
  "/index.html": PAGE_HEADERS,
  "/status.json": JSON_HEADERS,
  "/metrics": METRICS_HEADERS,
};

function answer(status: string, headers: object, content: Buffer | string): Buffer {
  const body = Buffer.from(content);
  return httpResponse(status, { ...headers, "Content-Length": body.length }, body);
}

/** Adds what a board cannot know: its clients' addresses, and the time. */
function enrich(status: Status, names: ClientNames): Status {
  const startedAt = Date.now() - 1000 * status.counters.uptimeSeconds;
  const timeOf = (seconds: number): string => new Date(startedAt + 1000 * seconds).toISOString().replace(/\.\d+/, "");
  return {
    ...status,
    motors: status.motors.map((motor) => ({ ...motor, address: names.ofClient(motor.client) })),
    events: status.events.map((event) => ({ ...event, address: names.ofEvent(event), time: timeOf(event.atSeconds) })),
  };
}

export interface StatusServer {
  /** Drops every browser, and reads the table no further. */
  close(): void;
}

/** Serves the page, /status.json and /metrics on `config.listen.host`. */
export async function startStatusServer(
  gateway: Gateway,
  config: Config,
  port: number,
  log: Log,
  names: ClientNames,
): Promise<StatusServer> {
  const page = answer("200 OK", PAGE_HEADERS, statusPage());
  const notFound = `There is only ${Object.keys(ROUTES).join(", ")} here.\n`;
  const template = statusTemplate(config, "host");
  /** Each with its path. */
  const waiting = new Map<Respond, string>();
  let renderedAt = -Infinity;
  const later = (action: () => void, ms: number): unknown => setTimeout(() => server.listening && action(), ms).unref();

  const { server, close } = createOneShotServer((method, path, respond) => {
    if (method !== "GET" && method !== "HEAD") respond(httpResponse("405 Method Not Allowed", { Allow: "GET, HEAD" }));
    else if (!Object.hasOwn(ROUTES, path))
      respond(answer("404 Not Found", TEXT_HEADERS, method === "GET" ? notFound : ""));
    else if (method === "HEAD") respond(httpResponse("200 OK", ROUTES[path]));
    else if (ROUTES[path] === PAGE_HEADERS) respond(page);
    else if (waiting.size >= MAX_WAITING) respond(httpResponse("503 Service Unavailable"));
    else if (waiting.set(respond, path).size === 1)
      later(
        () => afterSweep(gateway, { now, later }, render),
        Math.max(0, renderedAt + RENDER_GAP_MS - performance.now()),
      );
  }, log);

  function render(): void {
    let json = "";
    renderer.rewind();
    for (let piece; (piece = renderer.nextPiece());) json += piece;
    const status = enrich(JSON.parse(json) as Status, names);
    const responses: Record<string, Buffer> = {};
    for (const [respond, path] of waiting) {
      const write = (): string => (path === "/metrics" ? metricsOf(status) : `${JSON.stringify(status, null, 1)}\n`);
      respond((responses[path] ??= answer("200 OK", ROUTES[path], write())));
    }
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
