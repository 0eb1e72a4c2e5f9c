import { readFileSync } from "node:fs";
import test from "ava";
import { REGISTERS_DOC, renderRegistersDoc } from "../../build/registers-doc.js";
import { parseReference } from "../../src/roboteq/reference.ts";
import { addressOf, findRegister, isRawOnly, listRegisters, registerAt } from "../../src/roboteq/registers.ts";

// Appendix A of Roboteq's Modbus manual, as runs of names whose addresses are 32 apart.
const APPENDIX_A = [
  ["command", 0, "CG P S C CB VAR AC DC DS D1 D0 H EX MG MS PR PX PRX AX DX SX B RC EES R AO TX TV CSW PSW ASW"],
  ["query", 8192, "A M P S C CB VAR SR CR BCR BS BSR BA V D T F FS FF DO E B CIS CIA CIP TM K DR MA MGD MGT MGM"],
  ["query", 9216, "MGS MGY FM HS LK TR QO EO RMA RMG RMM ML TS MRS MZ PK RF GY ANG SCC ICL FC SL FIN"],
  ["query", 32768, "DI AI AIC PI PIC"],
];

const namesWhere = (kind, isWanted) =>
  listRegisters()
    .flatMap((register) => (register.kind === kind && isWanted(register) ? register.name : []))
    .join(" ");

test("the map is the manual's 31 commands and 61 queries", (t) => {
  const expected = APPENDIX_A.flatMap(([kind, first, names]) =>
    names.split(" ").map((name, i) => [kind, name, first + 32 * i]),
  );
  t.is(expected.length, 92);
  t.deepEqual(
    listRegisters().map(({ kind, name, address }) => [kind, name, address]),
    expected,
  );
  t.is(addressOf(0x2106, 1), 0x20c1);
});

test("profile v2 moves the five inputs and widens the speeds", (t) => {
  const moved = listRegisters("v2")
    .slice(0, 92)
    .filter(({ address }, i) => address !== listRegisters("v1")[i].address);
  t.deepEqual(
    moved.map(({ name, address }) => [name, address]),
    ["DI", "AI", "AIC", "PI", "PIC"].map((name, i) => [name, 0x28a0 + 32 * i]),
  );
  for (const name of ["S", "BS", "M"]) {
    t.deepEqual([findRegister("query", name, "v1").type, findRegister("query", name, "v2").type], ["s16", "s32"]);
  }
});

test("profile v2 adds 15 objects at their CANopen ids, and v1 says where to find them", (t) => {
  const added = listRegisters("v2").slice(92);
  t.is(
    added.map(({ name, canOpenId }) => `${name} ${canOpenId.toString(16)}`).join(", "),
    "CSS 201f, SFT 202c, MSS 202d, BRK 2034, MGX 2138, BSC 213a, SS 213c, SSR 213d, CSS 213e, CSR 213f, " +
      "BMC 2141, BMF 2142, BMS 2143, FLW 214a, BRK 2161",
  );
  t.is(new Set(listRegisters("v2").map(({ address }) => address)).size, 107);
  t.like(findRegister("command", "SFT", "v2"), { address: 0x0580, effect: "stop", repeatable: true });
  t.like(findRegister("query", "CSR", "v2"), { clearsOnRead: true, repeatable: false });
  t.false(findRegister("command", "MSS", "v2").repeatable);
  t.throws(() => parseReference("command", "sft", "v1"), { message: /SFT is only in profile v2/ });
});

test("what moves, stops, clears or is unknown is marked, and never taken for repeatable", (t) => {
  const [unknownCommands, unknownQueries] = ["AO TX TV CSW PSW ASW", "QO EO RMA RMG RMM ML TS MRS MZ PK RF GY"];
  const expected = [
    ["command", ({ effect }) => effect === "motion", "CG P S PR PX PRX"],
    ["command", ({ effect }) => effect === "stop", "EX MS"],
    ["command", isRawOnly, unknownCommands],
    ["command", ({ repeatable }) => !repeatable, `C CB H MG PR PX PRX EES R ${unknownCommands}`],
    ["query", ({ clearsOnRead }) => clearsOnRead, "CR BCR DR"],
    ["query", isRawOnly, unknownQueries],
    ["query", ({ repeatable }) => !repeatable, `CR BCR DR ${unknownQueries}`],
  ];
  for (const [kind, isWanted, names] of expected) t.is(namesWhere(kind, isWanted), names);
});

test("an address leads back to its register, of its own kind only", (t) => {
  t.is(registerAt("query", 8610, "v1").name, "V");
  t.is(registerAt("command", 8610, "v1"), undefined);
  t.is(registerAt("query", 32769, "v2"), undefined);
});

test("a reference is read in any letter case", (t) => {
  t.like(parseReference("query", " 2/var:31 ", "v1"), { unit: 2, address: 0x20df, label: "2/VAR:31" });
  t.like(parseReference("query", "ff", "v1"), { unit: undefined, address: 8768, label: "FF" });
});

test("a wrong reference is explained", (t) => {
  const cases = [
    ["query", "VAR:32", /up to 31/],
    ["query", "V", /needs an index/],
    ["query", "A:0", /starts at 1/],
    ["query", "CG:1", /is a command/],
    ["query", "FNI:1", /Did you mean "FIN"/],
    ["query", "volts", /Did you mean "V" \(Voltage\)/],
    ["query", "0/V:2", /units run from 1 to 247/],
    ["query", "V:-1", /not of the form/],
    ["command", "MS:1", /Send 1 as its value/],
  ];
  for (const [kind, text, message] of cases) {
    t.throws(() => parseReference(kind, text, "v1"), { name: "InvalidRequestError", message });
  }
});

test("docs/reference/registers.md is current", async (t) => {
  t.is(readFileSync(REGISTERS_DOC, "utf8"), await renderRegistersDoc(), "node --import=tsx build/registers-doc.js");
});
