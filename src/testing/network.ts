// One client's network, with TCP's manners: nothing is lost from a connection that lives, and one that has died says so
// only when it is next used.
import { CONNECT_MS, type Link, type LinkEvents, type Transport } from "../client/link.js";
import type { EmbeddedSocket } from "../host/embedded.js";
import { ConnectionError } from "../roboteq/errors.js";
import type { VirtualClock } from "./clock.js";

const CONNECT_RETRY_MS = 1000;

/** What a test can do to a client's network. */
export interface RigNetwork {
  /** Nothing passes, and the connection is lost. Neither end is told. */
  cut(): void;
  /** Nothing passes, and all of it arrives after `restore`. */
  stall(): void;
  restore(): void;
}

/** The bridge, as a network sees it. */
export interface Server {
  /** Another object after each restart, and undefined while it is off. */
  life(): object | undefined;
  accept(events: LinkEvents): EmbeddedSocket | undefined;
}

export class MemoryNetwork implements Transport, RigNetwork {
  readonly label = "the rig's bridge";
  readonly mayArm = true;
  private state: "up" | "cut" | "stalled" = "up";
  private cuts = 0;
  private held: { readonly connection: object; readonly arrive: () => void }[] = [];

  constructor(
    readonly mode: "tcp" | "rtu+tcp",
    readonly timers: VirtualClock,
    private readonly server: Server,
    private readonly latencyMs: number,
  ) {}

  cut(): void {
    this.state = "cut";
    this.cuts++;
    this.held = [];
  }

  stall(): void {
    this.state = "stalled";
  }

  restore(): void {
    this.state = "up";
    for (const { arrive } of this.held.splice(0)) this.timers.background.after(0, arrive);
  }

  async open(events: LinkEvents): Promise<Link> {
    const wait = (ms: number): Promise<void> => new Promise((done) => this.timers.after(ms, done));
    await wait(2 * this.latencyMs);
    for (let waitedMs = 0; this.state !== "up" || !this.server.life(); waitedMs += CONNECT_RETRY_MS) {
      if (waitedMs >= CONNECT_MS)
        throw new ConnectionError(`Cannot connect to ${this.label}: no answer in ${CONNECT_MS / 1000} s.`);
      await wait(CONNECT_RETRY_MS);
    }
    return this.connect(events);
  }

  private connect({ onData, onEnd }: LinkEvents): Link {
    const { cuts, server } = this;
    const life = server.life();
    const connection = {};
    const toClient = (arrive: () => void): void => this.carry(connection, () => cuts === this.cuts && arrive());
    const socket = server.accept({ onData: (bytes) => toClient(() => onData(bytes)), onEnd: () => toClient(onEnd) });
    const toServer = (arrive: (socket: EmbeddedSocket) => void): void =>
      this.carry(connection, () => {
        if (socket && cuts === this.cuts && life === server.life()) arrive(socket);
        else if (server.life()) this.carry(connection, onEnd);
      });
    if (!socket) toClient(onEnd);
    return {
      write: (bytes) => toServer(({ write }) => write(bytes)),
      close: async (discard) => {
        if (discard) this.held = this.held.filter((packet) => packet.connection !== connection);
        toServer(({ reset, end }) => (discard ? reset() : end()));
      },
    };
  }

  private carry(connection: object, arrive: () => void): void {
    if (this.state === "cut") return;
    this.timers.background.after(this.latencyMs, () => {
      if (this.state === "stalled") this.held.push({ connection, arrive });
      else if (this.state === "up") arrive();
    });
  }
}
