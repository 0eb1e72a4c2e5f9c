import { readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import test from "ava";
import { dissolveRecord } from "../../build/espruino/dissolve-classes.ts";
import { numberFlags } from "../../build/espruino/flags.ts";
import { aliasHotBuiltIns, declareHotNamesFirst, findHotFunctions } from "../../build/espruino/hot.ts";
import { inlineCalls, inlineConstants } from "../../build/espruino/inline.ts";
import { mergeFunctions } from "../../build/espruino/merge.ts";
import { undeclareParameters } from "../../build/espruino/parameters.ts";
import { hoistDeclarations, widenDeclarations } from "../../build/espruino/scopes.ts";
import { shareVariables } from "../../build/espruino/share-variables.ts";
import { forgetStartUp } from "../../build/espruino/start-up.ts";
import { distPath } from "../../src/package-files.ts";

test("the board's bundle makes no function from text", (t) => {
  t.notRegex(readFileSync(distPath("board.js"), "utf8"), /\beval\b|\bFunction\b|\\x[fF]{2}cod/);
});

test("no function of it ends in a bare return, which Espruino cannot parse", (t) => {
  for (const file of ["board.js", "boot.js"]) t.notRegex(readFileSync(distPath(file), "utf8"), /\breturn\}/);
});

/** Asserts that `rewrite` leaves a script's result as it is, and returns the rewritten script. */
function keepsResult(t, rewrite, code) {
  const rewritten = rewrite(code);
  t.is(JSON.stringify(runInNewContext(rewritten)), JSON.stringify(runInNewContext(code)));
  return rewritten;
}

test("a constant is inlined, but not a local of the same name", (t) => {
  const code = "const A = -2; const B = A - A - 1; const f = (A) => ({ A, B }); [f(7), 1 - B]";
  t.notRegex(keepsResult(t, inlineConstants, code), /const [AB]/);
});

