// Writes bridge.schema.json from the configuration checker's rules: npm run docs
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defaultConfig } from "../src/config/config.ts";
import { EXTEND } from "../src/config/layers.ts";
import { CONFIG_VERSION, SCHEMA, TARGET } from "../src/config/schema.ts";

export const SCHEMA_FILE = fileURLToPath(new URL("../bridge.schema.json", import.meta.url));

const objectOf = (properties) => ({ type: "object", additionalProperties: false, properties });
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
const describe = (rule) => ({ description: `${rule.allowed[0].toUpperCase()}${rule.allowed.slice(1)}.`, ...rule.json });

function describeKey(section, key) {
  const [host, board] = ["host", "board"].map((target) => defaultConfig(target)[section][key]);
  return { ...describe(SCHEMA[section][key]), ...(host === board && { default: host }) };
}

export function renderSchema() {
  const schema = {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "roboteq-bridge's configuration",
    description: "The usual spelling of each key. The bridge also reads others, and checks how the keys fit together.",
    allowComments: true,
    allowTrailingCommas: true,
    ...objectOf({
      $schema: { type: "string" },
      version: { const: CONFIG_VERSION },
      extend: describe(EXTEND),
      target: describe(TARGET),
      ...mapValues(SCHEMA, (rules, section) => objectOf(mapValues(rules, (_, key) => describeKey(section, key)))),
    }),
  };
  return `${JSON.stringify(schema, null, 2)}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(SCHEMA_FILE, renderSchema());
