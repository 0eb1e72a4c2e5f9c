// Rewrites that spare the interpreter a lookup or a call. Each takes a script's text and returns it changed.
import { createContext, runInContext } from "node:vm";
import type { AnyNode, CallExpression } from "acorn";
import { toExpression } from "./expression.js";
import {
  type FunctionNode,
  holds,
  isShadowed,
  nameOf,
  openScript,
  type Scope,
  type Script,
  statementsOf,
  taggedFunctions,
  usesOf,
  walk,
} from "./source.js";

/** Puts the value of each constant number or string in place of its name, since a global name is found by walking a list. */
export function inlineConstants(code: string): string {
  const script = openScript(code);
  const values = createContext();
  const shorthands = new Set<number>();
  walk(script.ast, (node) => node.type === "Property" && node.shorthand && shorthands.add(node.start));
  for (const { name, defs, references } of script.topLevel.variables) {
    const { node, parent } = defs[0];
    if (parent?.type !== "VariableDeclaration" || parent.kind !== "const" || parent.declarations.length > 1) continue;
    const init = node.type === "VariableDeclarator" && node.init;
    if (!init || !/^(Literal|Identifier|UnaryExpression|BinaryExpression)$/.test(init.type)) continue;
    try {
      const value: unknown = runInContext(script.textOf(init), values);
      if (typeof value === "number" || typeof value === "string") values[name] = value;
    } catch {
      // It depends on something that is no constant.
    }
    if (!Object.hasOwn(values, name)) continue;
    const text = typeof values[name] === "string" ? JSON.stringify(values[name]) : values[name];
    for (const { identifier } of references.filter((use) => !use.init)) {
      const prefix = shorthands.has(identifier.start) ? `${name}: ` : "";
      script.editor.overwrite(identifier.start, identifier.end, `${prefix}(${text})`);
    }
    script.editor.remove(parent.start, parent.end);
  }
  return script.editor.toString();
}

const hasEffects = (node: AnyNode): boolean =>
  holds(node, ({ type }) => /^(Call|New|Assignment|Update)Expression$/.test(type));

const isAtom = (node: AnyNode): boolean =>
  /^(Literal|Identifier)$/.test(node.type === "UnaryExpression" ? node.argument.type : node.type);

/** The text that does what `call` does, or null if the arguments would not be evaluated as they are now. */
function expand(script: Script, definition: FunctionNode, call: CallExpression, scope: Scope): string | null {
  const body = openScript(toExpression(statementsOf(definition), script.textOf));
  const names = body.scopes.globalScope.through.map(({ identifier }) => identifier);
  const parameters = definition.params.map(nameOf);
  const canBePasted = (argument: AnyNode, position: number): boolean => {
    const uses = names.filter(({ name }) => name === parameters[position]).length;
    return isAtom(argument) || uses === 1 || (uses === 0 && !hasEffects(argument));
  };
  if (!call.arguments.every(canBePasted) || call.arguments.filter(hasEffects).length > 1) return null;
  for (const { name, start, end } of names) {
    const position = parameters.indexOf(name);
    if (position >= 0) body.editor.overwrite(start, end, `(${script.textOf(call.arguments[position])})`);
    else if (isShadowed(name, scope)) return null;
  }
  return body.editor.toString();
}

/** Whether a function's body can stand in for a call as it is: it declares and assigns no variable of its own. */
const needsNoVariable = (script: Script, definition: FunctionNode): boolean =>
  script.scopes
    .acquire(definition)
    .variables.every(
      ({ defs, references }) => defs[0]?.type !== "Variable" && references.every((use) => use.isReadOnly()),
    );

/** Replaces the calls of `@inline` functions that need no variable for it. merge.ts deals with the others. */
export function inlineCalls(code: string): string {
  const script = openScript(code);
  const uses = new Map<AnyNode, { definition: FunctionNode; from: Scope }>();
  for (const definition of taggedFunctions(script, "@inline").filter((node) => needsNoVariable(script, node))) {
    for (const { identifier, from } of usesOf(script, definition)) uses.set(identifier, { definition, from });
  }
  const replaced: AnyNode[] = [];
  // Inner calls come first. One that holds a call just replaced waits for the next round.
  walk(script.ast, (node) => {
    if (node.type !== "CallExpression") return;
    const use = uses.get(node.callee);
    if (!use || replaced.some((inner) => inner.start >= node.start && inner.end <= node.end)) return;
    const expansion = expand(script, use.definition, node, use.from);
    if (!expansion) return;
    script.editor.overwrite(node.start, node.end, expansion);
    replaced.push(node);
  });
  return replaced.length ? inlineCalls(script.editor.toString()) : code;
}
