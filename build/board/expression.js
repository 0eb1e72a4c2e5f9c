import { holds } from "./source.js";

const listOf = (statement) => (!statement ? [] : statement.type === "BlockStatement" ? statement.body : [statement]);

/** One expression that does what the statements do, and has the value that they return. */
export function toExpression(statements, textOf) {
  const [first, ...rest] = statements;
  if (!first) return "void 0";
  if (first.type === "ReturnStatement") return first.argument ? `(${textOf(first.argument)})` : "void 0";
  if (first.type === "IfStatement") {
    const returns = holds(first, ({ type }) => type === "ReturnStatement");
    const branch = (body) => toExpression([...listOf(body), ...(returns ? rest : [])], textOf);
    const choice = `((${textOf(first.test)}) ? ${branch(first.consequent)} : ${branch(first.alternate)})`;
    return returns ? choice : `(${choice}, ${toExpression(rest, textOf)})`;
  }
  const assignments = first.declarations?.map(({ id, init }) => `${textOf(id)} = (${init ? textOf(init) : "void 0"})`);
  return `(${assignments ?? textOf(first.expression)}, ${toExpression(rest, textOf)})`;
}
