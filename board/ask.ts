import type { Connection } from "../src/gateway/connection.js";
import type { FirmwareConsole } from "../src/gateway/firmware.js";
import type { Gateway } from "../src/gateway/gateway.js";
import { now } from "./clock.js";
import { textOf } from "./native-byte-ops.js";

/** Its connection is the bridge's own, so that a diagnosis evicts no client. It costs no RAM until it is used. */
export function askThrough(gateway: Gateway): FirmwareConsole["ask"] {
  let connection: Connection | undefined;
  let listener: (reply: string) => void;
  return (request, onReply) => {
    listener = onReply;
    connection =
      connection ||
      gateway.openInternal({
        // From a timer, since the listener may ask again, and the core must not be entered twice.
        send: (packet, from, to) => setTimeout(listener, 0, textOf(packet, from, to)),
        close: () => {},
      });
    gateway.receive(connection, request, now());
  };
}
