// The second half of what class-plan.ts begins.
import type { AnyNode, ClassDeclaration } from "acorn";
import type { ClassPlan } from "./class-plan.js";
import { nameOf, openScript, type Script, walk, walkWithPath } from "./source.js";

/** TypeScript writes the assignments to fields and parameter properties itself, after the uses were rewritten. */
function rewriteThis({ editor }: Script, body: AnyNode, variableFor: (field: string) => string | undefined): void {
  const replaced = new Set<AnyNode>();
  walk(body, (node) => {
    if (node.type !== "MemberExpression" || node.object.type !== "ThisExpression") return;
    const variable = variableFor(nameOf(node.property));
    if (!variable) return;
    editor.overwrite(node.start, node.end, variable);
    replaced.add(node.object);
  });
  walk(body, (node) => {
    if (node.type === "ThisExpression" && !replaced.has(node)) editor.overwrite(node.start, node.end, "self$");
  });
}

function dissolve(script: Script, node: ClassDeclaration, plan: ClassPlan): void {
  const { editor } = script;
  const name = node.id.name;
  const isSingleton = plan.classes.get(name);
  const methods = node.body.body.map((member) => {
    if (member.type === "MethodDefinition" && !member.static && /^(method|constructor)$/.test(member.kind))
      return member;
    throw new Error(`${name}: only plain methods can be dissolved, not ${script.textOf(member).split("\n")[0]}`);
  });
  const instance = isSingleton ? "1" : "{}";
  const hasConstructor = methods.some(({ kind }) => kind === "constructor");
  editor.overwrite(
    node.start,
    node.body.start + 1,
    hasConstructor ? " " : `function ${name}$new() { return ${instance}; }`,
  );
  editor.remove(node.end - 1, node.end);
  rewriteThis(
    script,
    node.body,
    (field) => plan.variables.get(`${name}$${field}`) ?? (isSingleton ? `${name}$${field}` : undefined),
  );
  for (const { kind, key, value, start } of methods) {
    const self = isSingleton || kind === "constructor" ? "" : `self$${value.params.length ? ", " : ""}`;
    editor.overwrite(start, value.start + 1, `function ${name}$${kind === "method" ? nameOf(key) : "new"}(${self}`);
    if (kind !== "constructor") continue;
    if (!isSingleton) editor.appendLeft(value.body.start + 1, "var self$ = {};");
    editor.appendLeft(value.end - 1, `return ${isSingleton ? "1" : "self$"};`);
  }
}

/**
 * Gives each property that is read of `record` a variable, which is set when the record is. A stored property's long
 * name takes twice the RAM, and longer to find.
 */
export function dissolveRecord(code: string, record: string): string {
  const script = openScript(code);
  const parents = new Map<AnyNode, AnyNode>();
  walkWithPath(script.ast, (node, path) => nameOf(node) && parents.set(node, path.at(-2)!));
  const uses = script.scopes.globalScope.through.map((use) => use.identifier).filter(({ name }) => name === record);
  const keys = new Set<string>();
  const assignments: AnyNode[] = [];
  for (const use of uses) {
    const parent = parents.get(use);
    if (parent?.type === "AssignmentExpression" && parent.left === use) assignments.push(parent);
    if (parent?.type === "VariableDeclarator" && parent.init === use) {
      const { references } = script.scopes.getDeclaredVariables(parent)[0];
      const reads = references.filter(({ init }) => !init);
      if (reads.every((read) => read.isReadOnly())) uses.push(...reads.map(({ identifier }) => identifier));
    }
    if (parent?.type !== "MemberExpression" || parent.computed) continue;
    keys.add(nameOf(parent.property));
    script.editor.overwrite(parent.start, parent.end, `${record}$${nameOf(parent.property)}`);
  }
  const copies = [...keys].map((key) => `, ${record}$${key} = ${record}.${key}`);
  for (const { end } of assignments) script.editor.appendLeft(end, copies.join(""));
  return script.editor.toString();
}

export function dissolveClasses(code: string, plan: ClassPlan): string {
  const script = openScript(code);
  const constructed = new Set<string>();
  walk(script.ast, (node) => {
    if (node.type !== "NewExpression") return;
    const name = nameOf(node.callee);
    if (!plan.classes.has(name)) return;
    if (plan.classes.get(name) && constructed.has(name))
      throw new Error(`${name} is a @singleton, but is constructed twice.`);
    constructed.add(name);
    script.editor.overwrite(node.start, node.callee.end, `${name}$new`);
  });
  for (const node of script.ast.body)
    if (node.type === "ClassDeclaration" && plan.classes.has(node.id.name)) dissolve(script, node, plan);
  const dissolved = plan.records.reduce(dissolveRecord, script.editor.toString());
  const undeclared = openScript(dissolved).scopes.globalScope.through.map(({ identifier }) => identifier.name);
  const fields = [...new Set(undeclared.filter((name) => name.includes("$")))];
  return fields.map((field) => `var ${field};\n`).join("") + dissolved;
}
