// On a serial port the client talks to the real core, in its own process. That has the rules for the line.
import type { Config } from "../config/config.js";
import { toSettings } from "../config/settings.js";
import type { Settings } from "../gateway/settings.js";
import { EmbeddedBridge } from "../host/embedded.js";
import type { Port } from "../host/serial-port.js";
import { IN_BACKGROUND, type Timers } from "../host/timers.js";
import { AT_COUNT, AT_FUNCTION, AT_UNIT, getWord, onlyReads } from "../protocol/modbus.js";
import { TCP } from "../protocol/tcp.js";
import { MAX_TIMER_MS } from "../roboteq/options.js";
import type { Link, LinkEvents, Transport } from "./link.js";

/** A lost port is opened again this often, for a minute, while a stop is owed. */
const REOPEN = { everyMs: 1000, tries: 60 };
/** The core answers every request. It may first need a guard, a probe and some stops' tries, or a table's sweep. */
const MAX_TRANSACTIONS = 64;
const SETTLING = { everyMs: 5, transactions: 6 };
/** The longest timeout and guard that the configuration allows. */
const MAX_CORE_MS = 60_000;
/** Well within the range of the core's clock. */
const MAX_FRAME_MS = 86_400_000;

/** One client, and nothing but a stop is sent twice. */
export function serialSettings(config: Config, timeoutMs: number, guardMs: number): Settings {
  const waits = {
    timeoutMs: Math.min(timeoutMs, MAX_CORE_MS),
    guardMs: Math.min(guardMs, MAX_CORE_MS),
    maxWaitMs: 1000,
  };
  const listen = { maxClients: 1, idleMs: null, readOnly: false };
  return { ...toSettings(config, "host"), ...waits, ...listen, retries: 0, answerMs: null, triesAll: true };
}

export class SerialTransport implements Transport {
  readonly mode = "ascii";
  readonly mayArm: boolean;
  private bridge?: EmbeddedBridge;
  private port?: Promise<Port>;
  private transmit?: (frame: Uint8Array) => void;
  private onLost?: () => void;
  private cancelReopening?: () => void;
  /** Whoever had the port before may have left a read unanswered. */
  private trustedAt = 0;
  /** The timeout of each request that the core has in hand, by how its frame begins. */
  private readonly timeouts = new Map<number, { start: string; ms: number }>();

  constructor(
    readonly label: string,
    private readonly settings: Settings,
    readonly timers: Timers,
    private readonly openPort: () => Promise<Port>,
  ) {
    this.mayArm = settings.arming === true;
  }

  async open({ onData, onEnd }: LinkEvents): Promise<Link> {
    await this.ensurePort();
    const onReply = (reply: Uint8Array): void => {
      this.timeouts.delete(getWord(reply, 0));
      onData(reply);
    };
    const socket = this.bridge!.connect(TCP, { onData: onReply, onEnd })!;
    let cancelWait: (() => void) | undefined;
    this.onLost = onEnd;
    this.timeouts.clear();
    return {
      write: (packet, ms) => {
        const start = `:${Buffer.from(packet.subarray(AT_UNIT, AT_COUNT)).toString("hex").toUpperCase()}`;
        const waitMs = onlyReads(packet[AT_FUNCTION]) ? this.trustedAt - this.timers.now() : 0;
        this.timeouts.set(getWord(packet, 0), { start, ms: Math.min(ms, MAX_FRAME_MS) });
        if (waitMs > 0) cancelWait = this.timers.after(waitMs, () => socket.write(packet));
        else socket.write(packet);
      },
      close: async () => (cancelWait?.(), socket.reset()),
    };
  }

  limitOf(timeoutMs: number): number {
    const transactionMs = Math.max(timeoutMs, this.settings.timeoutMs) + this.settings.guardMs;
    return Math.min(MAX_TIMER_MS, MAX_TRANSACTIONS * transactionMs);
  }

  /** With the fail-safe, the motors that have a lease are stopped first. */
  async close(): Promise<void> {
    const { bridge, settings, timers } = this;
    const giveUpAt = timers.now() + SETTLING.transactions * (settings.timeoutMs + settings.guardMs);
    if (bridge && settings.failsafeAction !== "off") {
      bridge.call((gateway, now) => gateway.abandon(now));
      while (!bridge.gateway.isSettled() && timers.now() < giveUpAt) {
        await new Promise<void>((done) => timers.after(SETTLING.everyMs, done));
      }
    }
    this.cancelReopening?.();
    const port = await this.port?.catch(() => undefined);
    this.transmit = this.port = undefined;
    this.discardBridge();
    await port?.close();
  }

  private ensurePort(): Promise<Port> {
    return (this.port ??= this.openPort().then(
      (port) => this.adopt(port),
      (error: unknown) => ((this.port = undefined), Promise.reject(error)),
    ));
  }

  private adopt(port: Port): Port {
    const transmit = (this.transmit = (frame: Uint8Array) => port.write(frame));
    const bridge = (this.bridge ??= this.startBridge());
    this.cancelReopening?.();
    this.trustedAt = this.timers.now() + this.settings.guardMs;
    port.listen({
      onData: (chunk) => transmit === this.transmit && bridge.call((core, now) => core.receiveSerial(chunk, now)),
      onLost: () => transmit === this.transmit && this.lose(port, bridge),
    });
    bridge.call((gateway, now) => gateway.setLineUp(true, now));
    return port;
  }

  private startBridge(): EmbeddedBridge {
    const transmit = (frame: Uint8Array): number => {
      const text = Buffer.from(frame).toString("latin1");
      const own = [...this.timeouts.values()].find(({ start }) => text.startsWith(start));
      this.transmit?.(frame);
      return own ? own.ms - this.settings.timeoutMs : 0;
    };
    return new EmbeddedBridge(this.settings, { timers: this.timers, transmit });
  }

  private lose(port: Port, bridge: EmbeddedBridge): void {
    this.transmit = undefined;
    this.port = undefined;
    void port.close();
    this.onLost?.();
    bridge.call((gateway, now) => gateway.setLineUp(false, now));
    this.reopen(REOPEN.tries);
  }

  private reopen(tries: number): void {
    if (!tries || this.bridge?.gateway.isSettled() !== false) return this.discardBridge();
    const attempt = (): unknown => this.ensurePort().catch(() => this.reopen(tries - 1));
    this.cancelReopening = this.timers.after(REOPEN.everyMs, attempt, IN_BACKGROUND);
  }

  private discardBridge(): void {
    this.bridge?.halt();
    this.bridge = undefined;
  }
}
