// The connection layer of the `espruino` package (EspruinoTools), on a wire of ours.
//
// The package's own entry point loads every driver and plug-in into the global scope. Those start Bluetooth, fetch
// board files from the internet, log all that is sent (the Wi-Fi password too) and may type Ctrl-C, which stops a
// running bridge. So the build takes only four files, which run in a context that has no `require` and a mute console.
import { readFileSync } from "node:fs";
import vm from "node:vm";
import type { Port } from "../../host/serial-port.js";
import { distPath } from "../../package-files.js";

const PATH = "board";

/** A driver, as core/serial.js describes it. */
interface Device {
  name: string;
  getPorts(found: (ports: { path: string }[]) => void): void;
  open(path: string, opened: (info: true) => void, received: (data: ArrayBufferLike) => void, closed: () => void): void;
  write(text: string, written: () => void): void;
}

interface Serial {
  devices: Device[];
  connection: { on(event: "line", listener: (line: string) => void): void };
  init(): void;
  open(path: string, opened: () => void, closed: () => void): void;
  setSlowWrite(isOn: boolean, force: boolean): void;
  write(text: string, showStatus: boolean): void;
}

export interface ConsoleEvents {
  /** One character a byte. */
  onLine(line: string): void;
  onClose(): void;
}

function loadSerial(): Serial {
  const ignore = (): void => {};
  const context = vm.createContext({ console: { log: ignore, warn: ignore, error: ignore }, setTimeout, clearTimeout });
  const filename = distPath("espruino-tools/tools.js");
  vm.runInContext(readFileSync(filename, "utf8"), context, { filename });
  return context.Espruino.Core.Serial;
}

/** Gives the function that types on the console. */
export async function attachTools(wire: Port, events: ConsoleEvents): Promise<(text: string) => void> {
  const serial = loadSerial();
  serial.devices.push({
    name: "roboteq-bridge",
    getPorts: (found) => found([{ path: PATH }]),
    open(_path, opened, received, closed) {
      let isLost = false;
      wire.listen({
        onData: (chunk) => received(Uint8Array.from(chunk).buffer),
        onLost() {
          if (!isLost) void wire.close().then(closed);
          isLost = true;
        },
      });
      opened(true);
    },
    write(text, written) {
      wire.write(Buffer.from(text, "latin1"));
      written();
    },
  });
  serial.init();
  serial.connection.on("line", events.onLine);
  await new Promise<void>((opened) => serial.open(PATH, opened, events.onClose));
  // Each line waits for its answer, so the board's input buffer cannot overflow.
  serial.setSlowWrite(false, true);
  return (text) => serial.write(text, false);
}
