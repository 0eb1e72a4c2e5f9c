// Functions tagged @hot are those that an ordinary request runs, and @warm those of stops and of less usual requests.
// The names that they use are put where Espruino finds them first. A "ram" directive marks both until `leaveInFlash`.
import type { AnyNode } from "acorn";
import {
  type FunctionNode,
  isFunction,
  maySkip,
  nameOf,
  openScript,
  type Reference,
  type Script,
  statementsOf,
  taggedFunctions,
  topLevelFunctions,
  usesOf,
  walk,
  walkWithPath,
} from "./source.js";

const IN_RAM = '"ram";';
/** Marks a function through the minifier. */
const WARM = "warm";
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

/** The minifier would move one that is used once into the code that uses it, as a closure. */
function functionsUsedAsValues(script: Script): string[] {
  const callees = new Set<AnyNode>();
  walk(script.ast, (node) => node.type === "CallExpression" && callees.add(node.callee));
  return topLevelFunctions(script)
    .filter((node) => usesOf(script, node).some((use) => !callees.has(use.identifier)))
    .map(({ id }) => id.name);
}

/** Gives the names of the top-level fast functions. What they still call is marked so that it stays apart. */
export function findHotFunctions(code: string): { code: string; hotNames: string[]; valueNames: string[] } {
  const script = openScript(code);
  const topLevel = new Set<AnyNode>(topLevelFunctions(script));
  const tagged = fastFunctions(script);
  for (const { body } of taggedFunctions(script, "@warm")) script.editor.appendRight(body.start + 1, `"${WARM}";`);
  const hot = new Set([...tagged, ...taggedFunctions(script, "@inline")]);
  const names = new Set(topLevelFunctions(script).map(({ id }) => id.name));
  for (const node of hot) {
    if (!topLevel.has(node)) script.editor.appendLeft(node.body.start + 1, IN_RAM);
    walk(node.body, (inner) => {
      if (inner.type !== "CallExpression" || !names.has(nameOf(inner.callee))) return;
      script.editor.appendLeft(inner.start, "/*@__NOINLINE__*/");
    });
  }
  const hotNames = tagged.filter((node) => topLevel.has(node)).map(({ id }) => nameOf(id));
  return { code: script.editor.toString(), hotNames, valueNames: functionsUsedAsValues(script) };
}

export function pinInRam(code: string, hotNames: string[]): string {
  const script = openScript(code);
  for (const { id, body } of topLevelFunctions(script)) {
    if (hotNames.includes(id.name)) script.editor.appendLeft(body.start + 1, IN_RAM);
  }
  return script.editor.toString();
}

const hasDirective = (node: AnyNode, text: string): boolean =>
  isFunction(node) && statementsOf(node).some((each) => each.type === "ExpressionStatement" && each.directive === text);

/** Hot or warm, from `pinInRam` until `leaveInFlash`. */
export const isFast = (node: AnyNode): boolean => hasDirective(node, "ram");

const isInHotCode = ({ from }: Reference): boolean => isFast(from.variableScope.block);

/** Gives each built-in that hot code calls a name of our own, which `declareHotNamesFirst` can move up. */
export function aliasHotBuiltIns(code: string): string {
  const script = openScript(code);
  const uses = script.scopes.globalScope.through.filter(isInHotCode).map(({ identifier }) => identifier);
  const names = BUILT_INS.filter((name) => uses.some((use) => use.name === name));
  for (const { name, start, end } of uses) if (names.includes(name)) script.editor.overwrite(start, end, `${name}$`);
  const aliases = names.map((name) => `var ${name}$=${name};`);
  return script.editor.appendLeft(topLevelFunctions(script).at(-1)!.end, aliases.join("")).toString();
}

/** How much each name's use matters. A call of a slower function is no more usual than that function. */
function weighUses(script: Script): Map<AnyNode, number> {
  const weightOf = (node: AnyNode): number =>
    hasDirective(node, WARM) ? 1 : hasDirective(node, "ram") ? HOT_WEIGHT : 0;
  const callees = new Map(topLevelFunctions(script).map((node) => [node.id.name, weightOf(node)]));
  const weights = new Map<AnyNode, number>();
  walkWithPath(script.ast, (node, path) => {
    const home = path.findLast(isFunction);
    if (node.type !== "Identifier" || !home) return;
    const calls = path.map((outer) => (outer.type === "CallExpression" && callees.get(nameOf(outer.callee))) ?? false);
    const weight = Math.min(weightOf(home), ...calls.filter((each) => each !== false));
    weights.set(node, weight * BRANCH_WEIGHT ** path.filter(maySkip).length);
  });
  return weights;
}

/** Espruino finds a global by walking a list in order of creation, so this declares the busiest names first. */
export function declareHotNamesFirst(code: string): string {
  const script = openScript(code);
  const weights = weighUses(script);
  const names = script.topLevel.variables
    .filter(({ defs: [{ node, parent }] }) =>
      parent?.type === "VariableDeclaration" ? parent.kind === "var" : node.type === "FunctionDeclaration",
    )
    .filter(({ references }) => references.some(isInHotCode))
    .map(({ name, references }) => ({
      name,
      weight: references.reduce((sum, { identifier }) => sum + (weights.get(identifier) ?? 0), 0),
    }))
    .sort((a, b) => b.weight - a.weight)
    .map(({ name }) => name);
  walk(script.ast, (node) => {
    if (node.type === "ExpressionStatement" && node.directive === WARM) script.editor.remove(node.start, node.end);
  });
  // Each call of a typed array's method looks its two classes up in that list too, and naming a method creates both.
  return `new Uint8Array(1).fill;var ${names};${script.editor}`;
}
