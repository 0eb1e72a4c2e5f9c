// Merges a function that has one caller into that caller, if both are fast or both are cold.
// That saves a call, and the RAM that every function takes. Each fast caller of an @inline function
// gets a copy to merge, and so does each caller of a short function that only cold code calls.
import type { AnyNode, CallExpression, FunctionDeclaration } from "acorn";
import { isStraight, toExpression } from "./expression.js";
import { fastFunctions } from "./hot.js";
import {
  type FunctionNode,
  isShadowed,
  maySkip,
  nameOf,
  openScript,
  type Reference,
  removeFunction,
  renameVariable,
  type Scope,
  type Script,
  statementsOf,
  taggedFunctions,
  topLevelFunctions,
  usesOf,
  walk,
  walkWithPath,
} from "./source.js";
import { canSplice, splice, statementLedBy } from "./splice.js";

/** By some code, and by the functions that it calls. */
function namesAssignedBy(script: Script, roots: AnyNode[]): Set<string> {
  const functions = new Map(topLevelFunctions(script).map((node) => [node.id.name, node]));
  const reached = new Set(roots);
  const names = new Set<string>();
  for (const each of reached) {
    walk(each, (node) => {
      if (node.type === "AssignmentExpression") names.add(nameOf(node.left));
      if (node.type === "UpdateExpression") names.add(nameOf(node.argument));
      const callee = node.type === "CallExpression" && functions.get(nameOf(node.callee));
      if (callee) reached.add(callee);
    });
  }
  return names;
}

function merge(script: Script, callee: FunctionNode, call: CallExpression, caller: Scope): void {
  const { editor } = script;
  const locals = script.scopes.acquire(callee).variables.filter(({ defs }) => defs.length);
  const added: string[] = [];
  const bindings: string[] = [];
  const assignedByArguments = namesAssignedBy(script, call.arguments);
  const assigned = namesAssignedBy(script, [callee, ...call.arguments]);
  for (const local of locals) {
    const { name, references, identifiers } = local;
    const argument = call.arguments[callee.params.indexOf(identifiers[0])];
    // The callee may as well use a variable that it cannot change.
    const variable = nameOf(argument);
    const isReachable = caller.set.has(variable) ? assignedByArguments.has(variable) : assigned.has(variable);
    const isSteady = argument?.type === "Literal" || (argument?.type === "Identifier" && !isReachable);
    const isShared = isSteady && references.every((use) => use.isReadOnly());
    const newName = isShared ? script.textOf(argument) : `${name}$${nameOf(callee.id)}`;
    if (!isShared) added.push(newName);
    if (!isShared && argument) bindings.push(`${newName} = (${script.textOf(argument)})`);
    renameVariable(script, local, newName);
  }
  const body = toExpression(statementsOf(callee), (node) => editor.slice(node.start, node.end));
  editor.overwrite(call.start, call.end, `(${[...bindings, body]})`);
  removeFunction(script, callee);
  if (added.length) editor.appendLeft((caller.block as FunctionNode).body.start + 1, `var ${added};`);
}

const COPY = "@copy";
/** In nodes of the syntax tree. Espruino takes longer to pass over a larger copy than to make a call. */
const SHORT_FUNCTION = 100;

/** Gives one call a function of its own. */
function copy({ editor }: Script, callee: FunctionNode, { identifier }: Reference): void {
  const code = editor.original;
  const name = `${identifier.name}$${identifier.start}_${code.length}`;
  editor.overwrite(identifier.start, identifier.end, name);
  editor.appendLeft(callee.end, `/** ${COPY} */ function ${name}${code.slice(callee.id!.end, callee.end)}`);
}

function copyForFastCallers(script: Script): void {
  const fast = new Set<AnyNode>(fastFunctions(script));
  for (const callee of taggedFunctions(script, "@inline")) {
    if (!isStraight(callee)) throw new Error(`${nameOf(callee.id)} has a loop or the like, and cannot be @inline.`);
    for (const use of usesOf(script, callee)) {
      const isCall = script.editor.original[use.identifier.end] === "(";
      if (isCall && fast.has(use.from.variableScope.block)) copy(script, callee, use);
    }
  }
}

function sizeOf({ body }: FunctionNode): number {
  let nodes = 0;
  walk(body, () => nodes++);
  return nodes;
}

/** A call that gives every argument, from a top-level function in which the callee's names mean the same. */
interface Call {
  readonly node: CallExpression;
  readonly path: AnyNode[];
  readonly caller: Scope;
}

