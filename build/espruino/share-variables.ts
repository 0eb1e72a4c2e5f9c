// Espruino makes each of a function's variables anew at every call, and merging gives some functions dozens.
// A merged function's live within one expression, so those in different statements can be the same.
import type { AnyNode, VariableDeclaration } from "acorn";
import { nameOf, openScript, renameVariable, topLevelFunctions, walk, walkWithPath } from "./source.js";

interface Span {
  start: number;
  end: number;
}

/** As merge.ts writes it. */
const declaresMergedVariables = (node: AnyNode): node is VariableDeclaration =>
  node.type === "VariableDeclaration" && node.declarations.every(({ id, init }) => !init && nameOf(id).includes("$"));

/** Whole statements, since Espruino reads a variable that is a left operand only after the right one. */
function lifeOf(paths: AnyNode[][]): Span {
  const statements = paths.map((path) => path.findLast(({ type }) => /(Statement|Declaration)$/.test(type))!);
  return {
    start: Math.min(...statements.map(({ start }) => start)),
    end: Math.max(...statements.map(({ end }) => end)),
  };
}

export function shareVariables(code: string): string {
  const script = openScript(code);
  for (const home of topLevelFunctions(script)) {
    const declarations: VariableDeclaration[] = [];
    walk(home.body, (node) => declaresMergedVariables(node) && declarations.push(node));
    if (!declarations.length) continue;
    const paths = new Map<AnyNode, AnyNode[]>();
    walkWithPath(home.body, (node, path) => nameOf(node) && paths.set(node, [...path]));
    const lives = declarations
      .flatMap((node) => script.scopes.getDeclaredVariables(node))
      .map((variable) => ({ variable, ...lifeOf(variable.references.map((use) => paths.get(use.identifier)!)) }))
      .sort((a, b) => a.start - b.start);
    const freeFrom: number[] = [];
    for (const { variable, start, end } of lives) {
      const slot = [...freeFrom, 0].findIndex((position) => position <= start);
      freeFrom[slot] = end;
      renameVariable(script, variable, `shared$${slot}`);
    }
    for (const { start, end } of declarations) script.editor.overwrite(start, end, "");
    script.editor.appendLeft(home.body.start + 1, `var ${freeFrom.map((_, slot) => `shared$${slot}`)};`);
  }
  return script.editor.toString();
}
