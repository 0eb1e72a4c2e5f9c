// What Espruino runs correctly. The lists name what is allowed, so that anything new has to be tried first.
import type { AnyNode } from "acorn";
import { holds, isFunction, maybeUndeclared, nameOf, openScript, type Variable, walk, walkWithPath } from "./source.js";

const words = (text: string): Set<string> => new Set(text.trim().split(/\s+/));

const SYNTAX = words(`
  Program BlockStatement ExpressionStatement EmptyStatement IfStatement ForStatement ForInStatement WhileStatement
  DoWhileStatement BreakStatement ContinueStatement ReturnStatement ThrowStatement TryStatement CatchClause
  SwitchStatement SwitchCase VariableDeclaration VariableDeclarator FunctionDeclaration FunctionExpression
  ArrowFunctionExpression ClassDeclaration ClassExpression ClassBody MethodDefinition Super ThisExpression Identifier
  Literal TemplateLiteral TemplateElement ArrayExpression ObjectExpression Property MemberExpression CallExpression
  NewExpression UnaryExpression UpdateExpression BinaryExpression LogicalExpression AssignmentExpression
  ConditionalExpression SequenceExpression
`);

const GLOBALS = words(`
  undefined NaN Infinity arguments parseInt isNaN Math JSON Object Array String Error ArrayBuffer DataView Uint8Array Int8Array
  Uint16Array Uint24Array Int32Array E getTime setTimeout setInterval clearTimeout clearInterval require global process
  eval print atob btoa Serial2 peek32 digitalWrite pinMode Int16Array Boolean load exports Modules
`);

/** `slice` is missing on purpose: on a typed array it gives an Array. */
const MEMBERS = words(`
  length buffer byteOffset prototype constructor call apply bind message toString set fill subarray indexOf push pop
  shift splice concat join forEach map filter every some split substr substring charCodeAt fromCharCode trim toUpperCase
  toLowerCase min max floor ceil round abs parse stringify keys assign test replace toFixed findIndex getInt32 setInt32
`);

function problemWith(node: AnyNode, parent: AnyNode | undefined, knownNames: Set<string>): string | null {
  if (!SYNTAX.has(node.type)) return node.type;
  if (isFunction(node) && (node.async || node.generator)) return "an async function or a generator";
  if ("operator" in node && /^(\*\*|[|&?]{2}=)/.test(node.operator)) return `the ${node.operator} operator`;
  if (node.type === "MemberExpression") {
    const name = nameOf(node.property);
    return node.computed || MEMBERS.has(name) || knownNames.has(name) ? null : `the built-in .${name}`;
  }
  if ("computed" in node && node.computed) return "a computed key";
  if (node.type === "Literal") {
    if (node.bigint) return "a BigInt";
    if (/[{?]/.test(node.regex?.pattern.replaceAll(/\\./g, "") ?? "")) return "{n} or ? in a regular expression";
  }
  const isLastCase = parent?.type === "SwitchStatement" && parent.cases.at(-1) === node;
  return node.type === "SwitchCase" && !node.test && !isLastCase ? "a case after default" : null;
}

function runsCode(statement: AnyNode): boolean {
  if (statement.type === "VariableDeclaration") return statement.declarations.some(({ init }) => init);
  return (
    statement.type !== "FunctionDeclaration" &&
    holds(statement, (node) => node.type === "Identifier" && !GLOBALS.has(node.name))
  );
}

/** Nothing is hoisted, so a name must be declared before any code that can use it runs. */
function usedTooEarly({ defs: [{ node, type }], scope, references }: Variable): boolean {
  if (type === "Parameter" || type === "CatchClause") return false;
  const home = scope.variableScope;
  if (references.some((use) => use.from.variableScope === home && use.identifier.start < node.start)) return true;
  if (node.type !== "FunctionDeclaration") return false;
  // Another function could be called, and use this one, by any statement that comes before it.
  const block = isFunction(scope.block) ? scope.block.body : scope.block;
  const statements: AnyNode[] = block.type === "Program" || block.type === "BlockStatement" ? block.body : [];
  return statements.some((earlier) => earlier.start < node.start && runsCode(earlier));
}

/** Lists what Espruino lacks or gets wrong in a script. `knownNames` are the property names that are no built-ins. */
export function findDialectProblems(code: string, knownNames: Set<string>): string[] {
  const script = openScript(code);
  const { ast, scopes } = script;
  const undeclared = new Set(maybeUndeclared(script));
  const problems: string[] = [];
  const report = (what: string, { start }: AnyNode): number =>
    problems.push(`${what}, at: ${code.slice(start, start + 60)}`);
  walkWithPath(ast, (node, path) => {
    const problem = problemWith(node, path.at(-2), knownNames);
    if (problem) report(problem, node);
  });
  for (const { identifier } of scopes.globalScope.through) {
    if (!GLOBALS.has(identifier.name)) report(`the global ${identifier.name}`, identifier);
  }
  for (const scope of scopes.scopes) {
    for (const variable of scope.variables.filter(({ defs }) => defs.length)) {
      const [name] = variable.identifiers;
      if (undeclared.has(variable) || usedTooEarly(variable))
        report(`${variable.name} may be used before its declaration`, name);
      if (scope.type === "for" && variable.references.some((use) => use.from.variableScope !== scope.variableScope)) {
        report(`a closure over the loop variable ${variable.name}`, name);
      }
    }
  }
  return problems;
}

/** Espruino keeps a function without its closing brace, and so looks for a value after a `return` that ends one. */
export function terminateReturns(code: string): string {
  const { ast, editor } = openScript(code);
  walk(ast, (node) => {
    if (node.type === "ReturnStatement" && !node.argument && code[node.end - 1] !== ";")
      editor.appendLeft(node.end, ";");
  });
  return editor.toString();
}
