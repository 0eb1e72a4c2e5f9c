import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import test from "ava";
import { setKeys } from "../../src/config/edit.ts";
import { loadConfig } from "../../src/config/load.ts";
import { render } from "../../src/provision/init/init.ts";
import { tempDir } from "../support/processes.js";

const BEFORE = `// Größe
{
  "controller": {
    "mode": "position", // as delivered
    "channels": 2 // two wheels
  },
  "bus": { "retries": 0, }
}
`;
const AFTER = `// Größe
{
  "controller": {
    "mode": "speed", // as delivered
    "channels": 2, // two wheels
    "mixed": true
  },
  "bus": { "retries": 0, "defaultUnit": 3 },
  "wifi": { "ssid": "S\\u00fcd", "hostname": "rover" }
}
`;
const VALUES = {
  "controller.mode": "speed",
  "controller.mixed": true,
  "bus.defaultUnit": 3,
  "wifi.ssid": "Süd",
  "wifi.hostname": "rover",
};

function save(t, content) {
  const file = join(tempDir(t), "bridge.json");
  writeFileSync(file, content);
  return file;
}

for (const [how, encode] of Object.entries({
  "UTF-8": (text) => Buffer.from(text),
  "CRLF and a byte-order mark": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  tabs: (text) => Buffer.from(text.replaceAll("  ", "\t")),
  "a code page": (text) => Buffer.from(text, "latin1"),
  "UTF-16 LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16 BE": (text) => Buffer.from(text, "utf16le").swap16(),
})) {
  test(`in a file with ${how}, only the keys change`, (t) => {
    const file = save(t, encode(BEFORE));
    setKeys(file, VALUES);
    t.is(readFileSync(file, "latin1"), encode(AFTER).toString("latin1"));
    t.is(loadConfig(file, "board").wifi.ssid, "Süd");
  });
}

test("keys go into an empty object, one of comments, and the file that init writes", (t) => {
  for (const text of ["{}", '{"controller":{}}', "{ // later\n}", "{ /* } */ }", render({ ssid: "Shop" }).text]) {
    const file = save(t, text);
    setKeys(file, { ...VALUES, "controller.limits.S": 3000, "listen.tcp": 503, target: "rover" });
    t.like(loadConfig(file, "board"), {
      target: "tcp://rover:502",
      controller: { mode: "speed", mixed: true, limits: { S: 3000 } },
      listen: { tcp: 503 },
    });
  }
});

test("the mode and a link stay, and nothing is left beside the file", (t) => {
  const file = save(t, BEFORE);
  const link = join(tempDir(t), "link.json");
  symlinkSync(file, link);
  chmodSync(file, 0o666);
  setKeys(link, VALUES);
  t.true(lstatSync(link).isSymbolicLink());
  t.deepEqual([readFileSync(file, "utf8"), statSync(file).mode & 0o777], [AFTER, 0o666]);
  t.deepEqual(readdirSync(dirname(file)), ["bridge.json"]);
});

test("what cannot be done is named, and changes nothing", (t) => {
  for (const [text, message] of [
    ['{ "bus": {} "wifi": {} }', /line 1, column 13: a comma is missing/],
    ['{ "wifi": {}, "wifi": {} }', /"wifi" appears twice/],
    ['{ "wifi": null }', /wifi\.ssid cannot be set, since wifi is not an object/],
  ]) {
    const file = save(t, text);
    t.throws(() => setKeys(file, VALUES), { name: "UserError", message });
    t.is(readFileSync(file, "utf8"), text);
  }
  t.throws(() => setKeys(join(tempDir(t), "none.json"), VALUES), { name: "UserError", message: /no such file/ });
});
