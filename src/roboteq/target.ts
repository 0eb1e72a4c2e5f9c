import { InvalidRequestError } from "./errors.js";

/** The three modes of Roboteq's Modbus manual, section 2.2. */
export type Mode = "tcp" | "rtu+tcp" | "ascii";

export interface NetworkTarget {
  readonly mode: "tcp" | "rtu+tcp";
  readonly host: string;
  readonly port: number;
  readonly label: string;
}

export interface SerialTarget {
  readonly mode: "ascii";
  readonly path: string;
  readonly label: string;
}

export type Target = NetworkTarget | SerialTarget;

const MODBUS_PORT = 502;
const MAX_PORT = 65535;
const NETWORK = /^(?:(tcp|rtu\+tcp):\/\/)?(?:([\w.-]+)|\[([\w:.%-]+)\])(?::(\d+))?\/?$/i;
const SERIAL = /^(?!.*:\/\/)(COM\d+$|.*[/\\])/i;
/** Without a scheme, these are more likely half a target than a host's name. */
const HALF_A_TARGET = /^(\d+|tty.*|cu\..*|COM\d+|tcp|rtu)$/i;

/** Completes "must be …". */
export const FOUR_NUMBERS = "a name, or four numbers from 0 to 255 with dots between them";
/** What the system reads as numbers. */
const NUMBERS = /^((\d+|0x[\da-f]*)(\.|$))+$/i;

/**
 * A host as the system must be given it. Panels pad an address's numbers with zeros, which the system takes for octal.
 * Undefined for other numbers: it would make some address of "192.168.1" too.
 */
export function decimalAddress(host: string): string | undefined {
  // An IPv6 address may end with an IPv4 one.
  const [, prefix = "", rest] = /^(.*:(?=\d+\.))?(.*)$/s.exec(host)!;
  if (!NUMBERS.test(rest)) return host;
  const numbers = /^(\d+)\.(\d+)\.(\d+)\.(\d+)\.?$/.exec(rest)?.slice(1).map(Number);
  return numbers?.every((number) => number <= 255) ? prefix + numbers.join(".") : undefined;
}

export function parseTarget(text: string): Target {
  if (SERIAL.test(text)) return { mode: "ascii", path: text, label: text };
  const [, scheme, name, ipv6, digits = MODBUS_PORT] = (typeof text === "string" && NETWORK.exec(text)) || [];
  const port = Number(digits);
  if (!(name ?? ipv6) || (!scheme && HALF_A_TARGET.test(name ?? "")) || port < 1 || port > MAX_PORT) {
    throw new InvalidRequestError(
      `${JSON.stringify(text)} is not a target. Give HOST[:PORT], rtu+tcp://HOST[:PORT], ` +
        "or a serial port such as /dev/ttyUSB0 or COM3.",
    );
  }
  const host = decimalAddress(name ?? ipv6);
  if (!host)
    throw new InvalidRequestError(`${JSON.stringify(text)} is not a target. Its host must be ${FOUR_NUMBERS}.`);
  const mode = (scheme ?? "tcp").toLowerCase() as NetworkTarget["mode"];
  return { mode, host, port, label: `${mode}://${name ? host : `[${host}]`}:${port}` };
}
