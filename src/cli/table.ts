import { type Command, Option } from "commander";
import { DEFAULT_CONFIG_FILE, inspectConfig } from "../config/load.js";
import { configError } from "../config/problems.js";
import { examples } from "./controller/options.js";
import { asCsv, asText } from "./tags/formats.js";
import { asStructuredText } from "./tags/structured-text.js";
import { type Tag, tagsOf } from "./tags/tags.js";

const FORMATS = {
  text: asText,
  csv: asCsv,
  json: (tags: readonly Tag[]) => `${JSON.stringify(tags, null, 2)}\n`,
  st: asStructuredText,
};

interface TableOptions {
  readonly config: string;
  readonly format: keyof typeof FORMATS;
  readonly csv?: true;
  readonly json?: true;
}

function table({ config: file, format, csv, json }: TableOptions): void {
  const { config, error } = inspectConfig(file);
  if (error) throw error;
  const tags = tagsOf(config);
  if (tags.length === 0) {
    throw configError(file, ['it has no table. Add one, as in "table": { "read": ["V:2"], "write": ["CG:1"] }.']);
  }
  process.stdout.write(FORMATS[csv ? "csv" : json ? "json" : format](tags));
}

export function addTableCommand(program: Command): void {
  program
    .command("table")
    .description("list the file's table as a PLC's tags; needs no bridge")
    .option("-c, --config <file>", "the configuration", DEFAULT_CONFIG_FILE)
    .addOption(new Option("--format <format>", "st is IEC 61131-3").choices(Object.keys(FORMATS)).default("text"))
    .addOption(new Option("--csv", "as --format csv").conflicts(["json", "format"]))
    .addOption(new Option("--json", "as --format json").conflicts("format"))
    .addHelpText(
      "after",
      examples({
        table: "addresses, types and scales",
        "table --csv > tags.csv": "for a spreadsheet",
        "table --format st > roboteq.st": "declarations in Structured Text",
      }),
    )
    .action(table);
}
