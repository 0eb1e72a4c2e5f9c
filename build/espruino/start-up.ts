// A name and what it holds take RAM for as long as it exists. So those that only the start needs are deleted after it,
// and so are those of a part that the start has passed over, such as RTU on a board without that port.
import type { AnyNode, CallExpression } from "acorn";
import {
  holds,
  isFunction,
  nameOf,
  openScript,
  type Script,
  topLevelFunctions,
  usesOf,
  type Variable,
  walk,
} from "./source.js";

/** Naming one of these makes a global of it, which its arrays do not need. */
const ARRAY_CLASSES = /^(ArrayBuffer|Int\d+Array|Uint(16|24)Array)$/;

const contains = (outer: AnyNode, { start, end }: AnyNode): boolean => outer.start <= start && end <= outer.end;

/** The script's one `setTimeout(start, …)` outside any function says where it starts. */
function findStart({ topLevel }: Script, calls: CallExpression[]): AnyNode {
  const isTopLevel = (node: AnyNode): boolean =>
    topLevel.through.some((use) => use.identifier === node && use.from === topLevel);
  const timers = calls.filter(({ callee }) => nameOf(callee) === "setTimeout" && isTopLevel(callee));
  if (timers.length !== 1) throw new Error("The program must start from one setTimeout outside any function.");
  return timers[0].arguments[0];
}

/** The top level, and the functions that are never passed around, nor called by a closure or by one that is. */
function findSpent(script: Script, passingUses: Set<AnyNode>): Set<AnyNode> {
  const functions = topLevelFunctions(script);
  const spent = new Set<AnyNode>([script.ast]);
  const isSpent = (node: (typeof functions)[number]): boolean =>
    usesOf(script, node).every((use) => passingUses.has(use.identifier) && spent.has(use.from.variableScope.block));
  for (let next; (next = functions.find((node) => !spent.has(node) && isSpent(node)));) spent.add(next);
  return spent;
}

function branchesOf(node: AnyNode): AnyNode[] {
  if (node.type === "LogicalExpression") return [node.right];
  if (node.type !== "IfStatement" && node.type !== "ConditionalExpression") return [];
  return node.alternate ? [node.consequent, node.alternate] : [node.consequent];
}

/** Without those that call something, which could hand on what they name. */
const definitionsOf = ({ defs }: Variable): AnyNode[] =>
  defs
    .map(({ node }) => node)
    .filter((node) => isFunction(node) || !holds(node, ({ type }) => /^(Call|New)/.test(type)));

/** The names that no code can reach unless `branch` runs. */
function namesBehind({ topLevel }: Script, branch: AnyNode): Variable[] {
  const unreachable = [branch];
  const names: Variable[] = [];
  const isBehind = (variable: Variable): boolean =>
    !names.includes(variable) &&
    variable.references.some(({ init }) => !init) &&
    variable.references.every(
      ({ identifier, init }) =>
        init || [...unreachable, ...definitionsOf(variable)].some((node) => contains(node, identifier)),
    );
  for (let found; (found = topLevel.variables.filter(isBehind)).length;) {
    names.push(...found);
    unreachable.push(...found.flatMap(definitionsOf));
  }
  return names;
}

const deletionOf = (names: string[]): string => names.map((name) => `delete global.${name}`).join();

export function forgetStartUp(code: string): string {
  const script = openScript(code);
  const { editor, scopes, topLevel } = script;
  const calls: CallExpression[] = [];
  walk(script.ast, (node) => node.type === "CallExpression" && calls.push(node));
  const start = findStart(script, calls);
  const spent = findSpent(script, new Set([start, ...calls.map(({ callee }) => callee)]));

  // A handler lives on without its name.
  const needed = new Set<string>();
  for (const scope of scopes.scopes.filter(({ variableScope }) => !spent.has(variableScope.block))) {
    for (const { identifier } of scope.variableScope.through) needed.add(identifier.name);
  }
  const classes = topLevel.through.map(({ identifier }) => identifier.name).filter((name) => ARRAY_CLASSES.test(name));
  const unneeded = [...topLevel.variables.map(({ name }) => name), ...new Set(classes)].filter(
    (name) => !needed.has(name),
  );

  const branches: AnyNode[] = [];
  for (const { body } of topLevelFunctions(script).filter((node) => spent.has(node))) {
    walk(body, (node) => branches.push(...branchesOf(node)));
  }
  const isInClosure = (node: AnyNode): boolean =>
    script.functions.some((each) => !spent.has(each) && contains(each, node));
  const steps = [`${nameOf(start)}()`];
  for (const branch of branches.filter((node) => !isInClosure(node))) {
    const names = namesBehind(script, branch).flatMap(({ name }) => (needed.has(name) ? name : []));
    if (!names.length) continue;
    const mark = `ran${steps.length}`;
    const isStatement = /Statement$/.test(branch.type);
    editor.prependRight(branch.start, isStatement ? `{global.${mark}=1;` : `(global.${mark}=1,`);
    editor.appendLeft(branch.end, isStatement ? "}" : ")");
    steps.push(`global.${mark}?${deletionOf([mark])}:(${deletionOf(names)})`);
  }
  return editor
    .overwrite(start.start, start.end, `function(){${[...steps, deletionOf(unneeded)].join(";")}}`)
    .toString();
}
