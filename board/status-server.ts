// The status page on plain sockets, since Espruino's HTTP server buffers a request's headers without limit.
// Modbus clients need the other sockets, so one browser is served at a time and the rest are turned away.
import { elapsed } from "../src/gateway/clock.js";
import type { Gateway } from "../src/gateway/gateway.js";
import { PIECE_BYTES, type RendererPlatform, StatusRenderer } from "../src/status/renderer.js";
import { afterSweep } from "../src/status/sweep.js";
import { now } from "./clock.js";
import { freeBytes } from "./memory.js";
import { report } from "./state.js";
import { signalStrength } from "./wifi.js";

const DEADLINE_MS = 6000;
/** Browsers open spare connections and leave them silent. After this long, one gives way to a newcomer. */
const SILENCE_MS = 250;
const DRIVERS_TURN_MS = 150;
/** The page takes an answer for stale after 4 s. */
const YIELDING_MS = 1800;
const JSON_ROUTE = "GET /status.json ";
const ROUTE_BYTES = 17;
const NOT_FOUND = "HTTP/1.0 404 Not Found\r\nContent-Type: text/plain\r\n\r\nThere is only / and /status.json here.\n";

// A visit's stage.
const ASKING = 0;
const AWAITING_SWEEP = 1;
const ANSWERING = 2;

interface Visit {
  readonly socket: EspruinoSocket;
  readonly acceptedAt: number;
  readonly deadline: number;
  stage: number;
  /** Of the request, only the start and the latest two bytes are kept. */
  route: string;
  tail: string;
  /** What it is answered from. That stays in the flash, and finding it there takes longer than making a piece. */
  file: string;
  pageOffset: number;
}

export let visit: Visit | null = null;
let listener: EspruinoServer;
let gateway: Gateway;
let renderer: StatusRenderer;
let pageName: string;
let templateName: string;

/** @singleton */
class BoardStatus implements RendererPlatform {
  readTemplate(offset: number): string {
    return visit!.file.substr(offset, PIECE_BYTES);
  }

  rssi(): number | null {
    return signalStrength();
  }

  freeBytes(): number {
    return freeBytes();
  }

  lastRestart(): string | null {
    return report.restartReason || null;
  }

  receive(): string {
    return report.receive || "off";
  }
}

function endVisit(): void {
  if (!visit) return;
  clearTimeout(visit.deadline);
  visit.socket.clsNow = true;
  visit = null;
}

function nextPiece(current: Visit): string | undefined {
  if (current.route === JSON_ROUTE) return renderer.nextPiece();
  return current.file.substr((current.pageOffset += PIECE_BYTES) - PIECE_BYTES, PIECE_BYTES);
}

/** Runs when all that was written has left, so a slow browser holds one piece of RAM at most. */
function sendPiece(): void {
  if (!visit || visit.stage !== ANSWERING || visit.socket.dSnd) return;
  const piece = nextPiece(visit);
  if (!piece) return endVisit();
  try {
    visit.socket.write(piece);
  } catch {
    // It has closed, and its "close" event is on the way.
  }
}

/** A driver has the board between pieces, for as long as the page can wait. */
function onDrain(): void {
  const isYielding = visit && visit.route === JSON_ROUTE && elapsed(visit.acceptedAt, now()) < YIELDING_MS;
  if (isYielding && gateway.view.leaseCount()) setTimeout(sendPiece, DRIVERS_TURN_MS);
  else sendPiece();
}

function beginAnswer(): void {
  const route = visit!.route;
  const isPage = route.indexOf("GET / ") === 0 || route.indexOf("GET /index.html ") === 0;
  const name = route === JSON_ROUTE ? templateName : isPage && pageName;
  visit!.file = name ? require("Storage").read(name)! : NOT_FOUND;
  visit!.stage = ANSWERING;
  renderer.rewind();
  sendPiece();
}

function onBrowserData(this: EspruinoSocket, chunk: string): void {
  if (!visit || visit.socket !== this || visit.stage !== ASKING) return;
  const latest = visit.tail + chunk;
  visit.tail = latest.substr(-2);
  visit.route = (visit.route + chunk).substr(0, ROUTE_BYTES).replace("?", " ");
  // Closing with part of the request unread would reset the connection, and lose the answer.
  if (latest.indexOf("\n\r\n") < 0) return;
  if (visit.route !== JSON_ROUTE) return beginAnswer();
  visit.stage = AWAITING_SWEEP;
  const waiting = visit;
  afterSweep(gateway, { now, later: setTimeout }, () => visit === waiting && beginAnswer());
}

function onBrowserClose(this: EspruinoSocket): void {
  if (visit && visit.socket === this) endVisit();
}

function onBrowser(socket: EspruinoSocket): void {
  // Without a listener, Espruino would keep what a refused socket has sent.
  socket.on("data", onBrowserData);
  if (visit && (visit.stage !== ASKING || elapsed(visit.acceptedAt, now()) < SILENCE_MS)) {
    socket.clsNow = true;
    return;
  }
  endVisit();
  const deadline = setTimeout(endVisit, DEADLINE_MS);
  visit = { socket, acceptedAt: now(), deadline, stage: ASKING, route: "", tail: "", file: "", pageOffset: 0 };
  socket.on("drain", onDrain);
  socket.on("close", onBrowserClose);
}

function stopStatusServer(): void {
  endVisit();
  listener.close();
}

/**
 * Both files hold whole HTTP responses. Call this after `startBridge`: Espruino accepts in the order of listening.
 * Returns a function that stops serving.
 */
export function startStatusServer(core: Gateway, port: number, pageFile: string, templateFile: string): () => void {
  const platform = new BoardStatus();
  pageName = pageFile;
  templateName = templateFile;
  gateway = core;
  renderer = new StatusRenderer(gateway, platform);
  listener = require("net").createServer(onBrowser);
  listener.listen(port);
  return stopStatusServer;
}
