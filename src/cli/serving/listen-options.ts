import { type Command, InvalidArgumentError } from "commander";
import type { Config } from "../../config/config.js";
import { SCHEMA } from "../../config/schema.js";
import { decimalAddress, FOUR_NUMBERS } from "../../roboteq/target.js";
import { ExitCode, UserError } from "../../user-error.js";
import { wholeNumber } from "../whole-number.js";

export interface ListenOptions {
  readonly host?: string;
  readonly port?: number;
  readonly http?: number | "off";
}

const parsePort = wholeNumber(1, 65535);

function parsePortOrOff(text: string): number | "off" {
  return text === "off" ? text : parsePort(text);
}

export function parseAddress(text: string): string {
  const host = decimalAddress(text.trim());
  if (!host) throw new InvalidArgumentError(`Give ${FOUR_NUMBERS}.`);
  return host;
}

function parseHost(text: string): string {
  // Node would take an empty one to mean every network.
  if (!text.trim()) throw new InvalidArgumentError("Use 127.0.0.1, or 0.0.0.0 for every network.");
  return parseAddress(text);
}

export function addListenOptions(command: Command): Command {
  const { tcp, http, host } = SCHEMA.listen;
  return command
    .option("--port <n>", `the Modbus TCP port (default: ${tcp.usual})`, parsePort)
    .option("--http <n>", `the status page's port, or "off" (default: ${http.usual})`, parsePortOrOff)
    .option(
      "--host <address>",
      `the address to listen on; 0.0.0.0 for every network (default: ${host.usual})`,
      parseHost,
    );
}

/** The command line overrides the configuration. */
export function withListenOptions(config: Config, options: ListenOptions): Config {
  const { host = config.listen.host, port: tcp = config.listen.tcp, http = config.listen.http } = options;
  const ports = [tcp, http, config.listen.rtuOverTcp];
  const shared = ports.find((port, i) => typeof port === "number" && ports.indexOf(port) < i);
  // The system would only say that the port is taken, as if by another program.
  if (shared) throw new UserError(`Port ${shared} has two uses. Choose another with --port or --http.`, ExitCode.Usage);
  return { ...config, listen: { ...config.listen, host, tcp, http: http === "off" ? null : http } };
}
