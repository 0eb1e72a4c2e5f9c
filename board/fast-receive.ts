// Takes replies from the UART driver's buffer as they come. The firmware passes them on only ten times a second.
//
// It only ever reads RAM, so the driver and the firmware go on as before, and their deliveries are its check. The UART's
// own FIFO is no way in: an interrupt during a read of it can halt the chip (Espressif's erratum CPU-3.21).
//
//   unproven ── PROOFS deliveries in a row are just what has left a buffer ──▶ fast
//   fast ────── deliveries go on while nothing leaves that buffer ───────────▶ unproven
//
// The core gets each byte once at most: from the deliveries while unproven, and from the buffer while fast.
import type { Gateway } from "../src/gateway/gateway.js";
import { now } from "./clock.js";
import type { Write } from "./rs485.js";
import { report } from "./state.js";

// The classic ESP32's data RAM, all of which can be read.
const RAM_START = 0x3ffae000;
const RAM_END = 0x40000000;
/** What is searched in one turn of the idle loop: half a million instructions. */
const SLICE_BYTES = 1024;

// ESP-IDF 3.3's Ringbuffer_t (ringbuf.c), as Espruino has one made for each UART.
const RING_BYTES = 1024;
/** Its first three words: that size, the flag of a byte buffer, and that size again. */
const SIGNATURE = "\0\x04\0\0\x02\0\0\0\0\x04\0\0";
const AT_WRITE = 32;
const READ_AFTER_WRITE = 4;
const AT_HEAD = 44;
const AT_TAIL = 48;

const PROOFS = 3;
/** The driver takes up to four deliveries' worth out of its buffer at once. */
const DOUBTS = 5;
/** Far longer than any delivery waits in the interpreter's queue. */
const DOUBT_SECONDS = 1;
/** More than the longest frame. Older bytes are dropped, since the driver may be about to write over them. */
const MAX_CHUNK_BYTES = 576;
/** In effect, each turn of the idle loop. */
const LOOK_MS = 1;

let gateway: Gateway;
let send: Write;
let searchAt = RAM_START;
let searcher = 0;
/** The addresses of the buffers that were found. The console has one too. The first is on trial, or in use. */
const rings: number[] = [];
// Of that buffer: where its write pointer is, and its bytes.
let writePointerAt = 0;
let head = 0;
let bytes = "";
/** The places at which the firmware's last delivery ended, and at which the core's last chunk did. */
let delivered = 0;
let taken = 0;
let proofs = 0;
let doubts = 0;
let doubtedAt = 0;
let looker = 0;

function searchSlice(): void {
  const found = E.memoryArea(searchAt, Math.min(SLICE_BYTES + SIGNATURE.length, RAM_END - searchAt)).indexOf(SIGNATURE);
  const ring = searchAt + found;
  searchAt = found < 0 ? searchAt + SLICE_BYTES : ring + 1;
  // A word that is not aligned cannot be read.
  const start = found >= 0 && ring % 4 === 0 && ring + AT_TAIL < RAM_END ? peek32(ring + AT_HEAD) : 0;
  if (start >= RAM_START && start + RING_BYTES <= RAM_END && peek32(ring + AT_TAIL) === start + RING_BYTES)
    rings.push(ring);
  if (searchAt < RAM_END && proofs < PROOFS) return;
  clearInterval(searcher);
  if (!rings.length) report.receive = "unavailable";
}

/** A pointer as a place in `bytes`. Whatever it holds, nothing outside the buffer is read. @inline */
function placeAt(address: number): number {
  return peek32(address) - head;
}

/** For bytes that wrap round the buffer's end, or are too many. */
function newestBetween(from: number, to: number): string {
  from = to - Math.min((to - from) & (RING_BYTES - 1), MAX_CHUNK_BYTES);
  return (from < 0 ? "" + bytes.substr(from) : "") + bytes.substring(from, to);
}

/** A copy, since the driver writes on meanwhile. @inline */
function textBetween(from: number, to: number): string {
  return to > from && to - from < MAX_CHUNK_BYTES ? "" + bytes.substring(from, to) : newestBetween(from, to);
}

/** @inline */
function stopLooking(): void {
  clearInterval(looker);
  looker = 0;
}

/** @hot */
function look(): void {
  const from = taken;
  taken = placeAt(writePointerAt);
  if (taken !== from) gateway.receiveSerial(textBetween(from, taken), now());
  if (!gateway.view.isReplyDue() && looker) stopLooking();
}

function tryNextRing(): void {
  rings.push(rings.shift()!);
  writePointerAt = rings[0] + AT_WRITE;
  // What is there may have been freed since it was found.
  head = Math.max(RAM_START, Math.min(RAM_END - RING_BYTES, peek32(rings[0] + AT_HEAD)));
  bytes = E.memoryArea(head, RING_BYTES);
  delivered = placeAt(writePointerAt + READ_AFTER_WRITE);
  proofs = 0;
}

/** Takes a delivery while unproven. */
function prove(chunk: string): void {
  if (head) taken = placeAt(writePointerAt + READ_AFTER_WRITE);
  if (head && newestBetween(delivered, taken) === chunk) {
    delivered = taken;
    if (++proofs === PROOFS) report.receive = "fast";
  } else if (rings.length) tryNextRing();
  gateway.receiveSerial(chunk, now());
}

/** Giving up a buffer that is still in use would pass its bytes on twice, so this waits until that is ruled out. */
function doubt(): void {
  if (!doubts++) doubtedAt = getTime();
  if (doubts < DOUBTS || getTime() < doubtedAt + DOUBT_SECONDS) return;
  if (looker) stopLooking();
  proofs = doubts = 0;
  report.receive = "unproven";
}

/** @hot */
function onDelivery(chunk: string): void {
  if (proofs < PROOFS) return prove(chunk);
  const read = placeAt(writePointerAt + READ_AFTER_WRITE);
  if (read === delivered) return doubt();
  delivered = read;
  doubts = 0;
  // For what comes while no reply is due.
  if (!looker) look();
}

/** The frame leaves first. @hot */
function sendAndLook(text: string): void {
  send(text);
  if (!looker && proofs === PROOFS) looker = setInterval(look, LOOK_MS);
}

/** Passes on what Serial2 receives. Returns what the core must write with, so that its replies are looked for. */
export function startFastReceive(core: Gateway, write: Write): Write {
  gateway = core;
  send = write;
  report.receive = "unproven";
  searcher = setInterval(searchSlice, LOOK_MS);
  Serial2.on("data", onDelivery);
  return sendAndLook;
}
