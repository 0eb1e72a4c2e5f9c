import { RTU_REPLIES } from "../protocol/rtu.js";
import { TCP_REPLIES } from "../protocol/tcp.js";
import { type Codec, streamCodec } from "./codec.js";
import type { Link, Transport } from "./link.js";

/** A peer that lost power never closes its socket. A lease at its default length has long lapsed by then. */
const SILENT_PEER_MS = 10_000;

export interface ConnectionEvents {
  onOpen(): void;
  onMessage(message: Uint8Array): void;
  /** All the messages of one chunk have been passed on. */
  onChunkEnd(): void;
  onLost(why: string): void;
}

/** Messages over a link that can be opened again and again. Nothing from an earlier link gets through. */
export class Connection {
  private current?: { readonly link: Link; readonly codec: Codec };
  private opening?: Promise<void>;
  private closing?: Promise<void>;
  private unansweredSince?: number;

  constructor(
    private readonly transport: Transport,
    private readonly events: ConnectionEvents,
  ) {}

  get isOpen(): boolean {
    return this.current !== undefined;
  }

  /** Nothing has come for a long time since something was sent. */
  get isSilent(): boolean {
    return this.transport.timers.now() - (this.unansweredSince ?? Infinity) >= SILENT_PEER_MS;
  }

  async open(): Promise<void> {
    if (!this.current) await (this.opening ??= this.openAnew().finally(() => (this.opening = undefined)));
  }

  send(message: Uint8Array, timeoutMs: number): void {
    this.unansweredSince ??= this.transport.timers.now();
    this.current?.link.write(this.current.codec.encode(message), timeoutMs);
  }

  drop(discard: boolean): void {
    const link = this.current?.link;
    this.current = this.unansweredSince = undefined;
    this.closing = link?.close(discard) ?? this.closing;
  }

  async close(discard: boolean): Promise<void> {
    if (this.opening) await Promise.allSettled([this.opening]);
    this.drop(discard);
    await this.closing;
    await this.transport.close?.();
  }

  private async openAnew(): Promise<void> {
    await this.closing;
    const codec = streamCodec(this.transport.mode === "rtu+tcp" ? RTU_REPLIES : TCP_REPLIES);
    const isCurrent = (): boolean => this.current?.codec === codec;
    const link = await this.transport.open({
      onData: (chunk) => isCurrent() && this.receive(codec, chunk),
      onEnd: () => isCurrent() && this.lose("it was closed at the other end"),
    });
    this.current = { link, codec };
    this.events.onOpen();
  }

  private receive(codec: Codec, chunk: Uint8Array): void {
    this.unansweredSince = undefined;
    if (codec.decode(chunk, this.events.onMessage)) this.events.onChunkEnd();
    else this.lose(`what came over it is not Modbus ${this.transport.mode === "tcp" ? "TCP" : "RTU"}`);
  }

  private lose(why: string): void {
    this.drop(true);
    this.events.onLost(why);
  }
}
