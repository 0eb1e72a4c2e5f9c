// Writes bridge.schema.json and the configuration's reference from the keys' declarations: npm run docs
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { LONG_GUARD_MS } from "../src/config/draft.ts";
import { SCHEMA, TOP_LEVEL } from "../src/config/schema.ts";

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
const objectOf = (properties) => ({ type: "object", additionalProperties: false, properties });

function meaningOf({ meaning, only, secretIn }) {
  const place = { board: "Board only", host: "Computer only" }[only];
  const variable = secretIn && `\`${secretIn}\`, unless empty, takes its place`;
  return [meaning, variable, place].filter(Boolean).join(". ");
}

const describe = (key) => ({
  description: `${meaningOf(key).replaceAll("`", "")}. Allowed: ${key.allowed}.`,
  ...key.json,
  ...(key.onBoard === undefined && { default: key.usual }),
});

const schema = {
  $schema: "http://json-schema.org/draft-07/schema#",
  title: "roboteq-bridge's configuration",
  description: "The usual spelling of each key. The bridge also reads others, and checks how the keys fit together.",
  allowComments: true,
  allowTrailingCommas: true,
  ...objectOf({
    $schema: { type: "string" },
    ...mapValues(TOP_LEVEL, describe),
    ...mapValues(SCHEMA, (keys) => objectOf(mapValues(keys, describe))),
  }),
};

const code = (value) => `\`${JSON.stringify(value)}\``;

/** Laid out as Prettier would. */
function table(keys, prefix = "") {
  const head = ["Key", "Default", "Allowed", "Meaning"];
  const rows = Object.entries(keys).map(([name, key]) => [
    `\`${prefix}${name}\``,
    code(key.usual) + (key.onBoard === undefined ? "" : `; board ${code(key.onBoard)}`),
    (key.brief ?? key.allowed).replace(/"[^"]*"|\b(true|false|null)\b/g, "`$&`"),
    meaningOf(key),
  ]);
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((row) => row[column].length)));
  return [head, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`)
    .join("\n");
}

/** What holds for several keys of a section. */
const NOTES = {
  serial: 'A pin is written `"D17"`, `"GPIO17"` or `17`, and has one job.',
  listen: 'The ports must differ, and one of the two Modbus ports must be on. `"off"` also turns one off.',
  bus: `In a file that sets \`timeoutMs\` or \`retries\`, \`guardMs\` defaults to ${LONG_GUARD_MS}. In one that sets any of the three, \`answerMs\` defaults to \`null\`.`,
  failsafe: "[Safety](../safety.md) has the rules.",
  table: 'An entry is `"[unit/]NAME[:index]"`, as in `"V:2"` or `"2/CG:1"`. [A PLC](../plc.md) explains the table.',
};

const sections = Object.entries(SCHEMA).map(([name, keys]) =>
  [`## ${name}`, table(keys, `${name}.`), NOTES[name] ?? []].flat().join("\n\n"),
);

const page = `<!-- Generated from src/config/schema.ts by \`npm run docs\`. -->

# Configuration

One JSON file configures the bridge, on a board or a computer: \`bridge.json\` in the current folder, unless \`--config\`
names another. Every key is optional. \`roboteq-bridge init\` writes a file that departs from the defaults: \`onStart\`,
\`arming\` and \`fastReceive\` are on, \`unitZero\` is \`"default"\`, \`CG\` is limited to 1000, and the table has entries and a
\`maxAgeMs\`.

The file may have comments, in any code page, and trailing commas. It may be UTF-8 or UTF-16, up to 1 MB. Numbers may be
in quotes, and values other than the Wi-Fi name, the password and paths may be in any letter case. All its problems are
listed together before anything starts, with exit code 2. For an editor that checks as you type, set \`$schema\` to the
path of the package's \`bridge.schema.json\`.

${table(TOP_LEVEL)}

${sections.join("\n\n")}
`;

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** The text of each file, by its path. */
export const GENERATED = {
  [inProject("bridge.schema.json")]: `${JSON.stringify(schema, null, 2)}\n`,
  [inProject("docs/reference/configuration.md")]: page,
};

if (process.argv[1] === fileURLToPath(import.meta.url))
  for (const [file, text] of Object.entries(GENERATED)) writeFileSync(file, text);
