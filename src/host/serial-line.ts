import type { Port, PortSettings } from "./serial-port.js";
import type { Line, LineEvents } from "./line.js";
import { openDevice } from "./serial-device.js";

const REOPEN_MS = 250;
/** A reply that is read this long after its request may have waited while the process was paused. */
const PAUSE_MS = 50;

/** A serial port that is reopened for as long as it is gone. */
export class SerialLine implements Line {
  private events?: LineEvents;
  private reopening?: NodeJS.Timeout;
  private isClosed = false;
  private wroteAt = 0;
  /** What has been read and not yet passed on. */
  private held?: Buffer;

  private constructor(
    private port: Port | null,
    private readonly path: string,
    private readonly settings: PortSettings,
  ) {}

  static async open(path: string, settings: PortSettings): Promise<SerialLine> {
    return new SerialLine(await openDevice(path, settings), path, settings);
  }

  listen(events: LineEvents): void {
    this.events = events;
    if (this.port) this.watch(this.port);
  }

  write(bytes: Uint8Array): void {
    this.wroteAt = performance.now();
    this.port?.write(bytes);
  }

  /** Nobody is told that the line is down, unless it cannot be opened again. */
  reopen(): void {
    const { port } = this;
    this.port = null;
    void port?.close().then(async () => (await this.tryOpening()) || this.isClosed || this.events?.onChange(false));
  }

  async close(): Promise<void> {
    const { port } = this;
    this.isClosed = true;
    this.port = null;
    clearTimeout(this.reopening);
    await port?.close();
  }

  private watch(port: Port): void {
    port.listen({ onData: (chunk) => this.receive(chunk), onLost: () => this.lose(port) });
  }

  /** A reply lets the next request go. After a pause, the sockets first get a turn to say whose client has given up. */
  private receive(chunk: Uint8Array): void {
    if (!this.held && performance.now() - this.wroteAt < PAUSE_MS) return this.events?.onData(chunk);
    if (!this.held) {
      setImmediate(() => {
        const held = this.held!;
        this.held = undefined;
        if (!this.isClosed) this.events?.onData(held);
      });
    }
    this.held = Buffer.concat([this.held ?? Buffer.alloc(0), chunk]);
  }

  private lose(port: Port): void {
    if (port !== this.port) return;
    this.port = null;
    void port.close();
    this.reopenSoon();
    this.events?.onChange(false);
  }

  private reopenSoon(): void {
    this.reopening = setTimeout(async () => (await this.tryOpening()) && this.events?.onChange(true), REOPEN_MS);
  }

  /** Tries again later if it fails. */
  private async tryOpening(): Promise<boolean> {
    const port = await openDevice(this.path, this.settings).catch(() => null);
    if (this.isClosed) await port?.close();
    else if (port) this.watch((this.port = port));
    else this.reopenSoon();
    return this.port !== null;
  }
}
