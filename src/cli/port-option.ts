import { InvalidArgumentError, Option } from "commander";

/** A script's unset variable must not choose some other board. */
function parsePort(text: string): string {
  if (!text.trim()) throw new InvalidArgumentError("It is empty. Name a port such as /dev/ttyUSB0 or COM3.");
  return text;
}

export function portOption(): Option {
  return new Option(
    "--port <port>",
    "the board's serial device, or tcp://host:port (default: the only USB device)",
  ).argParser(parsePort);
}

export const RESET_WARNING =
  "Opening a serial port resets many boards, and a bridge that is reset forgets which motors it must stop.\n" +
  "Use the cable only while the motors are at rest.";
