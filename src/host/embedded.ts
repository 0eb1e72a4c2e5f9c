import { CLOCK_MASK } from "../gateway/clock.js";
import { Gateway } from "../gateway/gateway.js";
import type { Platform } from "../gateway/platform.js";
import type { Settings } from "../gateway/settings.js";
import type { Framing } from "../protocol/framer.js";
import { plainByteOps } from "../protocol/plain-byte-ops.js";
import { Outbox } from "./outbox.js";
import type { Timers } from "./timers.js";

export interface EmbeddedOptions extends Pick<Platform, "onEvent"> {
  readonly timers: Timers;
  /** The frame's buffer is reused. It may return how much longer than the settings say its reply may take, or less. */
  transmit(frame: Uint8Array): number | void;
}

/** A client's end of a connection. All three do nothing once it is over. */
export interface EmbeddedSocket {
  /** What events call this client. */
  readonly serial: number;
  write(bytes: Uint8Array): void;
  /** Its requests are still carried out. */
  end(): void;
  reset(): void;
}

/** The core with clients that are in the same process. They may call it again from within their callbacks. */
export class EmbeddedBridge {
  readonly gateway: Gateway;
  private readonly outbox = new Outbox();
  private cancelTick?: () => void;

  constructor(
    settings: Settings,
    private readonly options: EmbeddedOptions,
  ) {
    const platform: Platform = {
      bytes: plainByteOps,
      onEvent: options.onEvent,
      // The core times a reply from the moment that it is given here.
      transmit: (line, length) => ((options.transmit(line.subarray(0, length)) ?? 0) + this.now) & CLOCK_MASK,
      wake: (ms) => this.wake(ms),
    };
    this.gateway = new Gateway(settings, platform, this.now);
  }

  /** Gives undefined if there is no room. */
  connect(framing: Framing, client: { onData(bytes: Uint8Array): void; onEnd(): void }): EmbeddedSocket | undefined {
    let isOpen = true;
    const peer = {
      send: (packet: Uint8Array, from: number, to: number) =>
        this.outbox.post(client.onData.bind(client, packet.slice(from, to))),
      close: () => ((isOpen = false), this.outbox.post(() => client.onEnd())),
    };
    const connection = this.call((gateway, now) => gateway.connect(peer, framing, now));
    if (!connection) return undefined;
    return {
      serial: connection.serial,
      write: (bytes) => void (isOpen && this.call((gateway, now) => gateway.receive(connection, bytes, now))),
      end: () => void (isOpen && this.call((gateway) => gateway.end(connection))),
      reset: () => {
        if (!isOpen) return;
        isOpen = false;
        this.call((gateway, now) => gateway.disconnect(connection, now));
      },
    };
  }

  /** Every call of the core goes through here, so that its clients hear from it only once it has returned. */
  call<T>(action: (gateway: Gateway, now: number) => T): T {
    let result!: T;
    this.outbox.holdDuring(() => (result = action(this.gateway, this.now)));
    return result;
  }

  halt(): void {
    this.cancelTick?.();
  }

  private wake(ms: number): void {
    this.halt();
    this.cancelTick = this.options.timers.after(ms, () => this.call((gateway, now) => gateway.tick(now)));
  }

  private get now(): number {
    return this.options.timers.now() & CLOCK_MASK;
  }
}
