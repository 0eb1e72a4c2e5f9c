// The wire to a board's console: a serial device or "tcp://host:port".
import { once } from "node:events";
import net from "node:net";
import type { Port } from "../../host/serial-port.js";
import { openDevice } from "../../host/serial-device.js";
import { decimalAddress } from "../../roboteq/target.js";
import { ExitCode, UserError } from "../../user-error.js";

const CONSOLE_BAUD = 115200;
const TELNET_PORT = 23;
const CONNECT_LIMIT_MS = 5000;

export interface ListedPort {
  readonly path: string;
  readonly manufacturer?: string;
  readonly vendorId?: string;
}

function isNetworkPort(port: string): boolean {
  return /^tcp:\/\//i.test(port);
}

/** Built-in serial ports have no vendor, and a Roboteq's own USB port is no board. */
export function choosePort(listed: readonly ListedPort[]): string {
  const ports = listed.filter(({ vendorId, manufacturer = "" }) => vendorId && !/roboteq/i.test(manufacturer));
  if (ports.length === 1) return ports[0].path;
  if (ports.length === 0) {
    throw new UserError(
      "No USB serial device was found. Plug the board in with a cable that carries data, or name it with --port.",
      ExitCode.Unreachable,
    );
  }
  const lines = ports.map(({ path, manufacturer = "" }) => `  ${path}  ${manufacturer}`.trimEnd());
  throw new UserError(`There are several serial devices. Choose one with --port:\n${lines.join("\n")}`, ExitCode.Usage);
}

export async function findPort(): Promise<string> {
  const { SerialPort } = await import("serialport");
  // On Linux the listing needs udevadm, which containers lack.
  return choosePort(await SerialPort.list().catch(() => []));
}

export function parseNetworkPort(port: string): { host: string; port: number } {
  const url = URL.parse(port);
  const host = url && decimalAddress(url.hostname.replace(/^\[|\]$/g, ""));
  if (!host || url.username || url.pathname.length > 1) {
    throw new UserError("A port on the network is written tcp://host:port.", ExitCode.Usage);
  }
  return { host, port: Number(url.port || TELNET_PORT) };
}

async function openSocket(address: { host: string; port: number }): Promise<Port> {
  const socket = net.connect({ ...address, noDelay: true });
  try {
    await once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_LIMIT_MS) });
  } catch (error) {
    socket.destroy();
    const { name, code } = error as NodeJS.ErrnoException;
    throw new UserError(
      `Cannot connect to ${address.host}:${address.port} (${name === "AbortError" ? "no answer" : code}). ` +
        "A board that runs the bridge has no console on the network: use the USB cable.",
      ExitCode.Unreachable,
    );
  }
  return {
    listen: ({ onData, onLost }) => socket.on("data", onData).on("error", onLost).on("close", onLost),
    write: (bytes) => void socket.write(Buffer.from(bytes)),
    close: async () => void socket.destroy(),
  };
}

export function openWire(port: string): Promise<Port> {
  return isNetworkPort(port)
    ? openSocket(parseNetworkPort(port))
    : openDevice(port, { baud: CONSOLE_BAUD, isBoard: true });
}
