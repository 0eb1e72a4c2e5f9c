import { readFileSync } from "node:fs";
import Ajv from "ajv";
import test from "ava";
import { parse } from "jsonc-parser";
import { renderSchema, SCHEMA_FILE } from "../../build/config-schema.js";
import { parseConfig } from "../../src/config/load.ts";
import { render } from "../../src/provision/init/init.ts";

const text = readFileSync(SCHEMA_FILE, "utf8");
const schema = JSON.parse(text);
const fitsSchema = new Ajv({ allowUnionTypes: true, keywords: ["allowComments", "allowTrailingCommas"] }).compile(
  schema,
);

test("bridge.schema.json is current", (t) => {
  t.is(text, renderSchema(), "npm run docs");
});

test("what init writes fits it, and so does each default that it names", (t) => {
  t.true(fitsSchema({ $schema: "x", target: "rover", ...parse(render({ ssid: "Shop", de: "D4" }).text) }));
  for (const [section, { properties = {} }] of Object.entries(schema.properties)) {
    for (const [key, rule] of Object.entries(properties)) {
      if ("default" in rule) t.true(fitsSchema({ [section]: { [key]: rule.default } }), key);
    }
  }
});

test("it refuses the mistakes that the checker refuses", (t) => {
  for (const wrong of [
    { serail: {} },
    { bus: { timeoutMS: 100 } },
    { bus: { retries: 11 } },
    { controller: { alignment: 4 } },
    { listen: { http: "on" } },
    { serial: { tx: "A0" } },
    { table: { read: [8610] } },
    { version: 2 },
  ]) {
    t.false(fitsSchema(wrong), JSON.stringify(wrong));
    t.throws(() => parseConfig(wrong, "host", "test"));
  }
});
