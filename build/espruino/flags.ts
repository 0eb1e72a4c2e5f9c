// Espruino keeps a small number in the block of its name, and `true` or `false` in a block of its own.
import type { AnyNode } from "acorn";
import { nameOf, openScript, walkWithPath } from "./source.js";

/** Whether nothing but the truth of the value at the end of `path` can matter. */
function isOnlyTested(path: AnyNode[]): boolean {
  const [parent, node] = path.slice(-2);
  if ("test" in parent && parent.test === node) return parent.type !== "SwitchCase";
  if (parent.type === "UnaryExpression") return parent.operator === "!";
  if (parent.type === "SequenceExpression" && parent.expressions.at(-1) !== node) return true;
  const passesOn =
    /^(Sequence|Conditional|Logical)Expression$/.test(parent.type) &&
    !("operator" in parent && parent.operator === "??");
  return parent.type === "ExpressionStatement" || (passesOn && isOnlyTested(path.slice(0, -1)));
}

/** Writes 1 and 0 to each global variable, and each of `properties`, that is never used but as a condition. */
export function numberFlags(code: string, properties: readonly string[]): string {
  const script = openScript(code);
  const globals = new Set<AnyNode>(
    script.topLevel.variables.flatMap(({ references }) => references.map((use) => use.identifier)),
  );
  const own = new Set(properties);
  const flagOf = (node: AnyNode): string => {
    if (node.type !== "MemberExpression") return globals.has(node) ? nameOf(node) : "";
    return !node.computed && own.has(nameOf(node.property)) ? `.${nameOf(node.property)}` : "";
  };
  const isAssigned = (parent: AnyNode, node: AnyNode): boolean =>
    (parent.type === "AssignmentExpression" && parent.operator === "=" && parent.left === node) ||
    (parent.type === "VariableDeclarator" && parent.id === node);

  const otherwiseUsed = new Set([""]);
  const writes: { literal: AnyNode; value: number; flags: string[] }[] = [];
  walkWithPath(script.ast, (node, path) => {
    if (flagOf(node) && !isAssigned(path.at(-2)!, node) && !isOnlyTested(path)) otherwiseUsed.add(flagOf(node));
    // The minifier writes them as !0 and !1.
    if (node.type !== "UnaryExpression" || node.operator !== "!" || node.argument.type !== "Literal") return;
    const flags: string[] = [];
    let depth = path.length - 2;
    for (let outer; (outer = path[depth]).type === "AssignmentExpression" && outer.operator === "="; depth--)
      flags.push(flagOf(outer.left));
    const holder = path[depth];
    if (holder.type === "VariableDeclarator") flags.push(flagOf(holder.id));
    else if (holder.type === "Property") flags.push(own.has(nameOf(holder.key)) ? `.${nameOf(holder.key)}` : "");
    else if (!isOnlyTested(path.slice(0, depth + 2))) return;
    writes.push({ literal: node, value: node.argument.value ? 0 : 1, flags });
  });
  for (const { literal, value, flags } of writes) {
    if (flags.length && !flags.some((flag) => otherwiseUsed.has(flag)))
      script.editor.overwrite(literal.start, literal.end, `${value}`);
  }
  return script.editor.toString();
}
