// The status page on plain sockets, since Espruino's HTTP server buffers a request's headers without limit.
// Modbus clients need the other sockets, so one browser is served at a time and the rest are turned away.
import { elapsed } from "../src/gateway/clock.js";
import type { Settings } from "../src/gateway/settings.js";
import { PIECE_BYTES, StatusRenderer, type Vitals } from "../src/gateway/status-renderer.js";
import { StatusSampler } from "../src/gateway/status-sampler.js";
import type { Gateway } from "../src/gateway/gateway.js";
import { now } from "./clock.js";

const DEADLINE_MS = 6000;
/** Browsers open spare connections and leave them silent. After this long, one gives way to a newcomer. */
const SILENCE_MS = 250;
/** As much of a request as "GET /status.json ". */
const ROUTE_BYTES = 17;
const NOT_FOUND = "HTTP/1.0 404 Not Found\r\n\r\n";

// What the browser's socket is at.
const ASKING = 0;
const AWAITING_SWEEP = 1;
const ANSWERING = 2;

/**
 * Both files hold whole HTTP responses. Call this after `startBridge`: Espruino accepts in the order of listening.
 * Returns a function that stops serving.
 */
export function startStatusServer(
  gateway: Gateway,
  settings: Settings,
  port: number,
  pageFile: string,
  templateFile: string,
  vitals: Vitals,
): () => void {
  let browser: EspruinoSocket | null = null;
  let stage = ASKING;
  let acceptedAt = 0;
  let deadline = 0;
  let route = "";
  let tail = "";
  /** Of the page. */
  let offset = 0;
  let renderer: StatusRenderer | null = null;

  function readPiece(file: string, from: number): string | undefined {
    return require("Storage").read(file, from, PIECE_BYTES);
  }

  function drop(): void {
    if (!browser) return;
    clearTimeout(deadline);
    browser.clsNow = true;
    browser = renderer = null;
  }

  function nextPiece(): string | null {
    if (renderer) return renderer.nextPiece();
    const from = offset;
    offset += PIECE_BYTES;
    if (route.indexOf("GET / ") === 0) return readPiece(pageFile, from) || null;
    return from ? null : NOT_FOUND;
  }

  /** Runs when all that was written has left, so a slow browser holds one piece of RAM at most. */
  function sendPiece(): void {
    if (!browser || stage !== ANSWERING || browser.dSnd) return;
    const piece = nextPiece();
    if (piece === null) return drop();
    try {
      if (piece) browser.write(piece);
      else setTimeout(sendPiece, 0);
    } catch {
      // It has closed, and its "close" event is on the way.
    }
  }

  const sampler = new StatusSampler(gateway, settings, { now, later: setTimeout }, () => {
    if (!browser || stage !== AWAITING_SWEEP) return;
    stage = ANSWERING;
    renderer = new StatusRenderer((from) => readPiece(templateFile, from), gateway, sampler, vitals);
    sendPiece();
  });

  function onData(this: EspruinoSocket, chunk: string): void {
    if (this !== browser || stage !== ASKING) return;
    route = (route + chunk).substring(0, ROUTE_BYTES).replace("?", " ");
    // Closing with part of the request unread would reset the connection, and lose the answer.
    const isWhole = (tail + chunk).indexOf("\n\r\n") >= 0;
    tail = (tail + chunk).substr(-2);
    if (!isWhole) return;
    stage = route === "GET /status.json " ? AWAITING_SWEEP : ANSWERING;
    if (stage === AWAITING_SWEEP) sampler.refresh();
    else sendPiece();
  }

  function onClose(this: EspruinoSocket): void {
    if (this === browser) drop();
  }

  const server = require("net").createServer((socket) => {
    // Without a listener, Espruino would keep what a refused socket has sent.
    socket.on("data", onData);
    if (browser && (stage !== ASKING || elapsed(acceptedAt, now()) < SILENCE_MS)) {
      socket.clsNow = true;
      return;
    }
    drop();
    browser = socket;
    stage = ASKING;
    offset = 0;
    route = tail = "";
    acceptedAt = now();
    deadline = setTimeout(drop, DEADLINE_MS);
    socket.on("drain", sendPiece);
    socket.on("close", onClose);
  });
  server.listen(port);
  return () => {
    drop();
    server.close();
  };
}
