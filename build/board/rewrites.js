// Rewrites that save the interpreter work. Each takes a script's text and returns it changed.
import { runInNewContext } from "node:vm";
import { full, fullAncestor } from "acorn-walk";
import { isFunction, openScript } from "./source.js";

/** The functions that follow a doc comment with `tag` in it. */
function taggedFunctions({ ast, comments }, tag) {
  const functions = [];
  full(ast, (node) => isFunction(node) && functions.push(node));
  functions.sort((a, b) => a.start - b.start);
  const tagged = comments.filter(({ value }) => value.includes(tag));
  return tagged.map((comment) => functions.find((node) => node.start >= comment.end));
}

/** Has Espruino keep each `@hot` function in RAM as tokens, instead of reading its text from flash at every call. */
export function pinHotFunctions(code) {
  const script = openScript(code);
  for (const { body } of taggedFunctions(script, "@hot")) {
    if (body.type !== "BlockStatement") throw new Error(`A @hot function needs braces: ${script.textOf(body)}`);
    script.editor.appendLeft(body.start + 1, '"ram";');
  }
  return script.editor.toString();
}

/** Puts each numeric constant's value in place of its name, since a global name is found by walking a list. */
export function inlineConstants(code) {
  const script = openScript(code);
  const values = {};
  const shorthands = new Set();
  full(script.ast, (node) => node.type === "Property" && node.shorthand && shorthands.add(node.start));
  for (const { name, defs, references } of script.topLevel.variables) {
    const { node, parent } = defs[0];
    if (parent?.kind !== "const" || parent.declarations.length > 1) continue;
    if (!/^(Literal|Identifier|UnaryExpression|BinaryExpression)$/.test(node.init.type)) continue;
    try {
      const value = runInNewContext(script.textOf(node.init), { ...values });
      if (typeof value === "number") values[name] = value;
    } catch {
      // It depends on something that is no constant.
    }
    if (!(name in values)) continue;
    for (const { identifier, init } of references) {
      const prefix = shorthands.has(identifier.start) ? `${name}: ` : "";
      if (!init) script.editor.overwrite(identifier.start, identifier.end, `${prefix}(${values[name]})`);
    }
    script.editor.remove(parent.start, parent.end);
  }
  return script.editor.toString();
}

function expand(script, definition, call) {
  const expression = definition.body.body[0].argument;
  const text = openScript(`(${script.textOf(expression)})`);
  for (const { identifier } of text.scopes.globalScope.through) {
    const position = definition.params.findIndex(({ name }) => name === identifier.name);
    if (position < 0) continue;
    const uses = text.scopes.globalScope.through.filter((use) => use.identifier.name === identifier.name).length;
    const argument = call.arguments[position];
    if (uses > 1 && !/^(Literal|Identifier)$/.test(argument.type)) return null;
    text.editor.overwrite(identifier.start, identifier.end, `(${script.textOf(argument)})`);
  }
  return text.editor.toString();
}

/**
 * Replaces calls of `@inline` functions, each a single `return` that uses only its parameters and platform globals.
 * A call whose argument would be evaluated twice is left as it is.
 */
export function inlineCalls(code) {
  const script = openScript(code);
  const definitions = taggedFunctions(script, "@inline");
  const callees = new Map();
  for (const definition of definitions) {
    for (const { identifier } of script.topLevel.set.get(definition.id.name).references)
      callees.set(identifier, definition);
  }
  const replaced = [];
  // Inner calls come first. One that holds a call just replaced waits for the next round.
  fullAncestor(script.ast, (node) => {
    if (node.type !== "CallExpression" || !callees.has(node.callee)) return;
    if (replaced.some((inner) => inner.start >= node.start && inner.end <= node.end)) return;
    const expansion = expand(script, callees.get(node.callee), node);
    if (!expansion) return;
    script.editor.overwrite(node.start, node.end, expansion);
    replaced.push(node);
  });
  if (replaced.length) return inlineCalls(script.editor.toString());
  for (const { id, start, end } of definitions) {
    if (script.topLevel.set.get(id.name).references.length === 0) script.editor.remove(start, end);
  }
  return script.editor.toString().replaceAll("@inline", "");
}

/** Whether a `let` or `const` of a block would mean the same as a `var` of its function. */
function canWiden(variable) {
  const { name, scope, defs, references } = variable;
  const home = scope.variableScope;
  const isCaptured = references.some((use) => use.from.variableScope !== home);
  const isSet = defs[0].node.init !== null || /^For(In|Of)/.test(scope.block.type);
  let shadows = home.through.some((use) => use.identifier.name === name);
  for (let outer = scope.upper; outer !== home.upper; outer = outer.upper) shadows ||= outer.set.has(name);
  return !isCaptured && isSet && !shadows;
}

/** Espruino makes a scope each time it enters a block that has `let` or `const`, and walks it for every name. */
export function widenDeclarations(code) {
  const script = openScript(code);
  full(script.ast, (node) => {
    if (node.type !== "VariableDeclaration" || node.kind === "var") return;
    const variables = script.scopes.getDeclaredVariables(node);
    if (variables.every((variable) => variable.scope === variable.scope.variableScope || canWiden(variable))) {
      script.editor.overwrite(node.start, node.start + node.kind.length, "var");
    }
  });
  return script.editor.toString();
}

/**
 * Moves all but the last statement into the argument of that statement's `eval`, so that the loader leaves no name
 * in the global scope that it shares with the bundle.
 */
export function encloseInEval(code) {
  const script = openScript(code);
  const last = script.ast.body.at(-1);
  let argument;
  full(last, (node) => (argument = node.callee?.property?.name === "eval" ? node.arguments[0] : argument));
  const enclosed = `(() => {${code.slice(0, last.start)}\nreturn ${script.textOf(argument)};})()`;
  return code.slice(last.start, argument.start) + enclosed + code.slice(argument.end);
}
