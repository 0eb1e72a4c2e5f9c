// What a board keeps in Storage and says on its console: all that its firmware and the host must agree on.
import type { Settings } from "../src/gateway/settings.js";

/**
 * Rises whenever an older host would make files that this bundle could misread, so that its `--config-only` refuses.
 * The bundle reads the settings of every earlier format.
 */
export const FORMAT = 2;

/** Holds the reason for the firmware's last restart, as text. */
export const RESTART_FILE = "bridge.restart";

/** The manifest of an update from the network. The loader erases it before it runs it, so it gets one try. */
export const TRIAL_FILE = "bridge.trial";
/** An update that has not been reached and kept by then is undone. */
export const TRIAL_SECONDS = 120;

/** Begins each line that the loader and the firmware print on the console. */
export const LOG_PREFIX = "roboteq-bridge: ";

/** Whether `serial.fastReceive` applies: to the classic ESP32's builds up to 2v29, which poll slowly on ESP-IDF 3. */
export function hasFastReceive(build: { readonly BOARD: string; readonly VERSION: string }): boolean {
  return build.BOARD === "ESP32" && build.VERSION <= "2v29";
}

/** Whether the running bridge is an update that has not been kept yet. */
export function isOnTrial(bridge: Pick<FirmwareConsole, "trial" | "isKept">): boolean {
  return !!bridge.trial && !bridge.isKept;
}

/** The files of one upload. Each name ends with the CRC-32 of its content, in eight hex digits. @stored */
export interface FileNames {
  readonly bundle: string;
  readonly settings: string;
  readonly statusPage?: string;
  readonly statusTemplate?: string;
  /** Without these two the board takes no updates. The key is stored as HMAC's inner and outer block. */
  readonly updater?: string;
  readonly updateKey?: string;
}

/** Stored as eight hex digits of CRC-32 and then JSON. Every loader must go on reading it, so only ever add. @stored */
export interface Manifest {
  readonly format: number;
  readonly sequence: number;
  readonly files: FileNames;
  /** Only in TRIAL_FILE. `hasWatchdog` has the loader arm it, in case the bundle hangs before it does so itself. */
  readonly trial?: { readonly hasWatchdog: boolean };
}

/** The settings file: JSON, all of it ASCII. Pins are GPIO numbers. @stored */
export interface BoardSettings {
  readonly format: number;
  readonly gateway: Settings;
  /** UTF-8 in base64, like the password: what Espruino's JSON.parse makes of other characters depends on the build. */
  readonly ssid: string | null;
  readonly password: string;
  readonly hostname: string;
  /** The version of the package that flashed the board. */
  readonly software?: string;
  readonly tx: number;
  readonly rx: number;
  readonly de: number | null;
  readonly dataBits: 7 | 8;
  readonly parity: "none" | "even" | "odd";
  readonly stopBits: 1 | 2;
  readonly fastReceive?: boolean;
  readonly tcp: number | null;
  readonly rtuOverTcp: number | null;
  readonly http: number | null;
  readonly led: number | null;
  /** Whether `flash` was told to leave Bluetooth on. */
  readonly keepsBluetooth?: boolean;
}

/** A key is left out while there is nothing to say. @stored */
export interface FirmwareReport {
  state: "joining" | "ready" | "fault" | "halting" | "halted";
  /** Why the state is "fault". */
  fault?: string;
  hasWifi: boolean;
  ip?: string;
  /** The radio's, once it has joined. */
  mac?: string;
  /** Why the network was last lost or not joined, in Espruino's words where it gave any, such as "NO_AP_FOUND". */
  wifiFailure?: string;
  /** "absent": the firmware has none. "unusable": it would restart a healthy board, so it is not armed. */
  watchdog?: "on" | "absent" | "unusable";
  /** Only with `serial.fastReceive`. Unless it is "fast", replies wait for the firmware's poll. */
  receive?: "fast" | "unproven" | "unavailable";
  /** Why the firmware last restarted itself. */
  restartReason?: string;
  /** The gateway's counters, in their order. */
  counters?: number[];
  /** How many motors are leased. */
  leases?: number;
  /** `latest` and `seconds` of the core's events. */
  events?: number[];
  eventSeconds?: number[];
}

/** The global `roboteqBridge`, which is how a host on the console talks to the firmware. @stored */
export interface FirmwareConsole {
  /** The files that the loader chose. */
  files?: FileNames;
  /** From the manifest that the loader chose. */
  trial?: Manifest["trial"];
  /** Unless a bundle on trial sets this in time, the loader restarts the board. */
  isKept?: boolean;
  report(): FirmwareReport;
  /** Stops serving and stops leased motors. The state becomes "halted" in a bounded time, and stays so until a restart. */
  halt(): void;
  /** Puts one Modbus TCP request through the gateway, as a client would. It is there while the gateway runs. */
  ask?(request: string, onReply: (reply: string) => void): void;
}
