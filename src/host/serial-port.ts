// Every serial port that this package uses is opened, read, written and closed here.
import { readSync, writeSync } from "node:fs";
import type { SerialPort } from "serialport";
import { ConnectionError } from "../roboteq/errors.js";
import { lowerLatency } from "./low-latency.js";
import { isLocked } from "./port-lock.js";

/** Frames are sent one at a time, so a port with this much unsent has stopped working. */
const MAX_BACKLOG_BYTES = 1024;
const READ_BYTES = 4096;
const WRITE_RETRY_MS = 2;

type Binding = NonNullable<SerialPort["port"]>;
export type UnixBinding = Pick<Extract<Binding, { poller: unknown }>, "fd" | "poller">;

export interface PortSettings {
  readonly baud: number;
  /** 8N1 if left out. */
  readonly format?: Pick<SerialPort["settings"], "dataBits" | "parity" | "stopBits">;
  /** An ESP32's console, whose DTR and RTS are wired to its boot and reset pins. */
  readonly isBoard?: boolean;
}

export interface PortEvents {
  /** The chunk is reused. */
  onData(chunk: Uint8Array): void;
  /** May come more than once, and after `close`, but never from within `write`. */
  onLost(): void;
}

export interface PortControl {
  setBaud(baud: number): Promise<void>;
  setSignals(signals: { dtr: boolean; rts: boolean }): Promise<void>;
}

/** A serial port, from its opening until it is lost or closed. */
export interface Port {
  /** Only a real device has it. */
  readonly control?: PortControl;
  listen(events: PortEvents): void;
  /** The caller reuses `bytes`. */
  write(bytes: Uint8Array): void;
  close(): Promise<void>;
}

/** What is still unsent would otherwise reach a motor late, or hold up the close. */
function discardAndClose(stream: SerialPort): Promise<void> {
  return new Promise((done) => (stream.isOpen ? stream.flush(() => stream.close(() => done())) : done()));
}

/** For Windows, where a port has no descriptor. */
export function streamPort(stream: SerialPort): Port {
  return {
    listen: ({ onData, onLost }) => stream.on("data", onData).on("error", onLost).on("close", onLost),
    write(bytes) {
      if (stream.writableLength > MAX_BACKLOG_BYTES) stream.destroy();
      else stream.write(Buffer.from(bytes));
    },
    close: () => discardAndClose(stream),
  };
}

/**
 * Reads and writes the port's descriptor, which never blocks. The stream would send each call through a thread, and
 * would read for ever from an adapter that is unplugged between two of them.
 */
export class DescriptorPort implements Port {
  private events?: PortEvents;
  private readonly received = Buffer.alloc(READ_BYTES);
  private backlog = Buffer.alloc(0);
  private retrying?: NodeJS.Timeout;

  constructor(
    private binding: UnixBinding | null,
    private readonly closeBinding: () => Promise<void>,
  ) {}

  listen(events: PortEvents): void {
    this.events = events;
    this.awaitData();
  }

  write(bytes: Uint8Array): void {
    if (!this.binding) return;
    if (!this.backlog.length) this.send(bytes);
    else if (this.backlog.length > MAX_BACKLOG_BYTES) this.fail();
    else this.backlog = Buffer.concat([this.backlog, bytes]);
  }

  close(): Promise<void> {
    this.binding = null;
    clearTimeout(this.retrying);
    return this.closeBinding();
  }

  private send(bytes: Uint8Array): void {
    const sent = this.attempt((fd) => writeSync(fd, bytes)) ?? 0;
    if (sent === bytes.length || !this.binding) return;
    this.backlog = Buffer.from(bytes.subarray(sent));
    // The poller waits for one thing at a time, and that is data.
    this.retrying = setTimeout(() => {
      const { backlog } = this;
      this.backlog = Buffer.alloc(0);
      this.send(backlog);
    }, WRITE_RETRY_MS);
  }

  private awaitData(): void {
    this.binding?.poller.once("readable", (error: Error | null) => {
      const count = error ? 0 : this.attempt((fd) => readSync(fd, this.received));
      // A port that is readable and has nothing to read has hung up.
      if (count === 0) return this.fail();
      try {
        if (count) this.events?.onData(this.received.subarray(0, count));
      } finally {
        // Last, since it is a system call and the next frame should not wait for it.
        this.awaitData();
      }
    });
  }

  /** The result of a system call, or undefined if it failed or has to wait. */
  private attempt(call: (fd: number) => number): number | undefined {
    try {
      if (this.binding) return call(this.binding.fd!);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code !== "EAGAIN" && code !== "EINTR") this.fail();
    }
    return undefined;
  }

  private fail(): void {
    this.binding = null;
    queueMicrotask(() => this.events?.onLost());
  }
}

function causeOf({ message }: Error): string {
  if (/no such file|not found|not a directory/i.test(message))
    return "there is no such device. Is the adapter plugged in?";
  if (/permission denied/i.test(message)) return "permission denied. On Linux, join the dialout group.";
  if (/inappropriate ioctl|is a directory|not supported by device/i.test(message)) {
    return "it is not a serial port. Name one such as /dev/ttyUSB0 or COM3.";
  }
  if (/cannot lock|busy|access denied/i.test(message)) return "another program has it open.";
  return message;
}

/**
 * From Node 26.4 on, a promise that serialport 13's poller settles waits for some other event. An immediate that is
 * not referenced is such an event in each turn of the loop, and causes no turn itself.
 */
function runPromisesWhile(isNeeded: () => boolean): void {
  if (isNeeded()) setImmediate(runPromisesWhile, isNeeded).unref();
}

/** On Windows `hupcl` turns DTR on while RTS stays off, which holds a board in download mode. */
export function portOptions(
  { baud, format, isBoard }: PortSettings,
  platform: string,
): { baudRate: number; hupcl: boolean } {
  return { baudRate: baud, ...format, hupcl: !(isBoard && platform === "win32") };
}

export async function openPort(path: string, settings: PortSettings): Promise<Port> {
  const { SerialPort } = await import("serialport");
  const stream = new SerialPort({ path, ...portOptions(settings, process.platform), autoOpen: false });
  const cause = isLocked(path)
    ? new Error("Cannot lock port")
    : await new Promise<Error | null>((done) => stream.open(done));
  if (cause) throw new ConnectionError(`Cannot open ${path}: ${causeOf(cause)}`, false, { cause });
  const binding = stream.port!;
  runPromisesWhile(() => stream.isOpen);
  if (!settings.isBoard) await lowerLatency(binding, path);
  const port = "poller" in binding ? new DescriptorPort(binding, () => discardAndClose(stream)) : streamPort(stream);
  const control: PortControl = {
    setBaud: (baudRate) => binding.update({ baudRate }),
    setSignals: (signals) => binding.set(signals),
  };
  return Object.assign(port, { control });
}
