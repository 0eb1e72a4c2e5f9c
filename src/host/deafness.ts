// An adapter can go deaf while its port stays open, and another program can change its speed. Neither is an error, and
// both look like controllers that are off. So after a long silence the port is opened afresh.
import { AsciiDecoder } from "../protocol/ascii.js";
import { FRAME } from "../protocol/framer.js";
import { AT_UNIT, BROADCAST_UNIT, HEADER_BYTES, MAX_MESSAGE_BYTES } from "../protocol/modbus.js";
import { plainByteOps } from "../protocol/plain-byte-ops.js";
import type { Line } from "./line.js";
import type { Log } from "./log/log.js";

const FIRST_WAIT_MS = 5000;
const LONGEST_WAIT_MS = 30_000;
/** One request and its retry are no sign: a client may ask once an hour. */
const LEAST_UNANSWERED = 3;

type Later = (action: () => void, ms: number) => () => void;

const inRealTime: Later = (action, ms) => {
  const timer = setTimeout(action, ms).unref();
  return () => clearTimeout(timer);
};

/** Gives a function that takes a line's bytes, and tells of each valid message in them. */
function messageReader(onMessage: (message: Uint8Array) => void): (bytes: Uint8Array) => void {
  const decoder = new AsciiDecoder(plainByteOps, MAX_MESSAGE_BYTES);
  return (bytes) => {
    for (let at = 0; at < bytes.length;) {
      at = decoder.feed(bytes, at);
      if (decoder.found === FRAME) onMessage(decoder.packet.subarray(AT_UNIT, HEADER_BYTES + decoder.messageBytes));
    }
  };
}

/** The same line, which is reopened for as long as no unit answers. Noise and echoes are no answer. */
export function mendingDeafness(line: Line, log: Pick<Log, "add">, later = inRealTime): Line {
  if (!line.reopen) return line;
  let lastSent = Buffer.alloc(0);
  let unanswered = 0;
  let waitMs = FIRST_WAIT_MS;
  let cancelWait: (() => void) | undefined;
  let hasReopened = false;

  function onWaitOver(): void {
    cancelWait = undefined;
    if (unanswered < LEAST_UNANSWERED) return;
    const message = "No unit answers. Opening the serial port afresh, in case the adapter is deaf or at another speed.";
    if (!hasReopened) log.add({ level: "warn", event: "portReopened", message });
    [hasReopened, unanswered, waitMs] = [true, 0, Math.min(2 * waitMs, LONGEST_WAIT_MS)];
    line.reopen!();
  }

  const readSent = messageReader((message) => {
    lastSent = Buffer.from(message);
    if (message[0] === BROADCAST_UNIT) return;
    // The first of a silence is mostly answered at once, and needs no timer.
    if (++unanswered > 1) cancelWait ??= later(onWaitOver, waitMs);
  });
  const readReceived = messageReader((message) => {
    if (lastSent.equals(message)) return;
    if (hasReopened) log.add({ level: "info", event: "silenceOver", message: "A unit answers again." });
    cancelWait?.();
    [cancelWait, hasReopened, unanswered, waitMs] = [undefined, false, 0, FIRST_WAIT_MS];
  });

  return {
    listen: ({ onData, onChange }) =>
      line.listen({
        onChange,
        onData(chunk) {
          readReceived(chunk);
          onData(chunk);
        },
      }),
    write(bytes) {
      line.write(bytes);
      readSent(bytes);
    },
    close() {
      cancelWait?.();
      return line.close();
    },
  };
}
