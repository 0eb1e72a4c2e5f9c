import test from "ava";
import ts from "typescript";
import { refuseArrayComparisons } from "../../build/espruino/comparisons.ts";
import { findDialectProblems } from "../../build/espruino/dialect.ts";

const OWN_NAMES = new Set(["x", "size"]);

/** Each with what its problem must mention, so that it is not refused for some other reason. */
const REFUSED = {
  "a function called before its declaration": ["f(); function f() {}", /f may be used before/],
  "the same inside a function": ["function g() { return f(); function f() {} }", /f may be used before/],
  "the same by way of another function": ["function g() { f(); } g(); function f() {}", /f may be used before/],
  "a var set before its declaration": ["function f() { a = 1; var a; return a; }", /a may be used before/],
  "a var declared only in another branch": ["function f(x) { if (x) { var a = 1; } a = 2; }", /a may be used before/],
  "array destructuring": ["var [a] = [1];", /ArrayPattern/],
  "object destructuring": ["function f({ x }) {}", /ObjectPattern/],
  "destructuring in an assignment": ["var a, b; [a, b] = [b, a];", /ArrayPattern/],
  "a default parameter": ["function f(a = 1) {}", /AssignmentPattern/],
  "a rest parameter": ["function f(...a) {}", /RestElement/],
  "spread in a call": ["print(...[1]);", /SpreadElement/],
  "spread in an object": ["var a = { ...{} };", /SpreadElement/],
  "a label": ["a: for (;;) break a;", /LabeledStatement/],
  "a computed key": ['var a = { ["x"]: 1 };', /computed key/],
  "a computed method": ['class A { ["x"]() {} }', /computed key/],
  "optional chaining": ["var a; a?.x;", /ChainExpression/],
  "the power operator": ["2 ** 3;", /\*\* operator/],
  "its assignment": ["var a; a **= 3;", /\*\*= operator/],
  "a logical assignment": ["var a; a ??= 3;", /\?\?= operator/],
  "an async function": ["var f = async () => {};", /async/],
  "a generator": ["function* f() {}", /generator/],
  "a case after default": ["switch (1) { default: break; case 1: }", /case after default/],
  Map: ["new Map();", /global Map/],
  Set: ["new Set();", /global Set/],
  Symbol: ["Symbol();", /global Symbol/],
  "Object.freeze": ["Object.freeze({});", /\.freeze/],
  "Number.isInteger": ["Number.isInteger(1);", /\.isInteger/],
  "Math.trunc": ["Math.trunc(1);", /\.trunc/],
  "Math.imul": ["Math.imul(1, 2);", /\.imul/],
  "Array.from": ["Array.from([]);", /\.from/],
  copyWithin: ["new Uint8Array(2).copyWithin(0, 1);", /\.copyWithin/],
  "a typed array's slice": ["new Uint8Array(2).slice(1);", /\.slice/],
  "a closure over a loop's let": ["for (let i = 0; i < 2; i++) setTimeout(() => i);", /closure over the loop/],
  "a closure over a for-in's const": ["for (const k in {}) setTimeout(() => k);", /closure over the loop/],
  "a class field": ["class A { x = []; }", /PropertyDefinition/],
  "{n} in a regular expression": ['/a{2}/.test("");', /regular expression/],
  "? in a regular expression": ['/ab?/.test("");', /regular expression/],
  "a BigInt": ["1n;", /BigInt/],
  "a built-in that was never tried": ['"a".padStart(2);', /\.padStart/],
};

for (const [title, [code, pattern]] of Object.entries(REFUSED)) {
  test(`refuses ${title}`, (t) => t.regex(findDialectProblems(code, OWN_NAMES).join("\n"), pattern));
}

const ALLOWED = {
  "arrows, const and let": "const f = (a) => { let b = a; return b; };",
  "classes and getters": "class A { get size() { return 1; } } class B extends A { constructor() { super(); } }",
  templates: "var a = `${1} b`;",
  "the ?? operator": "var a; a ?? 1;",
  "subarray and fill": "new Uint8Array(4).subarray(1).fill(0);",
  "functions that call each other, declared before any code": "function f() { g(); } function g() { f(); } f();",
  "a loop's let with no closure over it": "for (let i = 0; i < 2; i++) print(i);",
  "default as the last case": "switch (1) { case 1: break; default: }",
  "an escaped ? or { in a regular expression": '/a\\?\\{/.test("");',
  "an index and a name of our own": "var a = { x: [1] }; a.x[0];",
};

for (const [title, code] of Object.entries(ALLOWED)) {
  test(`allows ${title}`, (t) => t.deepEqual(findDialectProblems(code, OWN_NAMES), []));
}

test("each problem quotes the code at fault", (t) => {
  t.deepEqual(findDialectProblems("var a = 1; a = a ** 2", OWN_NAMES), ["the ** operator, at: a ** 2"]);
});

test("typed arrays may not be compared, since Espruino would go by their content", (t) => {
  const check = (expression) => {
    const text = `declare const a: Uint8Array, b: Uint8Array | null, all: Uint8Array[]; ${expression};`;
    const options = { strict: true, lib: ["lib.es5.d.ts"], types: [] };
    const host = ts.createCompilerHost(options, true);
    const getSourceFile = (name, version) =>
      name === "a.ts" ? ts.createSourceFile(name, text, version, true) : host.getSourceFile(name, version);
    refuseArrayComparisons(ts.createProgram(["a.ts"], options, { ...host, getSourceFile }));
  };
  for (const wrong of ["a !== b", "all.indexOf(a)"]) t.throws(() => check(wrong), { message: /by content/ });
  t.notThrows(() => check("b === null || a[0] === b[0] || a.indexOf(1)"));
});
