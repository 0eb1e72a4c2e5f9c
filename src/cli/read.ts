import type { Command } from "commander";
import { explained, reportFailure, withClient } from "./controller/connect.js";
import { addControllerOptions, type ControllerOptions, examples } from "./controller/options.js";
import { parseQueries, sampler } from "./controller/sample.js";
import { columns, printJson } from "./controller/table.js";

interface ReadOptions extends ControllerOptions {
  readonly json?: true;
  readonly raw?: true;
}

async function read(names: string[], options: ReadOptions): Promise<void> {
  const queries = parseQueries(names, options);
  const outcomes = await withClient(options, (client) => sampler(client, options)(queries));
  if (options.json) {
    printJson(outcomes.map(({ query, reading, error }) => ({ name: query.label, ...reading, error: error?.message })));
  } else {
    const rows = outcomes.flatMap(({ query, reading }) =>
      reading ? [[query.label, options.raw ? String(reading.raw) : reading.text]] : [],
    );
    for (const line of columns(rows)) console.log(line);
  }
  const errors = outcomes.flatMap(({ error }) => error ?? []);
  // A wrong byte order is the same for each of a unit's values.
  for (const error of new Map(errors.map((one) => [one.message, one])).values()) reportFailure(error);
}

export function addReadCommand(program: Command): void {
  const command = program
    .command("read")
    .description("read values by name, in their units")
    .argument("<query...>", '[unit/]NAME[:index]; "registers" lists the names')
    .option("--raw", "print the controller's whole numbers, unscaled")
    .option("--json", "print JSON");
  addControllerOptions(command)
    .addHelpText(
      "after",
      examples({
        "read V:2 A:1 FF": "battery voltage, motor 1's current, faults",
        "read V": "all three voltages",
        "read 2/S:1 --json": "motor 1's speed on unit 2",
        "read V:2 -t /dev/ttyUSB0": "straight from a controller",
      }),
    )
    .action(explained(read));
}
