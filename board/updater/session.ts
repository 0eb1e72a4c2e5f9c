// One updater at a time: the challenge, and the check of every request. Nothing is changed before a tag has matched.
import {
  BUSY,
  CHALLENGE,
  HELLO,
  LENGTH_BYTES,
  MAX_REQUEST_BYTES,
  MOVING,
  NO_CIPHER,
  NO_REPLY,
  REPLY_KEY,
  REPLY_TAG,
  REQUEST_KEY,
  REQUEST_TAG,
  TAG_BYTES,
  WRONG_TAG,
} from "../network-format.js";
import { isOnTrial } from "../storage-format.js";
import { freshNonce, hasCipher, hmac, seal, unseal } from "./cipher.js";
import { services } from "./firmware.js";
import { carryOut, isLeaving } from "./verbs.js";

const PROOF_LIMIT_MS = 5000;
const REQUEST_LIMIT_MS = 10000;

interface Session {
  readonly socket: EspruinoSocket;
  /** The host's, then the board's. */
  readonly nonces: string;
  /** A trial has nothing leased, and is kept and tidied up even while the controller is off. */
  readonly endsTrial: boolean;
  /** How many requests have matched their tags. */
  proofs: number;
  received: string;
  deadline: number;
}

export let session: Session | undefined;

/** `farewell` is sent first. */
export function endSession(farewell?: string): void {
  const ended = session;
  if (!ended) return;
  session = undefined;
  services.allowWrites(!isOnTrial(global.roboteqBridge!) && !isLeaving);
  if (ended.deadline) clearTimeout(ended.deadline);
  if (farewell) ended.socket.end(farewell);
  else ended.socket.clsNow = true;
}

function onSilence(): void {
  session!.deadline = 0;
  endSession();
}

function onUpdaterClose(this: EspruinoSocket): void {
  if (session && session.socket === this) endSession();
}

export function greet(socket: EspruinoSocket, hello: string): void {
  if (isLeaving || (session && session.proofs)) return socket.end(HELLO + BUSY);
  if (!hasCipher()) return socket.end(HELLO + NO_CIPHER);
  endSession();
  const nonce = freshNonce();
  const deadline = setTimeout(onSilence, PROOF_LIMIT_MS);
  session = {
    socket,
    nonces: hello.substr(HELLO.length) + nonce,
    endsTrial: isOnTrial(global.roboteqBridge!),
    proofs: 0,
    received: "",
    deadline,
  };
  socket.on("close", onUpdaterClose);
  services.favour(socket);
  socket.write(HELLO + CHALLENGE + nonce);
}

/** Binds a text to its purpose, this session, and its place in it. */
function sign(purpose: string, text: string): string {
  const pads = require("Storage").read(global.roboteqBridge!.files!.updateKey!)!;
  return hmac(pads, purpose + session!.nonces + session!.proofs + ":" + text);
}

function answer(current: Session, request: string): void {
  clearTimeout(current.deadline);
  current.deadline = setTimeout(onSilence, REQUEST_LIMIT_MS);
  const reply = carryOut(unseal(sign(REQUEST_KEY, ""), request));
  const sealed = seal(sign(REPLY_KEY, ""), JSON.stringify(reply));
  const frame = String.fromCharCode(sealed.length >> 8, sealed.length & 0xff) + sealed + sign(REPLY_TAG, sealed);
  current.proofs++;
  if (reply.error || isLeaving) endSession(frame);
  else current.socket.write(frame);
}

function gather(current: Session, chunk: string): void {
  const received = (current.received += chunk);
  if (received.length < LENGTH_BYTES) return;
  const length = (received.charCodeAt(0) << 8) | received.charCodeAt(1);
  const surplus = received.length - LENGTH_BYTES - length - TAG_BYTES;
  // A request waits for the reply before it, so no backlog can grow.
  if (!length || length > MAX_REQUEST_BYTES || surplus > 0 || current.socket.dSnd) return endSession();
  if (surplus < 0) return;
  // Before any hash, which a stop would have to wait for.
  if (!current.endsTrial && services.isMoving()) return endSession(NO_REPLY + MOVING);
  current.received = "";
  const request = received.substr(LENGTH_BYTES, length);
  // A challenge gets one wrong try, so the time that this comparison takes tells nothing of use.
  if (received.substr(LENGTH_BYTES + length) === sign(REQUEST_TAG, request)) answer(current, request);
  else endSession(NO_REPLY + WRONG_TAG);
}

export function hearUpdater(socket: EspruinoSocket, chunk: string): void {
  if (session && session.socket === socket) gather(session, chunk);
  else socket.clsNow = true;
}
