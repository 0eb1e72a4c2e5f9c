// `simulate --console`: a controller as it leaves the factory, which speaks Modbus only once it has been set up.
import { openDevice } from "../../host/serial-device.js";
import type { Port } from "../../host/serial-port.js";
import { REAL_TIMERS } from "../../host/timers.js";
import { CONSOLE_BAUD } from "../../roboteq/console.js";
import { firstSettings, SimulatedConsole } from "../../simulator/console.js";
import type { SimulatedController, SimulatedControllerOptions } from "../../simulator/controller.js";
import { openVirtualPort } from "../../simulator/virtual-port.js";
import { asUsageError } from "./options.js";

export const VIRTUAL_PORTS = { console: "./sim-usb", rs485: "./sim-rs485" };

export interface ConsoleJob {
  /** Undefined for a port of the simulator's own, which goes with each reset as a USB port does. */
  readonly path: string | undefined;
  readonly setup: SimulatedControllerOptions;
  readonly changes?: Record<string, string>;
  /** It is filled whenever the controller speaks Modbus, and emptied when it does not. */
  readonly controllers: SimulatedController[];
  make(setup: SimulatedControllerOptions): SimulatedController;
  onEnd(error: unknown): void;
}

export async function simulateConsole({ path, setup, changes, controllers, make, onEnd }: ConsoleJob): Promise<void> {
  let port: Port | undefined;
  let plugging: Promise<unknown> = Promise.resolve();
  async function plug(): Promise<void> {
    port = await (path ? openDevice(path, { baud: CONSOLE_BAUD }) : openVirtualPort(VIRTUAL_PORTS.console));
    port.listen({
      onData: (chunk) => far.receive(Buffer.from(chunk).toString("latin1")),
      onLost: () => onEnd(undefined),
    });
  }
  const settings = asUsageError(() => firstSettings(setup, changes));
  const far = new SimulatedConsole(settings, setup, REAL_TIMERS, {
    output: (text) => port?.write(Buffer.from(text, "latin1")),
    onStop() {
      controllers.length = 0;
      if (path) return;
      plugging = port!.close();
      port = undefined;
    },
    onStart(options) {
      const state = options ? `speaks Modbus ASCII as unit ${options.unit}` : "does not speak Modbus yet";
      console.log(`The controller has started, and ${state}.`);
      plugging = plugging.then(async () => {
        if (options) controllers.push(make(options));
        if (!port) await plug();
      });
      plugging.catch(onEnd);
    },
  });
  far.start();
  await plugging;
}
