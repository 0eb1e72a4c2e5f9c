import { connect } from "node:net";
import { ConnectionError } from "../errors.js";
import type { NetworkTarget, SerialTarget } from "./target.js";

export interface Link {
  write(bytes: Uint8Array): void;
  /** With `discard`, bytes that have not arrived yet are thrown away, so that no old command turns up later. */
  close(discard: boolean): Promise<void>;
}

export interface LinkEvents {
  onData(chunk: Uint8Array): void;
  /** May come more than once, and after `close`. */
  onEnd(): void;
}

const CONNECT_MS = 5000;

const SOCKET_CAUSES: Record<string, string> = {
  ECONNREFUSED: "nothing is listening there",
  ENOTFOUND: "the name is unknown",
  EAI_AGAIN: "the name could not be looked up",
  EHOSTUNREACH: "the host is unreachable",
  ENETUNREACH: "the network is unreachable",
};

export function openSocket({ host, port, label }: NetworkTarget, events: LinkEvents): Promise<Link> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host, port, noDelay: true });
    const timer = setTimeout(() => socket.destroy(new Error(`no answer in ${CONNECT_MS / 1000} s`)), CONNECT_MS);
    const closed = new Promise<void>((done) => socket.once("close", () => done()));
    socket.on("error", (cause: NodeJS.ErrnoException) => {
      clearTimeout(timer);
      const why = SOCKET_CAUSES[cause.code ?? ""] ?? (cause.message || cause.code);
      reject(new ConnectionError(`Cannot connect to ${label}: ${why}.`, false, { cause }));
    });
    socket.once("connect", () => {
      clearTimeout(timer);
      socket.on("data", events.onData).on("end", events.onEnd).on("close", events.onEnd);
      resolve({
        write: (bytes) => void socket.write(bytes),
        close(discard) {
          // After an ordinary close the system would go on delivering. A socket that is ending cannot be reset.
          if (discard && socket.readyState === "open" && !socket.readableEnded) socket.resetAndDestroy();
          else socket.destroy();
          return closed;
        },
      });
    });
  });
}

export function serialCause({ message }: Error): string {
  if (/no such file|not found/i.test(message)) return "there is no such device. Is the adapter plugged in?";
  if (/permission denied/i.test(message)) return "permission denied. On Linux, join the dialout group.";
  if (/lock|busy|access denied/i.test(message)) return "another program has it open.";
  return message;
}

/** 8N1, as a Roboteq has it even in ASCII mode. */
export async function openSerial({ path }: SerialTarget, baudRate: number, events: LinkEvents): Promise<Link> {
  const { SerialPort } = await import("serialport");
  const port = new SerialPort({ path, baudRate, autoOpen: false });
  const cause = await new Promise<Error | null>((done) => port.open(done));
  if (cause) throw new ConnectionError(`Cannot open ${path}: ${serialCause(cause)}`, false, { cause });
  port.on("data", events.onData).on("error", events.onEnd).on("close", events.onEnd);
  return {
    write(bytes) {
      // A port that takes nothing more would hoard commands and deliver them late.
      if (!port.write(bytes)) queueMicrotask(events.onEnd);
    },
    async close(discard) {
      if (discard && port.isOpen) await new Promise((done) => port.flush(done));
      await new Promise((done) => port.close(done));
    },
  };
}
