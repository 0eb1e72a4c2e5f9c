import type { SerialPort } from "serialport";
import { serialCause } from "../roboteq/client/link.js";
import type { Config } from "./config/config.js";
import type { Line, LineEvents } from "./line.js";
import { ExitCode, UserError } from "./user-error.js";

const REOPEN_MS = 250;
/** The gateway sends one frame at a time, so a port with this much unsent has stopped working. */
const MAX_BACKLOG_BYTES = 1024;

async function openPort(path: string, { baud, format }: Config["serial"]): Promise<SerialPort> {
  const { SerialPort } = await import("serialport");
  const port = new SerialPort({ path, baudRate: baud, ...format, autoOpen: false });
  await new Promise<void>((done, fail) => port.open((error) => (error ? fail(error) : done())));
  return port;
}

function closePort(port: SerialPort): Promise<void> {
  // What is still unsent would otherwise reach a motor late, or hold up the close.
  return new Promise((done) => (port.isOpen ? port.flush(() => port.close(() => done())) : done()));
}

/** A serial port that is reopened for as long as it is gone. */
export class SerialLine implements Line {
  private events?: LineEvents;
  private reopening?: NodeJS.Timeout;
  private isClosed = false;

  private constructor(
    private port: SerialPort | null,
    private readonly path: string,
    private readonly settings: Config["serial"],
  ) {}

  static async open(path: string, settings: Config["serial"]): Promise<SerialLine> {
    try {
      return new SerialLine(await openPort(path, settings), path, settings);
    } catch (error) {
      throw new UserError(`Cannot open ${path}: ${serialCause(error as Error)}`, ExitCode.Unreachable);
    }
  }

  listen(events: LineEvents): void {
    this.events = events;
    if (this.port) this.watch(this.port);
  }

  write(bytes: Uint8Array): void {
    const { port } = this;
    if (!port) return;
    if (port.writableLength > MAX_BACKLOG_BYTES) queueMicrotask(() => this.lose(port));
    else port.write(Buffer.from(bytes));
  }

  async close(): Promise<void> {
    const { port } = this;
    this.isClosed = true;
    this.port = null;
    clearTimeout(this.reopening);
    if (port) await closePort(port);
  }

  private watch(port: SerialPort): void {
    port.on("data", (chunk: Buffer) => this.events?.onData(chunk));
    port.on("error", () => this.lose(port));
    port.on("close", () => this.lose(port));
  }

  private lose(port: SerialPort): void {
    if (port !== this.port) return;
    this.port = null;
    this.events?.onChange(false);
    void closePort(port);
    this.reopenSoon();
  }

  private reopenSoon(): void {
    this.reopening = setTimeout(async () => {
      const port = await openPort(this.path, this.settings).catch(() => null);
      if (this.isClosed) return void (port && closePort(port));
      if (!port) return this.reopenSoon();
      this.watch((this.port = port));
      this.events?.onChange(true);
    }, REOPEN_MS);
  }
}
