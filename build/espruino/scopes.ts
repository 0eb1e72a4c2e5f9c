// Rewrites of where a script's names live. Each takes a script's text and returns it changed.
import type { AnyNode } from "acorn";
import {
  type FunctionNode,
  isFunction,
  maybeUndeclared,
  nameOf,
  openScript,
  statementsOf,
  type Variable,
  walk,
} from "./source.js";

/** Whether a `let` or `const` of a block would mean the same as a `var` of its function. */
function canWiden({ name, scope, defs: [{ node }], references }: Variable): boolean {
  const home = scope.variableScope;
  const isCaptured = references.some((use) => use.from.variableScope !== home);
  const isSet = (node.type === "VariableDeclarator" && !!node.init) || /^For(In|Of)/.test(scope.block.type);
  let shadows = home.through.some((use) => use.identifier.name === name);
  for (let outer = scope.upper; outer !== home.upper; outer = outer.upper) shadows ||= outer.set.has(name);
  return !isCaptured && isSet && !shadows;
}

/** Espruino makes a scope each time it enters a block that has `let` or `const`, and walks it for every name. */
export function widenDeclarations(code: string): string {
  const script = openScript(code);
  walk(script.ast, (node) => {
    if (node.type !== "VariableDeclaration" || node.kind === "var") return;
    const variables = script.scopes.getDeclaredVariables(node);
    if (variables.every((variable) => variable.scope === variable.scope.variableScope || canWiden(variable))) {
      script.editor.overwrite(node.start, node.start + node.kind.length, "var");
    }
  });
  return script.editor.toString();
}

const codeOf = (node: FunctionNode): AnyNode[] =>
  statementsOf(node).filter((each) => each.type !== "ExpressionStatement" || !each.directive);

const isBareVar = (node: AnyNode): boolean =>
  node.type === "VariableDeclaration" && node.kind === "var" && node.declarations.every(({ init }) => !init);

/**
 * The minifier counts on hoisting that Espruino lacks. When it inlines a function, it declares its variables last, and
 * of two declarations of one name it may keep only the first, though that is in a branch.
 */
export function hoistDeclarations(code: string): string {
  const script = openScript(code);
  walk(script.ast, (node) => {
    if (!isFunction(node)) return;
    const [first, ...later] = codeOf(node);
    for (const statement of later.filter(isBareVar)) {
      script.editor.appendLeft(first.start, `${script.textOf(statement)};`);
      script.editor.overwrite(statement.start, statement.end, ";", { contentOnly: true });
    }
  });
  const hoisted = openScript(script.editor.toString());
  for (const { name, scope } of maybeUndeclared(hoisted))
    hoisted.editor.appendLeft(codeOf(scope.block as FunctionNode)[0].start, `var ${name};`);
  return hoisted.editor.toString();
}

/**
 * Moves all but the last statement into the argument of that statement's `eval`, so that the loader leaves no name
 * in the global scope that it shares with the bundle.
 */
export function encloseInEval(code: string): string {
  const script = openScript(code);
  const last = script.ast.body.at(-1)!;
  let argument: AnyNode | undefined;
  walk(last, (node) => {
    if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return;
    if (nameOf(node.callee.property) === "eval") argument = node.arguments[0];
  });
  if (!argument) throw new Error("The loader's last statement must call global.eval.");
  const enclosed = `(() => {${code.slice(0, last.start)}\nreturn ${script.textOf(argument)};})()`;
  return code.slice(last.start, argument.start) + enclosed + code.slice(argument.end);
}
