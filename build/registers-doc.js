// Writes docs/reference/registers.md from the register map: node --import=tsx build/registers-doc.js
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import prettier from "prettier";
import { bitsOf, indexesOf, meaningOf, notesOf, stepOf } from "../src/cli/controller/register-text.ts";
import { findRegister, listRegisters } from "../src/roboteq/registers.ts";

export const REGISTERS_DOC = fileURLToPath(new URL("../docs/reference/registers.md", import.meta.url));

const hex = (number) => `0x${number.toString(16).toUpperCase().padStart(4, "0")}`;
const addressOf = ({ address }) => `${address} (${hex(address)})`;
const table = (titles, rows) => [titles, titles.map(() => "-"), ...rows].map((row) => `|${row.join("|")}|`).join("\n");

const V2_ONLY = listRegisters("v2").filter(({ kind, name }) => !findRegister(kind, name, "v1"));

function mapTable(kind, registers = listRegisters()) {
  const rows = registers
    .filter((register) => register.kind === kind)
    .map((register) => [
      `\`${register.name}\``,
      addressOf(register),
      hex(register.canOpenId),
      indexesOf(register),
      register.type,
      stepOf(register),
      [`${meaningOf(register)}.`, ...notesOf(register)].join(" "),
    ]);
  return table(["Name", "Address", "CANopen", "Index", "Type", "Raw unit", "Meaning"], rows);
}

function profileTable() {
  const aspects = { address: addressOf, type: ({ type }) => type, bits: bitsOf };
  const rows = listRegisters("v1").flatMap((v1) => {
    const v2 = findRegister(v1.kind, v1.name, "v2");
    return Object.entries(aspects)
      .filter(([, show]) => show(v1) !== show(v2))
      .map(([aspect, show]) => [`${v1.kind} \`${v1.name}\``, aspect, show(v2)]);
  });
  return table(["Register", "What differs", "In `v2`"], rows);
}

const page = () => `
<!-- Generated from src/roboteq/ by: node --import=tsx build/registers-doc.js -->

# Registers

Look up a value's Modbus address, type and unit here. A Roboteq's commands are written with function 16 (0x10) and
its queries are read with function 04, always two registers, one 32-bit value, at a time.
\`roboteq-bridge registers [SEARCH]\` prints the same map.

- A value's address is **Address + index**, counted from 0: the battery voltage \`V:2\` is at 8608 + 2 = 8610. Where the
  Index column is empty, the index is 0. No index is above 31, and a given model may have fewer than are listed.
- Address is the low 16 bits of the CANopen id times 32.
- The number on the wire counts in the raw unit: 246 at \`V:2\` is 24.6 V.
- Older firmware does not extend signs, so cut a signed value to its type first: 65436 at \`A:1\` is an s16 of -100, or
  -10.0 A. The client and the bridge's table do this for you.

Names and addresses are those of Appendix A of Roboteq's Modbus manual, V1.1. The other columns are model-compiled from
Roboteq's user manuals and CANopen files and from public drivers. Whether a request can be retried is inferred, and so is
index 0 for most registers that have no index. See [what has been tried](tried.md).

## Commands

${mapTable("command")}

## Queries

${mapTable("query")}

On models with a Spektrum receiver, bit 3 of \`FS\` means Spektrum mode and bits 3 to 5 move up by one. The names above do
not follow that.

## Profile v2

The tables above are profile \`v1\`, the manual's map. Profile \`v2\` is firmware 2.1; its addresses are computed from the
CANopen ids. \`roboteq-bridge scan\` says which one fits a controller.

${profileTable()}

Only \`v2\` has the registers below. Their ids, types and indexes come from the CANopen file of firmware 2.1. Their units,
that \`SFT\` takes a channel as \`MS\` does, and that reading clears \`CSR\` are inferred.

### Commands of v2

${mapTable("command", V2_ONLY)}

### Queries of v2

${mapTable("query", V2_ONLY)}
`;

export async function renderRegistersDoc() {
  return prettier.format(page(), { ...(await prettier.resolveConfig(REGISTERS_DOC)), filepath: REGISTERS_DOC });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(REGISTERS_DOC, await renderRegistersDoc());
