import type { ByteOps } from "../protocol/byte-ops.js";

/** What the core asks of the machine it runs on. No callback may call back into the core. */
export interface Platform {
  readonly bytes: ByteOps;
  /** Writes `line[0..length)` to the serial port, and returns the time at which it began to. The buffer is reused. */
  transmit(line: Uint8Array, length: number): number;
  /** Asks for one call of `Gateway.tick` in `ms`, in place of any that was asked for before. */
  wake(ms: number): void;
  /** Hears of each change that an operator would ask about. events.ts lists them. `client` is a connection's `serial`, or 0. */
  onEvent?(event: number, unit: number, detail: number, client: number): void;
}

/** A client's socket. No method may call back into the core. */
export interface Peer {
  /** With false, the client may only read and stop. It can change at any time. */
  readonly mayWrite?: boolean;
  /** It is never closed for being idle, and makes room for a newcomer only if no other client can. */
  readonly isFavoured?: boolean;
  /** Sends `packet[from..to)` in one write. The buffer is reused. */
  send(packet: Uint8Array, from: number, to: number): void;
  /** The core is done with the connection, and the adapter must pass on nothing more from this socket. */
  close(): void;
}
