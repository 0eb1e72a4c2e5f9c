// For merge.ts: puts the statements of a function that no expression can stand for ahead of the statement that calls it.
import type { AnyNode, CallExpression } from "acorn";
import {
  type FunctionNode,
  holds,
  isFunction,
  nameOf,
  removeFunction,
  renameVariable,
  type Script,
  statementsOf,
  walk,
} from "./source.js";

const isReturn = ({ type }: AnyNode): boolean => type === "ReturnStatement";

/** An early `return` becomes a `break`, and Espruino has no labels to take that out of a loop. */
export const canSplice = ({ body }: FunctionNode): boolean =>
  !holds(
    body,
    (node) =>
      isFunction(node) ||
      node.type === "ThisExpression" ||
      (/^(For|While|DoWhile|Switch|Try)/.test(node.type) && holds(node, isReturn)),
  );

/** The statement that does nothing before the call at the end of `path`, and makes it once, if there is one. */
export function statementLedBy(path: AnyNode[]): AnyNode | undefined {
  const [outer, parent, call] = path.slice(-3);
  if (parent.type === "ExpressionStatement" || parent.type === "ReturnStatement") return parent;
  if (parent.type === "IfStatement" && parent.test === call) return parent;
  const isOnlyVar = outer.type === "VariableDeclaration" && outer.kind === "var" && outer.declarations.length === 1;
  return isOnlyVar && path.at(-4)?.type === "BlockStatement" ? outer : undefined;
}

export function splice(script: Script, callee: FunctionNode, call: CallExpression, statement: AnyNode): void {
  const { editor, textOf } = script;
  const newName = (name: string): string => `${name}$${nameOf(callee.id)}`;
  const result = newName("");
  const locals = script.scopes.acquire(callee).variables.filter(({ defs }) => defs.length);
  for (const local of locals) renameVariable(script, local, newName(local.name));

  const last = statementsOf(callee).at(-1);
  let returnsEarly = false;
  walk(callee.body, (node) => {
    // The statements may be run again, and must not find the last run's values.
    if (node.type === "VariableDeclarator" && !node.init && !nameOf(node.id).includes("$")) {
      editor.appendLeft(node.end, " = void 0");
    }
    if (node.type !== "ReturnStatement") return;
    const value = node.argument ? `${result} = (${editor.slice(node.argument.start, node.argument.end)});` : "";
    editor.overwrite(node.start, node.end, `{ ${value} ${node === last ? "" : "break;"} }`);
    returnsEarly ||= node !== last;
  });

  const bindings = callee.params.map((name, i) => `${newName(nameOf(name))} = (${textOf(call.arguments[i])})`);
  const body = editor.slice(callee.body.start, callee.body.end);
  const rest =
    editor.original.slice(statement.start, call.start) + result + editor.original.slice(call.end, statement.end);
  const steps = [`var ${[...bindings, `${result} = void 0`]};`, returnsEarly ? `do ${body} while (0);` : body, rest];
  editor.overwrite(statement.start, statement.end, `{ ${steps.join(" ")} }`);
  removeFunction(script, callee);
}
