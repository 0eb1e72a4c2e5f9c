import { serialCause } from "../roboteq/client/link.js";
import type { Config } from "./config/config.js";
import type { Line, LineEvents } from "./line.js";
import { openPort, type Port } from "./serial-port.js";
import { ExitCode, UserError } from "./user-error.js";

const REOPEN_MS = 250;

function causeOf(error: Error): string {
  const isOtherFile = /inappropriate ioctl|is a directory|not supported by device/i.test(error.message);
  return isOtherFile ? "it is not a serial port. Name one such as /dev/ttyUSB0 or COM3." : serialCause(error);
}

/** A serial port that is reopened for as long as it is gone. */
export class SerialLine implements Line {
  private events?: LineEvents;
  private reopening?: NodeJS.Timeout;
  private isClosed = false;

  private constructor(
    private port: Port | null,
    private readonly path: string,
    private readonly settings: Config["serial"],
  ) {}

  static async open(path: string, settings: Config["serial"]): Promise<SerialLine> {
    try {
      return new SerialLine(await openPort(path, settings), path, settings);
    } catch (error) {
      throw new UserError(`Cannot open ${path}: ${causeOf(error as Error)}`, ExitCode.Unreachable);
    }
  }

  listen(events: LineEvents): void {
    this.events = events;
    if (this.port) this.watch(this.port);
  }

  write(bytes: Uint8Array): void {
    this.port?.write(bytes);
  }

  async close(): Promise<void> {
    const { port } = this;
    this.isClosed = true;
    this.port = null;
    clearTimeout(this.reopening);
    await port?.close();
  }

  private watch(port: Port): void {
    port.listen({ onData: (chunk) => this.events?.onData(chunk), onLost: () => this.lose(port) });
  }

  private lose(port: Port): void {
    if (port !== this.port) return;
    this.port = null;
    void port.close();
    this.reopenSoon();
    this.events?.onChange(false);
  }

  private reopenSoon(): void {
    this.reopening = setTimeout(async () => {
      const port = await openPort(this.path, this.settings).catch(() => null);
      if (this.isClosed) return port?.close();
      if (!port) return this.reopenSoon();
      this.watch((this.port = port));
      this.events?.onChange(true);
    }, REOPEN_MS);
  }
}
