import type { Command } from "commander";
import { MOTOR_QUERIES } from "../config/motor-entries.js";
import { UserError } from "../user-error.js";
import type { Profile } from "../roboteq/definition.js";
import { listRegisters, type Register } from "../roboteq/registers.js";
import { didYouMean } from "../roboteq/suggest.js";
import { addFileOptions } from "./controller/from-file.js";
import { findMotorQuery, valueNamesOf, WHERE_TO_FIND } from "./controller/motor-queries.js";
import { examples, profileOption } from "./controller/options.js";
import { indexesOf, meaningOf, notesOf, stepOf } from "./controller/register-text.js";
import { columns, printJson } from "./controller/table.js";

/** Up to this many matches are shown with their notes. */
const MAX_DETAILED = 6;

/** A name or an address is looked up; anything else is searched for, since "V" or "A" is in most descriptions. */
function search(all: readonly Register[], text: string): readonly Register[] {
  const wanted = text.trim().toLowerCase();
  if (!wanted) return all;
  const named = all.filter(({ name }) => name.toLowerCase() === wanted.replace(/:\d+$/, ""));
  if (named.length > 0) return named;
  if (/^(\d+|0x[\da-f]+)$/.test(wanted))
    return all.filter(({ address }) => address >> 5 === Math.floor(Number(wanted) / 32));
  return all.filter((register) => {
    const { kind, name, index, unit, flags } = register;
    const about = [kind, name, meaningOf(register), index.meaning, unit, flags].join(" ").toLowerCase();
    return wanted.split(/\s+/).every((word) => about.includes(word));
  });
}

function printTable(found: readonly Register[]): void {
  const rows = found.map((register) => {
    const { kind, name, address, type } = register;
    return [kind, name, indexesOf(register), String(address), type, stepOf(register), meaningOf(register)];
  });
  const [header, ...lines] = columns([["Kind", "Name", "Index", "Address", "Type", "Raw unit", "Meaning"], ...rows]);
  const indent = " ".repeat(header.indexOf("Meaning"));
  console.log(header);
  lines.forEach((line, i) => {
    const notes = found.length <= MAX_DETAILED ? notesOf(found[i]) : [];
    console.log([line, ...notes.map((note) => indent + note)].join("\n"));
  });
  console.log("\nA value's Modbus address is Address plus its index, counted from 0.");
  if (found.length > MAX_DETAILED) console.log('A bridge adds STATE and CAUSE: see "roboteq-bridge registers STATE".');
}

function describeMotorQuery(register: Register, isJson = false): void {
  const values = valueNamesOf(register)!;
  if (isJson) return printJson([{ ...register, address: null, canOpenId: null, values }]);
  console.log(`${register.name}:1 to ${register.name}:${register.index.last}  ${register.meaning}\n`);
  values.forEach((name, value) => console.log(`  ${value}  ${name}`));
  console.log(`\n${WHERE_TO_FIND}`);
}

function registers(words: string[], options: { profile: Profile; json?: true }): void {
  const all = listRegisters(options.profile);
  const text = words.join(" ");
  const motorQuery = findMotorQuery(text.trim().replace(/:\d+$/, ""));
  if (motorQuery) return describeMotorQuery(motorQuery, options.json);
  const found = search(all, text);
  if (options.json) printJson(found);
  if (found.length === 0) {
    const names = [...new Set([...all, ...MOTOR_QUERIES].map(({ name }) => name))];
    throw new UserError(`No register matches ${JSON.stringify(text)}.${didYouMean(text, names)}`);
  }
  if (!options.json) printTable(found);
}

export function addRegistersCommand(program: Command): void {
  const command = program
    .command("registers")
    .description("list the commands and queries, with their addresses")
    .argument("[search...]", "a name, an address, or words of a description")
    .option("--json", "print JSON")
    .addOption(profileOption());
  addFileOptions(command)
    .addHelpText(
      "after",
      examples({
        "registers current": "all that has to do with current",
        "registers FF": "the fault flags, bit by bit",
        "registers 8610": "what is at this address",
      }),
    )
    .action(registers);
}
