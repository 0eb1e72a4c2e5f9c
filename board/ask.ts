import type { Connection } from "../src/gateway/gateway.js";
import { gateway } from "./bridge.js";
import { now } from "./clock.js";
import { textOf } from "./native-byte-ops.js";

/** One of the bridge's own, so that a diagnosis evicts no client. It is made when first needed. */
let connection: Connection | undefined;
let listener: (reply: string) => void;

/** From a timer, since the listener may ask again, and the core must not be entered twice. */
function passOn(packet: Uint8Array, from: number, to: number): void {
  setTimeout(listener, 0, textOf(packet, from, to));
}

export function ask(request: string, onReply: (reply: string) => void): void {
  listener = onReply;
  connection = connection || gateway.openInternal({ send: passOn, close: () => {} });
  gateway.receive(connection, request, now());
}
