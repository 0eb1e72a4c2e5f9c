// esptool-js is written for a browser. This is as much of a Web Serial port as it uses.
import type { Port } from "../../host/serial-port.js";

interface Signals {
  readonly dataTerminalReady?: boolean;
  readonly requestToSend?: boolean;
}

export interface UsbIds {
  readonly usbVendorId?: number;
  readonly usbProductId?: number;
}

/** The wire stays open throughout, since opening it again would reset many boards. */
export class WebSerialPort {
  readable: ReadableStream<Uint8Array> | null = null;
  readonly writable = new WritableStream<Uint8Array>({ write: (bytes) => this.wire.write(bytes) });
  /** Resolves when the wire has gone. */
  readonly lost: Promise<void>;
  /** Why DTR and RTS could not be set, if they could not. */
  signalFailure?: string;
  private incoming?: ReadableStreamDefaultController<Uint8Array>;
  private signals = { dtr: false, rts: false };

  constructor(
    private readonly wire: Port,
    private readonly usbIds: UsbIds,
  ) {
    this.lost = new Promise((onLost) => {
      wire.listen({ onData: (bytes) => this.incoming?.enqueue(Uint8Array.from(bytes)), onLost });
    });
  }

  getInfo(): UsbIds {
    return this.usbIds;
  }

  async open({ baudRate }: { baudRate: number }): Promise<void> {
    await this.setBaudRate(baudRate);
    this.readable = new ReadableStream({
      start: (controller) => void (this.incoming = controller),
      cancel: () => void (this.incoming = undefined),
    });
  }

  async close(): Promise<void> {
    this.incoming?.close();
    this.incoming = undefined;
    this.readable = null;
  }

  async setBaudRate(baud: number): Promise<void> {
    await this.wire.control?.setBaud(baud);
  }

  /** A failure does not end the attempt, since the board may have been put in download mode by hand. */
  async setSignals({ dataTerminalReady, requestToSend }: Signals): Promise<void> {
    this.signals = { dtr: dataTerminalReady ?? this.signals.dtr, rts: requestToSend ?? this.signals.rts };
    await this.wire.control?.setSignals(this.signals).catch(({ message }: Error) => {
      this.signalFailure ??= message.replace(/^Error: |, cannot set$/g, "");
    });
  }
}
