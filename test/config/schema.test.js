import { readFileSync } from "node:fs";
import Ajv from "ajv";
import test from "ava";
import { parse } from "jsonc-parser";
import { GENERATED } from "../../build/config-docs.js";
import { RoboteqClient } from "../../src/client/client.ts";
import { parseConfig } from "../../src/config/load.ts";
import { KEYS, MAX_BAUD } from "../../src/config/schema.ts";
import { render } from "../../src/provision/init/init.ts";

const schema = JSON.parse(readFileSync(new URL("../../bridge.schema.json", import.meta.url), "utf8"));
const fitsSchema = new Ajv({ allowUnionTypes: true, keywords: ["allowComments", "allowTrailingCommas"] }).compile(
  schema,
);

test("bridge.schema.json and the reference are current", (t) => {
  for (const [file, text] of Object.entries(GENERATED)) t.is(readFileSync(file, "utf8"), text, "npm run docs");
});

test("each default passes its key's check", (t) => {
  for (const [name, { read, usual, onBoard = usual }] of KEYS)
    t.false([usual, onBoard].map(read).includes(undefined), name);
});

test("the client takes the highest rate that a file may have, and no more", async (t) => {
  await new RoboteqClient("/dev/absent", { config: { serial: { baud: MAX_BAUD } } }).close();
  t.throws(() => new RoboteqClient("/dev/absent", { baud: MAX_BAUD + 1 }), { message: /baud.* 5000000/ });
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