/** Gives for a function each of its uses as a `Call`, or nothing if any is something else. */
function findCalls(script: Script): (callee: FunctionNode) => Call[] {
  const paths = new Map<AnyNode, AnyNode[]>();
  walkWithPath(script.ast, (node, path) => node.type === "CallExpression" && paths.set(node.callee, [...path]));
  return (callee) => {
    const { through } = script.scopes.acquire(callee);
    const calls = usesOf(script, callee).map(({ identifier, from }) => {
      const path = paths.get(identifier) ?? [];
      const node = path.at(-1) as CallExpression | undefined;
      const caller = from.variableScope;
      const isPlain = node?.arguments.length === callee.params.length && caller.block === path[1] && path[1] !== callee;
      return isPlain && !through.some((use) => isShadowed(use.identifier.name, from)) ? { node, path, caller } : null;
    });
    return calls.every((call) => call !== null) ? calls : [];
  };
}

function copyShortFunctions(script: Script): void {
  const fast = new Set<AnyNode>(fastFunctions(script));
  const callsOf = findCalls(script);
  const short = topLevelFunctions(script).filter((callee) => {
    const calls = callsOf(callee);
    const isCold = !fast.has(callee) && !calls.some(({ caller }) => fast.has(caller.block));
    return calls.length && isCold && isStraight(callee) && (calls.length === 1 || sizeOf(callee) <= SHORT_FUNCTION);
  });
  // One that calls another waits for it, and may then no longer be short.
  const callers = new Set(short.flatMap(callsOf).map(({ caller }) => caller.block));
  for (const callee of short.filter((node) => !callers.has(node))) {
    for (const use of usesOf(script, callee)) copy(script, callee, use);
  }
}

/** Such as those that only the host calls, which would count as callers. */
function dropUnused(script: Script): void {
  const unused = new Set<AnyNode>();
  const isUnused = (node: FunctionDeclaration): boolean =>
    !unused.has(node) && usesOf(script, node).every(({ from }) => unused.has(from.variableScope.block));
  for (let found; (found = topLevelFunctions(script).filter(isUnused)).length;) {
    for (const node of found) unused.add(node);
    for (const node of found) removeFunction(script, node);
  }
}

function mergeSingleCalls(script: Script, mayMerge: (callee: FunctionNode) => boolean = () => true): void {
  const copies = new Set<AnyNode>(taggedFunctions(script, COPY));
  const inlined = new Set<AnyNode>([...copies, ...taggedFunctions(script, "@inline")]);
  const hot = new Set<AnyNode>(fastFunctions(script));
  const callsOf = findCalls(script);
  // The syntax tree is stale where the text has been replaced.
  const replaced: AnyNode[] = [];
  const isStale = ({ start, end }: AnyNode): boolean => replaced.some((node) => node.start < end && start < node.end);
  // Helpers are written after their callers, and must be merged while their calls are still outside any branch.
  for (const callee of topLevelFunctions(script).filter(mayMerge).reverse()) {
    const [call, ...otherCalls] = callsOf(callee);
    if (!call || otherCalls.length || isStale(callee)) continue;
    const { node, path, caller } = call;
    const isCold = !hot.has(callee) && !hot.has(caller.block) && !inlined.has(caller.block);
    // Espruino reads through the branches that it does not take, so a hot function is only merged where it always runs.
    const isHot = hot.has(callee) && hot.has(caller.block) && !path.some(maySkip);
    const statement = isCold && !isStraight(callee) && canSplice(callee) && statementLedBy(path);
    if (statement && !isStale(statement)) {
      splice(script, callee, node, statement);
      replaced.push(callee, statement);
    } else if ((isCold || isHot || copies.has(callee)) && isStraight(callee) && !isStale(node)) {
      merge(script, callee, node, caller);
      replaced.push(callee, node);
    }
  }
}

/** A loop can only be put where its call is still a statement, so those go first. */
const mergeLoops = (script: Script): void => mergeSingleCalls(script, (callee) => !isStraight(callee));

export function mergeFunctions(code: string): string {
  // Each is used only once those before it have nothing left to do.
  const rewrites = [dropUnused, copyForFastCallers, mergeLoops, mergeSingleCalls, copyShortFunctions];
  for (let script = openScript(code); ; script = openScript(code)) {
    if (!rewrites.some((rewrite) => (rewrite(script), script.editor.hasChanged()))) return code;
    code = script.editor.toString();
  }
}
