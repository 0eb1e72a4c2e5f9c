import { existsSync } from "node:fs";
import type { Command } from "commander";
import type { Config } from "../config/config.js";
import { DEFAULT_CONFIG_FILE, loadConfig, parseConfig } from "../config/load.js";
import { MAX_BAUD, MIN_BAUD } from "../config/schema.js";
import { toSettings } from "../config/settings.js";
import { isLoopback } from "../host/listen.js";
import type { Entry } from "../host/log/log.js";
import { latencyMsOf, LOWEST_LATENCY_MS } from "../host/low-latency.js";
import { SerialLine } from "../host/serial-line.js";
import { COMPUTER_VALUE_MS, frameMsOf, judgeCycle } from "../provision/fit/cycle-time.js";
import { ExitCode, UserError } from "../user-error.js";
import { addListenOptions, type ListenOptions, withListenOptions } from "./serving/listen-options.js";
import { addLogOptions, type LogOptions, runBridge } from "./serving/run-bridge.js";
import { wholeNumber } from "./whole-number.js";

interface Options extends ListenOptions, LogOptions {
  readonly config?: string;
  readonly serial?: string;
  readonly baud?: number;
}

const EXAMPLES = `
Examples:
  roboteq-bridge serve --serial /dev/ttyUSB0
  roboteq-bridge serve --config bridge.json --host 0.0.0.0
  roboteq-bridge serve --trace 2> bridge.log`;

function readConfig(file: string | undefined): Config {
  if (file === undefined && !existsSync(DEFAULT_CONFIG_FILE)) return parseConfig({}, "host", "the defaults");
  return loadConfig(file ?? DEFAULT_CONFIG_FILE, "host");
}

function* noticesOf(config: Config, path: string): Generator<Entry> {
  const { listen, serial } = config;
  if (isLoopback(listen.host)) {
    const message = "Only this computer can connect. For the network, give --host 0.0.0.0 or set listen.host.";
    yield { level: "info", event: "loopbackOnly", message };
  }
  if (serial.de !== null) {
    const message = "serial.de is for a board, and serve drives no pin: the adapter must switch direction by itself.";
    yield { level: "warn", event: "directionPinUnused", message };
  }
  const latencyMs = latencyMsOf(path);
  if (latencyMs > LOWEST_LATENCY_MS) {
    const message = `The adapter delays each reply by up to ${latencyMs} ms, and its latency timer could not be lowered.`;
    yield { level: "warn", event: "slowAdapter", message };
  }
  const settings = toSettings(config, "host");
  const { warnings = [] } = judgeCycle(settings, frameMsOf(settings, COMPUTER_VALUE_MS + latencyMs)) ?? {};
  for (const message of warnings) yield { level: "warn", event: "slowCycle", message };
}

async function serve(options: Options): Promise<void> {
  const given = withListenOptions(readConfig(options.config), options);
  const { serial: path = given.serial.path, baud = given.serial.baud } = options;
  const config = { ...given, serial: { ...given.serial, path, baud } };
  if (!path) {
    const file = options.config ?? DEFAULT_CONFIG_FILE;
    throw new UserError(
      `No serial port is named. Set serial.path in ${file}, or give --serial, as in --serial /dev/ttyUSB0.`,
      ExitCode.Usage,
    );
  }
  const line = await SerialLine.open(path, config.serial);
  await runBridge(config, line, options, (log) => {
    for (const notice of noticesOf(config, path)) log.add(notice);
    console.log(`Serial port    ${path} at ${baud} baud`);
  });
}

export function addServeCommand(program: Command): void {
  const command = program
    .command("serve")
    .description("run the bridge on this computer, on a serial port")
    .option("-c, --config <file>", `the configuration (default: ${DEFAULT_CONFIG_FILE}, if it exists)`)
    .option("--serial <path>", "the serial port, in place of serial.path")
    .option("--baud <rate>", "its speed, in place of serial.baud", wholeNumber(MIN_BAUD, MAX_BAUD));
  addLogOptions(addListenOptions(command)).addHelpText("after", EXAMPLES).action(serve);
}