test("an inlined call evaluates each argument once", (t) => {
  const code = `/** @inline */ function twice(n) { return n + n; }
    /** @inline */ function first(a, b) { return a; }
    var i = 1; [twice(i), twice(i++), first(1, i++), 2 * twice(3), i]`;
  t.regex(keepsResult(t, inlineCalls, code), /\[\(.*twice\(i\+\+\), first\(1, i\+\+\), 2 \* \(/);
});

test("a call is not inlined where a local hides a name that its body uses", (t) => {
  keepsResult(t, inlineCalls, "var k = 1; /** @inline */ function f() { return k; } ((k) => f())(2)");
});

test("a merged function keeps its early returns, its own variables and its caller's", (t) => {
  const code = `function clamp(n, top) { var unset; if (unset) return -1; unset = 1; if (n > top) return top; n++; return n; }
    function sum(top) { var total = 0; for (var n = 0; n < 5; n++) total = total * 10 + clamp((0, n), top); return total; }
    [sum(2), sum(9)]`;
  t.notRegex(keepsResult(t, mergeFunctions, code), /function clamp/);
});

test("a merged function's shorthand properties keep their names", (t) => {
  const code = "function pair(a) { var b = a + 1; return { a, b }; } function f(n) { return pair(n); } f(1)";
  t.notRegex(keepsResult(t, mergeFunctions, code), /function pair/);
});

test("a hot function is not merged into a branch, nor a cold one into hot code", (t) => {
  const code = `/** @hot */ function hot() { return 1; } function cold() { return 2; }
    /** @hot */ function caller(n) { return cold() + (n ? hot() : 0); } caller(1) + caller(0)`;
  t.is(mergeFunctions(code), code);
});

test("each fast caller gets an @inline function, whose arguments keep the values that they had", (t) => {
  const code = `var count = 1; function bump() { count++; }
    /** @inline */ function after(n) { var twice = 2 * n; bump(); return twice + n; }
    /** @hot */ function one() { return after(count); } /** @warm */ function other(n) { return n && after(n) + after(n++) + n; }
    function cold() { return after(5); } [one(), one(), other(3), cold(), cold()]`;
  t.notRegex(keepsResult(t, mergeFunctions, code), /after[\w$]*\((count|n)/);
});

/** A pass that takes the heat that the script's tags give. */
const byTags = (pass) => (code) => pass(code, findHotFunctions(code).heatIn(code));

test("warm code's names come behind hot code's", (t) => {
  const code = `/** @warm */ function warm() { return less + less + less; }
    /** @hot */ function hot() { return more || warm(rare); } var rare, less = 1, more = 2; hot()`;
  t.regex(keepsResult(t, byTags(declareHotNamesFirst), code), /^[^;]*;var more,less,/);
});

test("let becomes var only where that means the same", (t) => {
  const code = `function f() {
      const x = 1, seen = [];
      for (let i = 0; i < 2; i++) { let unset; const x = i; const kept = i; seen.push(unset, x, () => kept); unset = 1; }
      return [x, seen.map((each) => (typeof each === "function" ? each() : each))];
    } f()`;
  t.regex(keepsResult(t, widenDeclarations, code), /for \(var i/);
});

test("a bare var moves ahead of its first use", (t) => {
  t.regex(keepsResult(t, hoistDeclarations, "function f(){return n=2,n;var n}f()"), /\{var n;return/);
});

test("a var that only a branch declares is declared for the whole function", (t) => {
  const code = "function f(x){if(x){var n=1;return n}n=2;for(var i=0;i<2;i++)n++;return n+i}f(0)";
  t.regex(keepsResult(t, hoistDeclarations, code), /\{var n;if/);
});

test("the names that hot code uses are declared first, the busiest ahead", (t) => {
  const code = `function cold() { return rare; } /** @hot */ function step() { return 1; }
    /** @hot */ function hot() { return busy + busy + step(); } var rare = 1, busy = 2; hot() + cold()`;
  t.regex(keepsResult(t, byTags(declareHotNamesFirst), code), /^[^;]*;var busy,step;/);
});

test("fast functions, methods and closures are known again without their tags, and get no directive", (t) => {
  const tagged = `function make() { /** @warm */ return () => 1; } class Peer { close() {} /** @hot */ send() {} }
    /** @hot */ function hot() {} function cold() {}`;
  const { code, retained, heatIn } = findHotFunctions(tagged);
  t.is(code, tagged);
  t.deepEqual(retained, ["make", "Peer"]);
  const minified = "function hot(){}function make(){return()=>1}class Peer{close(){}send(){}}";
  t.deepEqual(heatIn(minified), [20, 0, 1, 0, 20]);
  t.throws(() => findHotFunctions("on(/** @hot */ () => 1)"), { message: /declared function or class/ });
});

test("what only the start names is deleted after it, and what a handler or a closure calls is kept", (t) => {
  const code = `function part() {} function setUp() { part(); shared(); } function shared() {} function later() {}
    function handler() { shared(); } function start() { setUp(); on(handler); on(() => later()); } setTimeout(start, 0);`;
  const deleted = [...forgetStartUp(code).matchAll(/delete global\.(\w+)/g)].map(([, name]) => name);
  t.deepEqual(deleted, ["part", "setUp", "handler", "start"]);
  t.throws(() => forgetStartUp("function start() {} start();"), { message: /one setTimeout/ });
});

test("only hot code calls a built-in by an alias", (t) => {
  const code = `function cold() { return getTime() + peek32(0); } /** @hot */ function hot() { return getTime(); }`;
  t.is(byTags(aliasHotBuiltIns)(code), `${code.replace("getTime();", () => "getTime$();")}var getTime$=getTime;`);
});

test("a part that the start passes over is deleted, with all that only it uses", (t) => {
  const code = `function helper() { return table[0]; } function shared() {} function measure() { shared(); return helper(); }
    function always() { shared(); } function start() { kept.push(always); isOn && kept.push(part.measure); }
    var table = [7], part = { measure }; setTimeout(start, 0);`;
  const run = (isOn) => {
    const context = { isOn, kept: [], setTimeout: (start) => start() };
    // As in Espruino, what `eval` declares can be deleted.
    runInNewContext(`globalThis.global = globalThis; eval(${JSON.stringify(forgetStartUp(code))})`, context);
    return [Object.keys(context).slice(4).sort(), context.kept.map((handler) => handler())];
  };
  t.deepEqual(run(true), [
    ["helper", "shared", "table"],
    [undefined, 7],
  ]);
  t.deepEqual(run(false), [["shared"], [undefined]]);
});

test("a function with a loop is merged into the statement that calls it, and starts afresh each time", (t) => {
  const code = `function sum(n) { var unset, total = 0; if (unset || n > 3) return -1; unset = 1; while (n) total += n--; return total; }
    function sums() { var all = []; for (var n = 1; n < 5; n++) { var total = sum(n); all.push(total, n); } return all; } sums()`;
  t.notRegex(keepsResult(t, mergeFunctions, code), /function sum\(/);
});

test("it stays apart if it returns from the loop, or its call may not run", (t) => {
  const code = `function find(n) { for (;;) if (!n--) return 1; } function count(n) { while (n) n--; return 2; }
    function f(n) { if (find(n)) return n && count(n); } [f(0), f(1)]`;
  t.is(mergeFunctions(code), code);
});

test("a short function is merged into each of its cold callers, and an unused caller does not count", (t) => {
  const code = `function twice(n) { return n + n; } /** @hot */ function unused() { return twice(1); }
    function one(n) { return twice(twice(n++)) + n; } function other(n) { return twice(n); } [one(1), other(5)]`;
  t.notRegex(keepsResult(t, mergeFunctions, code), /function twice|unused|@hot/);
});

test("merged functions in different statements share their variables", (t) => {
  const code = `function f(n) { var a$x, b$y, c$z; n += (a$x = n + 1, a$x * a$x); return (b$y = n, b$y) + (c$z = 2, c$z); } f(1)`;
  t.regex(keepsResult(t, shareVariables, code), /var shared\$0,shared\$1;/);
});

test("only a cold function takes its parameters from `arguments`", (t) => {
  const code = "function cold(a,b,c){a++;return[a,b,c]}/** @hot */function hot(a,b){return cold(a,b)}hot(1,2)";
  t.regex(keepsResult(t, byTags(undeclareParameters), code), /function cold\(\).*function hot\(a,b\)/);
});

test("a record's properties become variables, also where it is read under another name", (t) => {
  const code = `function set(given) { the$ = given; } function get() { const alias = the$; return [the$.one, alias.two]; }
    set({ one: 1, two: 2 }); get()`;
  t.regex(
    keepsResult(t, (text) => dissolveRecord(text, "the$"), code),
    /\[the\$\$one, the\$\$two\]/,
  );
});

test("a flag becomes a number only if nothing can tell", (t) => {
  const code = `var tested=!1,shown=!0,chained,record={on:!0,kept:!0};
    function f(){if(!tested&&record.on)tested=!0;shown=chained=!1;return[tested?1:2,record.on&&7,shown,chained?3:4,record.kept]}f()`;
  const numbered = keepsResult(t, (text) => numberFlags(text, ["on", "kept"]), code);
  t.is(numbered, code.replace("tested=!1", "tested=0").replace("tested=!0", "tested=1"));
});
