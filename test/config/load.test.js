import { writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import fc from "fast-check";
import { loadConfig } from "../../src/config/load.ts";
import { ExitCode, UserError } from "../../src/user-error.ts";
import { tempDir } from "../support/processes.js";

const CLEAN = `{
  "wifi": { "ssid": "Café Süd", "password": "a // b /* c" },
  "serial": { "baud": 57600 },
  "table": { "read": ["V:2"] }
}
`;

function save(t, content) {
  const file = join(tempDir(t), "bridge.json");
  writeFileSync(file, content);
  return file;
}

function refusal(t, file) {
  const error = t.throws(() => loadConfig(file, "host"), { instanceOf: UserError });
  t.is(error.exitCode, ExitCode.Usage);
  t.true(error.message.split("\n").every((line) => line.startsWith(`${file}: `)));
  return error.message.replaceAll(`${file}: `, "");
}

const utf16 = (text) => Buffer.from(text, "utf16le");

for (const [how, content] of Object.entries({
  "as it is": CLEAN,
  "with a byte-order mark": `\ufeff${CLEAN}`,
  "in UTF-16 LE": utf16(`\ufeff${CLEAN}`),
  "in UTF-16 BE": utf16(`\ufeff${CLEAN}`).swap16(),
  "in UTF-16 LE without a mark": utf16(CLEAN),
  "in UTF-16 BE without a mark": utf16(CLEAN).swap16(),
  "with CRLF": CLEAN.replaceAll("\n", "\r\n"),
  "with comments": `// The rover\n${CLEAN.replace("57600", "57600 /* ^RSBR 1 */")}`,
  "with trailing commas": CLEAN.replace('"V:2"] }', '"V:2",], },'),
  "with no-break spaces": CLEAN.replaceAll("  ", "\u00a0\u202f").replace(": 57600", ":\u00a057600\u200b"),
  "with a Windows-1252 comment": Buffer.concat([Buffer.from('// Größe "3\n/* é */\xa0', "latin1"), Buffer.from(CLEAN)]),
  "with a schema": CLEAN.replace("{", '{ "$schema": "bridge.schema.json",'),
  "padded to exactly 1 MB": CLEAN + " ".repeat(1024 * 1024 - Buffer.byteLength(CLEAN)),
})) {
  test(`a file saved ${how} is read right`, (t) => {
    const { wifi, serial, table } = loadConfig(save(t, content), "host");
    t.deepEqual(
      [wifi.ssid, wifi.password, serial.baud, table.read[0].address],
      ["Café Süd", "a // b /* c", 57600, 8610],
    );
  });
}

for (const [what, content, message] of [
  ["a code page", Buffer.from(CLEAN, "latin1"), /^line 2 is not valid UTF-8/],
  ["a comment without an end", "{} /* ", /no closing \*\//],
  ["a megabyte of escapes", `"${"\\n".repeat(500000)}`, /no closing quote|nested too deeply/],
  ["UTF-32", Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0, 0x7d, 0, 0, 0]), /not UTF-8 or UTF-16/],
  ["UTF-16 that is cut short", utf16(CLEAN).subarray(0, -1), /not UTF-8 or UTF-16/],
  ["an empty file", "", /is empty/],
  ["a file of comments", "// later\n", /is empty/],
  ["a file over 1 MB", "{}".padEnd(1024 * 1024 + 1), /over 1 MB/],
  ["deep nesting", "[".repeat(500000), /nested too deeply/],
  ["a missing comma", '{\r\n  "bus": {}\r\n  "wifi": {}\r\n}', /^line 3, column 3: a comma is missing/],
  ["a lone backslash", '{"serial": {"path": "\\\\.\\COM10"}}', /^line 1, column 21: .*backslash/],
  ["a copied code block", "```json\n{}\n```\n", /^line 1, column 1: this ``` line was copied/],
  ["an endless time", '{"listen": {"idleMs": Infinity}}', /^line 1, column 23: JSON has no such number/],
  ["a list", "[]", /is an object/],
  ["a __proto__ key", '{"__proto__": {"bus": 1}}', /"__proto__" is not a known key/],
]) {
  test(`${what} is refused with its cause`, (t) => {
    t.regex(refusal(t, save(t, content)), message);
  });
}

test("a no-break space inside a password stays", (t) => {
  t.is(loadConfig(save(t, '{"wifi":\u00a0{"password": "a\\"\u00a0b"}}'), "host").wifi.password, 'a"\u00a0b');
});

test("a missing file and a directory are refused with a remedy", (t) => {
  t.regex(refusal(t, join(tempDir(t), "none.json")), /no such file.*roboteq-bridge init/);
  t.regex(refusal(t, tempDir(t)), /is a directory/);
});

test("repeated keys are reported along with the other problems", (t) => {
  const file = save(t, '{\n"bus": {"retries": 1, "retries": 99},\n"wifi": {},\n"wifi": {}\n}');
  t.deepEqual(refusal(t, file).split("\n"), [
    'line 2, column 23: "bus.retries" appears twice. Keep one.',
    'line 4, column 1: "wifi" appears twice. Keep one.',
    "bus.retries must be a whole number from 0 to 10, not 99.",
  ]);
});

test("no mistake around a password shows it", (t) => {
  for (const wifi of [
    '{"password": 31415926}',
    '{"password": x31415926}',
    "{\"password\": '31415926'}",
    '{"password": “31415926”}',
    '{"password": "31415926}',
    '{"password": "31415926\\q"}',
    '{"password": "x"31415926"}',
    '{"password": ["31415926"]}',
    '{"pasword": "31415926"}',
    `{"password": "${"31415926".repeat(8)}"}`,
    '{"password": "31415926", "password": "31415926"}',
    '{}, "password": "31415926"',
    '"home:31415926"',
  ]) {
    t.notRegex(refusal(t, save(t, `{"wifi": ${wifi}}`)), /1415/, wifi);
  }
});

test("a damaged file loads or is refused, and never crashes", (t) => {
  const file = save(t, "");
  const damage = fc.array(fc.tuple(fc.nat(CLEAN.length), fc.nat(255)), { minLength: 1, maxLength: 3 });
  let refused = 0;
  const survives = (changes) => {
    const bytes = Buffer.from(CLEAN);
    for (const [at, byte] of changes) bytes[at] = byte;
    writeFileSync(file, bytes);
    try {
      loadConfig(file, "board");
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      refused++;
    }
  };
  fc.assert(fc.property(damage, survives), { seed: 1, numRuns: 500 });
  t.true(refused > 250);
});
