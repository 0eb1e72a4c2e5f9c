// A chip in download mode, through Espressif's esptool-js.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { ESPLoader, Transport } from "esptool-js";
import type { Port } from "../../host/serial-port.js";
import { ExitCode, UserError } from "../../user-error.js";
import type { Part } from "./firmware.js";
import { type UsbIds, WebSerialPort } from "./web-serial.js";

const ROM_BAUD = 115200;
/** esptool-js goes back to the ROM's rate if the adapter cannot keep this one. */
const FAST_BAUD = 460800;
const RESET_PULSE_MS = 100;
const SILENT = { clean: () => {}, write: () => {}, writeLine: () => {} };

const md5 = (data: Uint8Array): string => createHash("md5").update(data).digest("hex");

export class BootRom {
  private readonly device: WebSerialPort;
  private readonly loader: ESPLoader;

  constructor(
    private readonly port: string,
    private readonly wire: Port,
    usbIds: UsbIds = {},
  ) {
    this.device = new WebSerialPort(wire, usbIds);
    const transport = new Transport(this.device as never);
    // It prints some of its traces even when tracing is off.
    transport.trace = () => {};
    this.loader = new ESPLoader({ transport, baudrate: wire.control ? FAST_BAUD : ROM_BAUD, terminal: SILENT });
  }

  /** Set once DTR and RTS, which reset the chip, have failed. */
  get resetFailure(): string | undefined {
    const { signalFailure } = this.device;
    if (!signalFailure) return undefined;
    return `DTR and RTS cannot be set on ${this.port} (${signalFailure}), as on any port whose driver has no break signal, so the board cannot be reset from here.`;
  }

  /** Resets the chip into download mode, and gives its family, as in "ESP32-C3". */
  async connect(): Promise<string> {
    const remedy =
      "Hold the board's BOOT button, press and release its reset button, let go of BOOT, and try again. " +
      "Close other programs that use the port.";
    await this.attempt(
      `No ESP32 in download mode answers on ${this.port}`,
      () => this.loader.main(),
      () => `${this.resetFailure ?? ""} ${remedy}`.trim(),
    );
    if (this.loader.secureDownloadMode) throw new UserError("This chip is locked by its secure boot settings.");
    return this.loader.chip.CHIP_NAME;
  }

  async flashBytes(): Promise<number> {
    const size = await this.attempt("The flash memory could not be read", () => this.loader.detectFlashSize());
    if (size) return this.loader.flashSizeBytes(size as never);
    throw new UserError(
      "The chip's flash memory does not answer. Take every wire off the board's pins, and try again.",
    );
  }

  async erase(): Promise<void> {
    await this.attempt("The flash memory was not erased", () => this.loader.eraseFlash());
  }

  /** Writes a part, and compares the MD5 that the chip then computes. */
  async write({ address, data }: Part, onProgress: (fraction: number) => void): Promise<void> {
    const write = (): Promise<void> =>
      this.loader.writeFlash({
        fileArray: [{ address, data }],
        flashMode: "keep",
        flashFreq: "keep",
        flashSize: "keep",
        eraseAll: false,
        compress: true,
        reportProgress: (_, sent, total) => onProgress(sent / total),
        calculateMD5Hash: md5,
      });
    await this.attempt(`Writing at 0x${address.toString(16)} failed`, write);
  }

  /** Restarts the chip into its program, where the port has the lines for that, and closes the port. */
  async leave(): Promise<void> {
    // The library's own reset only releases the line, which it has never pulled.
    await this.device.setSignals({ dataTerminalReady: false, requestToSend: true });
    await sleep(RESET_PULSE_MS);
    await this.device.setSignals({ requestToSend: false });
    await this.device.close();
    await this.wire.close();
  }

  private async attempt<T>(failure: string, action: () => Promise<T>, remedy = () => ""): Promise<T> {
    const lost = this.device.lost.then(() => Promise.reject(new Error(`the connection to ${this.port} was lost`)));
    try {
      return await Promise.race([action(), lost]);
    } catch (error) {
      const cause = (error as Error).message.replace(/[.!]$/, "");
      throw new UserError(`${failure} (${cause}). ${remedy()}`.trim(), ExitCode.Unreachable);
    }
  }
}
