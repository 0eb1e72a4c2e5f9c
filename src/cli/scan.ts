import { Argument, type Command } from "commander";
import { setKeys } from "../config/edit.js";
import { DEFAULT_CONFIG_FILE, inspectConfig } from "../config/load.js";
import { parseTarget } from "../roboteq/target.js";
import { ExitCode, UserError } from "../user-error.js";
import { asUserError, explained, withClient } from "./controller/connect.js";
import { inspectChosenFile } from "./controller/from-file.js";
import { interruption, untilAborted } from "./controller/interrupt.js";
import { addTargetOptions, type ControllerOptions, examples, unitList } from "./controller/options.js";
import { printJson } from "./controller/table.js";
import { isWanted } from "./offer.js";
import { Asker } from "./scan/asker.js";
import type { Finding } from "./scan/identify.js";
import { keysToSave } from "./scan/save.js";
import { Search, SPEEDS } from "./scan/search.js";

/** All that ^MNOD can be. */
const ROBOTEQ_UNITS = "1-127";
const UNITS_PER_LOG_LINE = 16;

interface ScanOptions extends Pick<ControllerOptions, "target" | "timeout" | "baud" | "bridge"> {
  readonly json?: true;
  readonly save?: true;
  readonly config?: string | false;
}

function describe({ kind, firmware, profile, alignment }: Finding): string {
  if (kind === "bridge") return "the bridge's own table and counters, not a controller";
  if (kind === "other") return "a Modbus device that is not a Roboteq";
  const version = firmware ? `${firmware.version} of ${firmware.date}` : "unknown";
  return `Roboteq, firmware ${version}, profile ${profile ?? "unknown"}, alignment ${alignment ?? "unknown"}`;
}

function searchFor(units: number[], speeds: number[], options: ScanOptions, signal: AbortSignal): Search {
  const { target, timeout } = options;
  const atSpeed = (baud: number): string => (baud === options.baud ? "" : `, at ${baud} baud`);
  const search: Search = new Search(units, speeds, {
    signal,
    withAsker: (baud, use) =>
      withClient({ target, timeout, baud }, (client) => use(new Asker(client, options, signal))),
    onAsk(unit, baud) {
      const place = units.indexOf(unit);
      const text = `Asking unit ${unit} (${place + 1} of ${units.length})${atSpeed(baud)}.`;
      if (process.stderr.isTTY) process.stderr.write(`${text} Ctrl-C ends the scan.`);
      else if (place % UNITS_PER_LOG_LINE === 0) console.error(text);
    },
    onAnswer(finding) {
      if (process.stderr.isTTY) process.stderr.write("\r\x1b[K");
      if (finding && !options.json) console.log(`Unit ${finding.unit}: ${describe(finding)}${atSpeed(search.baud)}`);
    },
  });
  return search;
}

function explainNone({ muteness, remembered }: Search, speeds: readonly number[]): string {
  if (muteness) return muteness;
  const rate = speeds.length > 1 ? "" : " the baud rate,";
  const remedy = `Check the controller's power, its ^DMOD,${rate} and that A and B are not swapped.`;
  if (remembered.size === 0) return remedy;
  return `${remedy}\nThe bridge takes ${remembered.size} of these for dead, and asks after one a second. For one that was just switched on, scan that unit alone.`;
}

async function offerToSave(search: Search, options: ScanOptions, signal: AbortSignal): Promise<void> {
  const file = options.config || DEFAULT_CONFIG_FILE;
  const config = inspectChosenFile(options.config)?.config;
  const place = parseTarget(options.target);
  const line = place.mode === "ascii" ? { path: place.path, baud: search.baud } : undefined;
  // A file about another bridge has nothing to learn from this one.
  if (!config || !(line || options.bridge || options.save)) return;
  const keys = keysToSave(config, search.controllers, line);
  const text = Object.entries(keys)
    .map(([key, value]) => `${key} ${JSON.stringify(value)}`)
    .join(", ");
  if (!text) return console.error(`${file} already agrees with what could be told.`);
  if (!options.save && (options.json || !(await isWanted(`Save ${text} in ${file}?`, signal)))) {
    return console.error(`${file} differs. With --save it gets ${text}.`);
  }
  setKeys(file, keys);
  console.error(`Saved ${text} in ${file}. A bridge follows it once it is flashed or started again.`);
  const { error } = inspectConfig(file);
  if (error) throw error;
}

async function scan(units: number[], options: ScanOptions, command: Command): Promise<void> {
  if (options.save && !inspectChosenFile(options.config)) {
    throw new UserError("--save needs a file. Write one with `roboteq-bridge init`.", ExitCode.Usage);
  }
  const mayVary = parseTarget(options.target).mode === "ascii" && command.getOptionValueSource("baud") !== "cli";
  const speeds = [...new Set([options.baud, ...(mayVary ? SPEEDS : [])])];
  const signal = interruption();
  const search = searchFor(units, speeds, options, signal);
  const failure = await untilAborted(signal, () => search.run()).catch(asUserError);
  if (failure && search.asked.size === 0) throw failure;
  const { findings, controllers, asked, baud } = search;
  if (options.json) printJson(baud === options.baud ? findings : findings.map((finding) => ({ ...finding, baud })));
  const tally = `Units asked: ${asked.size} of ${units.length}.`;
  if (failure) throw new UserError(`${failure.message}\n${tally} The others are unknown.`, failure.exitCode);
  const summary = `${tally} Controllers found: ${search.muteness ? "unknown" : controllers.length}.`;
  if (controllers.length === 0) throw new UserError(`${summary}\n${explainNone(search, speeds)}`, ExitCode.Unreachable);
  console.error(summary);
  await offerToSave(search, options, signal);
}

export function addScanCommand(program: Command): void {
  const command = program
    .command("scan")
    .description("find controllers, with firmware, profile and alignment")
    .addArgument(
      new Argument("[units]", "as in 1-10 or 1,2,5; each silent one takes a timeout")
        .argParser(unitList)
        .default(unitList(ROBOTEQ_UNITS), ROBOTEQ_UNITS),
    )
    .option("--json", "print JSON")
    .option("--save", "put what it finds in the file, without asking");
  addTargetOptions(command)
    .addHelpText(
      "after",
      examples({
        "scan 1-5": "the first five units",
        "scan -t /dev/ttyUSB0 --timeout 100": "every unit, straight from the line, at any speed",
      }),
    )
    .action(explained(scan));
}
