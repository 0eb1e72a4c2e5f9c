import { Option } from "commander";

export function portOption(): Option {
  return new Option("--port <port>", "the board's serial device, or tcp://host:port (default: the only USB device)");
}

export const RESET_WARNING =
  "Opening a serial port resets many boards, and a bridge that is reset forgets which motors it must stop.\n" +
  "Use the cable only while the motors are at rest.";
