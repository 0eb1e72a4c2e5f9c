// The parts of Espruino that the loader and the firmware use, beyond those in interpreter.d.ts.

interface EspruinoE {
  CRC32(data: string): number;
  /** The string is that memory, and no copy of it. So is a part of it. */
  memoryArea(address: number, length: number): string;
  setConsole(device: string, options: { force: boolean }): void;
  /** The idle loop kicks it while `isKicked`. */
  enableWatchdog(seconds: number, isKicked: boolean): void;
  on(event: "errorFlag", listener: (flags: string[]) => void): void;
}

interface EspruinoStorage {
  read(name: string): string | undefined;
  write(name: string, data: string): boolean;
  erase(name: string): void;
  getStats(): { freeBytes: number; trashBytes: number };
}

/** `msg` says why, if the event is a failure. */
type WifiDetails = { msg?: string } & Record<string, string | undefined>;

interface EspruinoWifi {
  connect(ssid: string, options: { password: string }): void;
  getStatus(): { station: string; rssi?: number };
  getIP(): { ip?: string; mac?: string };
  stopAP(): void;
  removeAllListeners(): void;
  setConfig(settings: { powersave: "none" }): void;
  setHostname(hostname: string): void;
  on(event: "associated" | "connected" | "disconnected", listener: (details: WifiDetails) => void): void;
}

interface EspruinoSerial {
  setup(baud: number, options: { tx: number; rx: number; bytesize: number; parity: string; stopbits: number }): void;
  write(text: string): void;
  flush(): void;
  on(event: "data", listener: (text: string) => void): void;
  removeAllListeners(event: "data"): void;
}

interface EspruinoGlobal {
  roboteqBridge?: import("../storage-format.js").FirmwareConsole;
  /** Only on a C3 or S3, from the IDF 5 builds on. */
  USB?: object;
  /** Absent from the Linux build. */
  ESP32?: { reboot(): void };
  /** Absent from builds without Bluetooth. */
  NRF?: { setServices(services: object, options: { uart: boolean }): void; sleep(): void };
  /** Runs code in the caller's scope. Functions in code that comes straight from Storage stay in flash. */
  eval(code: string): void;
}

interface EspruinoProcess {
  env: { BOARD: string; VERSION: string };
  memory(collectFirst: boolean): { free: number; total: number; blocksize: number };
  on(event: "uncaughtException", listener: (error: unknown) => void): void;
}

declare function require(name: "Storage"): EspruinoStorage;
declare function require(name: "Wifi"): EspruinoWifi;
declare function require(name: "TelnetServer"): { setOptions(options: { mode: "off" }): void };

declare const global: EspruinoGlobal;
declare const process: EspruinoProcess;
declare const Serial2: EspruinoSerial;
declare function print(text: string): void;
declare function atob(base64: string): string;
declare function peek32(address: number): number;
declare function digitalWrite(pin: number, level: number): void;
declare function setTimeout<T>(action: (argument: T) => void, ms: number, argument: T): number;
