// For the commands that reach a board either over the network or over the cable.
import { InvalidArgumentError, Option } from "commander";
import { type Config, defaultConfig, type Target } from "../config/config.js";
import { type NetworkTarget, parseTarget } from "../roboteq/target.js";
import { ExitCode, UserError } from "../user-error.js";
import { inspectChosenFile, TARGET_VARIABLE } from "./controller/from-file.js";

export interface WayOptions {
  readonly port?: string;
  readonly cable?: true;
  readonly target?: NetworkTarget;
  readonly config?: string;
}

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

export function networkTarget(text: string): NetworkTarget {
  try {
    const target = parseTarget(text);
    if (target.mode !== "ascii") return target;
  } catch {
    // The client's own message would offer a serial port.
  }
  throw new InvalidArgumentError("Give HOST[:PORT] or rtu+tcp://HOST[:PORT]. For the cable, use --port.");
}

export function configFor(file: string | undefined, platform: Target): Config {
  const { config = defaultConfig(platform), error } = inspectChosenFile(file, platform) ?? {};
  if (error) throw error;
  return config;
}

/** Opening the cable resets many boards, so it is the last choice unless it is asked for. */
export function chosenTarget(options: WayOptions): NetworkTarget | undefined {
  if (options.target || options.port || options.cable) return options.target;
  const named = process.env[TARGET_VARIABLE] || configFor(options.config, "board").target;
  try {
    return named ? networkTarget(named) : undefined;
  } catch (error) {
    if (!(error instanceof InvalidArgumentError)) throw error;
    throw new UserError(`The target, ${named}, is no bridge on a network. ${error.message}`, ExitCode.Usage);
  }
}
