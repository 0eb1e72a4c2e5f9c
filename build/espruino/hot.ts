// Functions tagged @hot are those that an ordinary request runs, and @warm those of stops and of less usual requests.
// The names that they use are put where Espruino finds them first. They stay in flash: a "ram" directive would take a
// block for each 14 bytes, and an ESP32 runs them from its mapped flash within 1% of the same instructions.
import type { AnyNode } from "acorn";
import {
  type FunctionNode,
  holds,
  isFunction,
  maySkip,
  nameOf,
  openScript,
  type Reference,
  type Script,
  taggedFunctions,
  topLevelFunctions,
  usesOf,
  walk,
  walkWithPath,
} from "./source.js";

/** How much more a use in hot code counts than one in warm code. */
const HOT_WEIGHT = 20;
/** How much of that is left in a branch, which may not be taken. */
const BRANCH_WEIGHT = 0.7;

export const fastFunctions = (script: Script): FunctionNode[] =>
  ["@hot", "@warm"].flatMap((tag) => taggedFunctions(script, tag));

/** Espruino looks for these only after it has walked through every global name. */
const BUILT_INS = [
  "Math",
  "getTime",
  "parseInt",
  "setTimeout",
  "clearTimeout",
  "setInterval",
  "clearInterval",
  "digitalWrite",
  "peek32",
];

/**
 * What the minifier must not move into the code that uses it. A function that is used as a value would become a closure
 * there, a closure would keep its new neighbours' variables alive, and a method or a closure would lose its label.
 */
function namesToRetain(script: Script): string[] {
  const callees = new Set<AnyNode>();
  walk(script.ast, (node) => node.type === "CallExpression" && callees.add(node.callee));
  const functions = topLevelFunctions(script).filter(
    (node) => holds(node.body, isFunction) || usesOf(script, node).some((use) => !callees.has(use.identifier)),
  );
  const classes = script.ast.body.filter((node) => node.type === "ClassDeclaration");
  return [...functions, ...classes].map(({ id }) => id.name);
}

/** How much a use of a name counts in each of a script's functions, in their order. Cold ones have 0. */
export type Heat = readonly number[];

/** A name for each function that outlasts the minifier: its top-level declaration's, and its place in that. */
function labelsOf({ ast, functions }: Script): string[] {
  const holders = functions.map(({ start }) => ast.body.find(({ end }) => start < end)!);
  return holders.map((holder, i) => `${"id" in holder ? nameOf(holder.id) : ""}/${i - holders.indexOf(holder)}`);
}

/** Finds the fast functions by their tags, which the minifier drops. What they still call is marked so that it stays apart. */
export function findHotFunctions(code: string): { code: string; retained: string[]; heatIn(minified: string): Heat } {
  const script = openScript(code);
  const [fast, warm, inline] = [
    fastFunctions(script),
    ...["@warm", "@inline"].map((tag) => taggedFunctions(script, tag)),
  ];
  const names = new Set(topLevelFunctions(script).map(({ id }) => id.name));
  for (const node of new Set([...fast, ...inline])) {
    walk(node.body, (inner) => {
      if (inner.type !== "CallExpression" || !names.has(nameOf(inner.callee))) return;
      script.editor.appendLeft(inner.start, "/*@__NOINLINE__*/");
    });
  }
  const labels = labelsOf(script);
  const labelOf = (node: FunctionNode): string => labels[script.functions.indexOf(node)];
  const weights = new Map(fast.map((node) => [labelOf(node), warm.includes(node) ? 1 : HOT_WEIGHT]));
  if (fast.some((node) => labelOf(node).startsWith("/")))
    throw new Error("A @hot or @warm function must be, or be in, a declared function or class.");
  return {
    code: script.editor.toString(),
    retained: namesToRetain(script),
    heatIn: (minified) => labelsOf(openScript(minified)).map((label) => weights.get(label) ?? 0),
  };
}

export const weightOf = ({ functions }: Script, heat: Heat, node: AnyNode): number =>
  heat[functions.indexOf(node as FunctionNode)] ?? 0;

const isInFastCode = (script: Script, heat: Heat, { from }: Reference): boolean =>
  weightOf(script, heat, from.variableScope.block) > 0;

/** Gives each built-in that hot code calls a name of our own, which `declareHotNamesFirst` can move up. */
export function aliasHotBuiltIns(code: string, heat: Heat): string {
  const script = openScript(code);
  const uses = script.scopes.globalScope.through
    .filter((use) => isInFastCode(script, heat, use))
    .map(({ identifier }) => identifier);
  const names = BUILT_INS.filter((name) => uses.some((use) => use.name === name));
  for (const { name, start, end } of uses) if (names.includes(name)) script.editor.overwrite(start, end, `${name}$`);
  const aliases = names.map((name) => `var ${name}$=${name};`);
  return script.editor.appendLeft(topLevelFunctions(script).at(-1)!.end, aliases.join("")).toString();
}

/** How much each name's use matters. A call of a slower function is no more usual than that function. */
function weighUses(script: Script, heat: Heat): Map<AnyNode, number> {
  const callees = new Map(topLevelFunctions(script).map((node) => [node.id.name, weightOf(script, heat, node)]));
  const weights = new Map<AnyNode, number>();
  walkWithPath(script.ast, (node, path) => {
    const home = path.findLast(isFunction);
    if (node.type !== "Identifier" || !home) return;
    const calls = path.map((outer) => (outer.type === "CallExpression" && callees.get(nameOf(outer.callee))) ?? false);
    const weight = Math.min(weightOf(script, heat, home), ...calls.filter((each) => each !== false));
    weights.set(node, weight * BRANCH_WEIGHT ** path.filter(maySkip).length);
  });
  return weights;
}

/** Espruino finds a global by walking a list in order of creation, so this declares the busiest names first. */
export function declareHotNamesFirst(code: string, heat: Heat): string {
  const script = openScript(code);
  const weights = weighUses(script, heat);
  const names = script.topLevel.variables
    .filter(({ defs: [{ node, parent }] }) =>
      parent?.type === "VariableDeclaration" ? parent.kind === "var" : node.type === "FunctionDeclaration",
    )
    .filter(({ references }) => references.some((use) => isInFastCode(script, heat, use)))
    .map(({ name, references }) => ({
      name,
      weight: references.reduce((sum, { identifier }) => sum + (weights.get(identifier) ?? 0), 0),
    }))
    .sort((a, b) => b.weight - a.weight)
    .map(({ name }) => name);
  // Each call of a typed array's method looks its two classes up in that list too, and naming a method creates both.
  return `new Uint8Array(1).fill;var ${names};${code}`;
}
