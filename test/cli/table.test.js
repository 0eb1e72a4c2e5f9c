import test from "ava";
import { listRegisters } from "../../src/roboteq/registers.ts";
import { read, word } from "../support/frames.js";
import { callCli } from "../support/in-process.js";
import { writeConfig } from "../support/processes.js";
import { served } from "../support/served.js";
import { connectClient } from "../support/serving.js";

const SECTIONS = {
  bus: { ownUnit: 255, defaultUnit: 2 },
  controller: { mode: "speed", limits: { CG: 600 } },
  table: { read: ["FF", "V:3", "3/V:2", "STATE:1", "FF"], write: ["VAR:1", "3/CG:2", "MG"] },
};

const table = async (t, sections, ...flags) =>
  (await callCli(["table", "-c", writeConfig(t, sections), ...flags])).stdout;

/** Every register that a table can have. */
function everything() {
  const registers = listRegisters("v2").filter(({ clearsOnRead }) => !clearsOnRead);
  const labels = (kind) =>
    registers.flatMap((one) => (one.kind === kind ? `2/${one.name}${one.index.first ? ":1" : ""}` : []));
  const read = [...labels("query"), "FF", "FF", "STATE:1", "STATE:2", "CAUSE:1"];
  return { controller: { profile: "v2" }, table: { read, write: labels("command") } };
}

test.serial("each address that it lists has that entry in a running bridge, in both widths", async (t) => {
  const { tcp, controllers } = await served(t, SECTIONS, [{ unit: 2 }, { unit: 3 }]);
  const ask = await connectClient(t, tcp);
  const tags = JSON.parse(await table(t, SECTIONS, "--json"));
  for (const [name, expected] of Object.entries({ "V:3": 5.02, "3/V:2": 24.6, "STATE:1": 3 })) {
    const { unitId, bits32, bits16, scale } = tags.find((tag) => tag.name === name);
    for (const { address, registers, functions } of [bits32, bits16]) {
      const bytes = Buffer.from((await ask(read(unitId, address, registers, functions[0]))).slice(3));
      t.is(Number((bytes.readIntBE(0, 2 * registers) * scale).toFixed(3)), expected, name);
    }
  }
  const { unitId, bits32, bits16 } = tags.find(({ name }) => name === "VAR:1");
  const variable = () => controllers[0].state(performance.now()).variables[1];
  await ask([unitId, bits32.functions[0], ...word(bits32.address), 0, 2, 4, 0, 1, 0, 7]);
  t.is(variable(), 0x10007);
  await ask([unitId, bits16.functions[0], ...word(bits16.address), 0, 9]);
  t.is(variable(), 9);
});

test.serial("it gives numbers from 1, types, limits and the meanings of bits and states", async (t) => {
  const tags = JSON.parse(await table(t, SECTIONS, "--json"));
  t.like(tags[0], { controller: 2, bits32: { number: 40001, type: "DWORD" }, bits: { 4: "emergency stop" } });
  t.like(tags[3], { bits16: { address: 3003, number: 43004, type: "INT" }, states: { 2: "locked" } });
  t.like(tags[6], { controller: 3, tag: "out_U3_CG_2", bits32: { address: 1002, number: 41003 } });
  t.regex(tags[6].description, /-600 to 600/);
  t.regex(await table(t, SECTIONS), /^Unit id 255[^]*\n3\/V:2 +3 +4 +40005 +DINT +3002 +43003 +INT +0\.1 +V /);
});

test.serial("in CSV every row is whole, and no text can pass for a number, a date or a formula", async (t) => {
  const text = await table(t, everything(), "--csv");
  t.regex(text, /^[ -~\r\n]+$/);
  const cellsOf = (line) => [...`${line},`.matchAll(/(?:"((?:[^"]|"")*)"|([^,"]*)),/g)].map(([, a, b]) => a ?? b);
  const [head, ...rows] = text.trimEnd().split("\r\n").map(cellsOf);
  t.true(rows.length > 100);
  const isNumeric = (name) => /^(unitId|controller|address|number|scale|divisor)/.test(name);
  const isRight = (cell, i) => (isNumeric(head[i]) ? /^[\d.]+$/ : /^($|%$|[A-Za-z]|2\/[A-Z])/).test(cell);
  t.deepEqual(
    rows.filter((row) => row.length !== head.length || !row.every(isRight)),
    [],
  );
});

test.serial("in Structured Text every line is a declaration, and every name is legal and its own", async (t) => {
  const text = await table(t, everything(), "--format", "st");
  t.regex(text, /^[ -~\n]+$/);
  const name = "[A-Za-z](?:_?[A-Za-z\\d])*";
  const members = `(?: +${name} : (?:U?DINT|D?WORD|INT);\n)+`;
  const constants = `(?: +${name} : (?:US?INT|INT|DWORD) := (?:\\d+|16#[\\dA-F]+);\n)+`;
  const types = `(?:\nTYPE ${name} :\nSTRUCT\n${members}END_STRUCT;\nEND_TYPE\n){4}`;
  const bare = text.replace(/ ?\(\* (?:(?!\(\*|\*\)).)* \*\)/g, "");
  t.regex(bare, RegExp(`^\n+${types}\nVAR_GLOBAL CONSTANT\n${constants}END_VAR\n$`));
  for (const block of bare.toUpperCase().split("\n\n")) {
    const names = block.match(/\w+(?= : )/g) ?? [];
    t.is(new Set(names).size, names.length);
  }
  t.regex(text, /ROBOTEQ_FF_EMERGENCY_STOP : DWORD := 16#10;[^]*ROBOTEQ_STATE_READY : INT := 3;/);
  t.notRegex(await table(t, { table: { read: ["FF"] } }, "--format", "st"), /write/i);
});

test.serial("a file without a table, and two formats at once, are refused", async (t) => {
  t.regex((await callCli(["table", "-c", writeConfig(t, {})])).stderr, /it has no table/);
  t.like(await callCli(["table", "-c", writeConfig(t, SECTIONS), "--csv", "--json"]), { code: 2, stdout: "" });
});
