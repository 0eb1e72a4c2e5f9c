import { type AnyNode, type Comment, type FunctionDeclaration, type Identifier, parse, type Program } from "acorn";
import { full, fullAncestor } from "acorn-walk";
import { analyze } from "eslint-scope";
import MagicString from "magic-string";

export type FunctionNode = Extract<AnyNode, { params: unknown }>;

// What is used of eslint-scope, whose own types speak of another syntax tree than acorn's.
export interface Reference {
  readonly identifier: Identifier;
  readonly from: Scope;
  /** Whether this is the declaration's own assignment. */
  readonly init?: boolean;
  isReadOnly(): boolean;
}

export interface Variable {
  readonly name: string;
  readonly scope: Scope;
  readonly identifiers: Identifier[];
  readonly references: Reference[];
  readonly defs: { type: string; node: AnyNode; parent?: AnyNode }[];
}

export interface Scope {
  readonly type: string;
  readonly block: AnyNode;
  readonly upper: Scope;
  readonly variableScope: Scope;
  readonly variables: Variable[];
  readonly set: Map<string, Variable>;
  /** The references to names from outside. */
  readonly through: Reference[];
}

interface Scopes {
  readonly scopes: Scope[];
  readonly globalScope: Scope;
  acquire(node: AnyNode): Scope;
  getDeclaredVariables(node: AnyNode): Variable[];
}

/** A script, parsed, with its scopes and an editor for its text. */
export interface Script {
  readonly ast: Program;
  readonly comments: Comment[];
  readonly scopes: Scopes;
  /** Inner ones too, in the order in which they begin. */
  readonly functions: FunctionNode[];
  readonly topLevel: Scope;
  readonly editor: MagicString;
  textOf(node: AnyNode): string;
}

export function openScript(code: string): Script {
  const comments: Comment[] = [];
  const ast = parse(code, { ecmaVersion: "latest", ranges: true, onComment: comments });
  const scopes = analyze(ast as never, {
    ecmaVersion: 2022,
    sourceType: "module",
    ignoreEval: true,
  }) as never as Scopes;
  return {
    ast,
    comments,
    scopes,
    functions: scopes.scopes
      .flatMap(({ type, block }) => (type === "function" && isFunction(block) ? block : []))
      .sort((a, b) => a.start - b.start),
    topLevel: scopes.scopes.find((scope) => scope.type === "module")!,
    editor: new MagicString(code),
    textOf: (node) => code.slice(node.start, node.end),
  };
}

/** Visits every node under `root`, inner ones first. */
export const walk = (root: AnyNode, visit: (node: AnyNode) => void): void => full(root, visit);

/** The same, with each node's way from the root, which ends in the node itself. */
export const walkWithPath = (root: AnyNode, visit: (node: AnyNode, path: AnyNode[]) => void): void =>
  fullAncestor(root, (node, _state, path) => visit(node, path));

export const isFunction = (node: AnyNode): node is FunctionNode => /Function/.test(node.type);

/** An arrow whose body is an expression has none. */
export const statementsOf = ({ body }: FunctionNode): AnyNode[] => (body.type === "BlockStatement" ? body.body : []);

export const nameOf = (node: AnyNode | null | undefined): string => (node?.type === "Identifier" ? node.name : "");

export const topLevelFunctions = ({ ast }: Script): FunctionDeclaration[] =>
  ast.body.filter((node) => node.type === "FunctionDeclaration");

export const usesOf = ({ topLevel }: Script, { id }: FunctionNode): Reference[] =>
  topLevel.set.get(nameOf(id))!.references;

/** The functions that follow a doc comment with `tag` in it. */
export function taggedFunctions({ functions, comments }: Script, tag: string): FunctionNode[] {
  const tagged = comments.filter(({ value }) => value.includes(tag));
  return tagged.flatMap((comment) => functions.find((node) => node.start >= comment.end) ?? []);
}

/** Whether `test` is true of any node under `root`. */
export function holds(root: AnyNode, test: (node: AnyNode) => boolean): boolean {
  let found = false;
  walk(root, (node) => (found ||= test(node)));
  return found;
}

/** Whether `name`, written in `scope`, would mean something other than the top-level or global name. */
export const isShadowed = (name: string, scope: Scope): boolean =>
  scope.type !== "module" && (scope.set.has(name) || isShadowed(name, scope.upper));

/** With its doc comment, whose tags would otherwise pass to the next function. */
export function removeFunction({ comments, editor }: Script, { start, end }: AnyNode): void {
  const comment = comments.findLast((each) => each.end <= start);
  editor.remove(comment && !editor.original.slice(comment.end, start).trim() ? comment.start : start, end);
}

export function renameVariable({ editor }: Script, variable: Variable, newName: string): void {
  const { name, scope, identifiers, references } = variable;
  const shorthands = new Set<number>();
  walk(scope.block, (node) => node.type === "Property" && node.shorthand && shorthands.add(node.start));
  for (const { start, end } of new Set([...identifiers, ...references.map((use) => use.identifier)])) {
    editor.overwrite(start, end, shorthands.has(start) ? `${name}: ${newName}` : newName);
  }
}

/** Whether the node at `path[i]` is a branch of the one before. */
export function maySkip(node: AnyNode, i: number, path: AnyNode[]): boolean {
  const parent = path[i - 1];
  if (parent?.type === "LogicalExpression") return parent.right === node;
  return (parent?.type === "IfStatement" || parent?.type === "ConditionalExpression") && parent.test !== node;
}

/**
 * The variables that their function can reach without having run a `var` for them. Espruino declares one only when it
 * runs that statement, so such a use would go to a top-level variable or function of the same name.
 */
export function maybeUndeclared({ ast, scopes }: Script): Variable[] {
  const reaches = new Map<AnyNode, number>();
  walkWithPath(ast, (node, path) => {
    if (node.type !== "VariableDeclaration") return;
    const parent = path.at(-2)!;
    const isLoopStart = parent.type === "ForStatement" && parent.init === node;
    const around = isLoopStart && /^(BlockStatement|SwitchCase)$/.test(path.at(-3)!.type) ? path.at(-3)! : parent;
    reaches.set(node, around.type === "IfStatement" ? node.end : around.end);
  });
  const isDeclaredAt = ({ defs }: Variable, at: number): boolean =>
    defs.some(({ type, node, parent }) => type !== "Variable" || (node.start <= at && at < reaches.get(parent!)!));
  return scopes.scopes
    .flatMap(({ type, variables }) => (type === "function" ? variables.filter(({ defs }) => defs.length) : []))
    .filter((variable) =>
      variable.references.some(
        ({ from, identifier }) => from.variableScope === variable.scope && !isDeclaredAt(variable, identifier.start),
      ),
    );
}
