import { connect } from "node:net";
import { ConnectionError } from "../roboteq/errors.js";
import { REAL_TIMERS, type Timers } from "../host/timers.js";
import type { Mode, NetworkTarget } from "../roboteq/target.js";

export interface Link {
  /** `timeoutMs` is how long the request's caller will wait. */
  write(bytes: Uint8Array, timeoutMs: number): void;
  /** With `discard`, bytes that have not arrived yet are thrown away, so that no old command turns up later. */
  close(discard: boolean): Promise<void>;
}

export interface LinkEvents {
  /** The chunk may be reused. */
  onData(chunk: Uint8Array): void;
  /** May come more than once, and after `close`. */
  onEnd(): void;
}

/** The way to a bridge or a controller. On a serial port that is Modbus TCP to a bridge in this process. */
export interface Transport {
  readonly mode: Mode;
  readonly label: string;
  readonly timers: Timers;
  /** False if it is known that MS arms nothing there. */
  readonly mayArm: boolean;
  open(events: LinkEvents): Promise<Link>;
  /** How long to wait for a request's reply, if that is not its own timeout. */
  limitOf?(timeoutMs: number): number;
  close?(): Promise<void>;
}

export const CONNECT_MS = 5000;

const SOCKET_CAUSES: Record<string, string> = {
  ECONNREFUSED: "nothing is listening there",
  ENOTFOUND: "the name is unknown",
  EAI_AGAIN: "the name could not be looked up",
  EHOSTUNREACH: "the host is unreachable",
  ENETUNREACH: "the network is unreachable",
};

function openSocket({ host, port, label }: NetworkTarget, events: LinkEvents): Promise<Link> {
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

export function socketTransport(target: NetworkTarget): Transport {
  return { ...target, timers: REAL_TIMERS, mayArm: true, open: (events) => openSocket(target, events) };
}
