// Classes read well, but on Espruino each costs RAM, and each `this.bus.read` three lookups. So the build dissolves
// them. This half needs the types, and rewrites the uses; dissolve-classes.ts then rewrites the classes themselves.
//
//   a class tagged @singleton      bus.read(unit), bus.state   →  Bus$read(unit), Bus$state
//   any other without heritage     ring.enqueue(tag)           →  Ring$enqueue(ring, tag)
//
// A reference to a singleton then carries no information, and is no longer passed around. An interface that a
// singleton implements is that singleton. Fields of any other type tagged @singleton share one variable.
import ts from "typescript";

export interface ClassPlan {
  /** Of each class that is dissolved, whether it is a singleton. */
  readonly classes: Map<string, boolean>;
  /** A type's class. */
  readonly owners: Map<string, ts.ClassDeclaration>;
  /** The variable that a field shares with others of its type. */
  readonly variables: Map<string, string>;
  /** Those of these variables that hold an interface. */
  readonly records: string[];
}

export const hasTag = (node: ts.Node, name: string): boolean =>
  ts.getJSDocTags(node).some((tag) => tag.tagName.text === name);

/** The name that a declaration declares, if it has one. */
export const declaredName = (node: ts.Node | undefined): string =>
  (node as { name?: { text?: string } } | undefined)?.name?.text ?? "";

export function planClasses(program: ts.Program): ClassPlan {
  const plan: ClassPlan = { classes: new Map(), owners: new Map(), variables: new Map(), records: [] };
  const sharedTypes = new Set<string | undefined>();
  const sources = program.getSourceFiles().filter((file) => !file.isDeclarationFile);
  for (const node of sources.flatMap((file) => [...file.statements])) {
    const isSingleton = hasTag(node, "singleton");
    if (!ts.isClassDeclaration(node)) {
      if (isSingleton) sharedTypes.add(declaredName(node));
      if (isSingleton && ts.isInterfaceDeclaration(node)) plan.records.push(`the$${declaredName(node)}`);
    } else if (isSingleton || !node.heritageClauses) {
      const implemented = node.heritageClauses?.[0].types.map((type) => type.expression.getText()) ?? [];
      plan.classes.set(declaredName(node), isSingleton);
      for (const name of [declaredName(node), ...implemented]) plan.owners.set(name, node);
    }
  }
  for (const node of plan.owners.values()) {
    const fields = node.members.flatMap<ts.ParameterDeclaration | ts.PropertyDeclaration>((member) =>
      ts.isConstructorDeclaration(member) ? member.parameters : ts.isPropertyDeclaration(member) ? member : [],
    );
    for (const field of fields) {
      const type = field.type?.getText();
      if (sharedTypes.has(type)) plan.variables.set(`${declaredName(node)}$${declaredName(field)}`, `the$${type}`);
    }
  }
  return plan;
}

function isPlainReference(node: ts.Node): boolean {
  if (ts.isPropertyAccessExpression(node) || ts.isNonNullExpression(node)) return isPlainReference(node.expression);
  return ts.isIdentifier(node) || node.kind === ts.SyntaxKind.ThisKeyword;
}

function isRead(node: ts.Node): boolean {
  const { parent } = node;
  const isAssigned =
    ts.isBinaryExpression(parent) && parent.left === node && parent.operatorToken.kind === ts.SyntaxKind.EqualsToken;
  return (parent as ts.NamedDeclaration).name !== node && !isAssigned && !ts.isNewExpression(parent);
}

function assertDroppable(node: ts.Node): void {
  if (isPlainReference(node)) return;
  throw new Error(`Give ${node.getText()} a name: the build drops references to singletons.`);
}

export function rewriteUses(
  program: ts.Program,
  plan: ClassPlan,
  context: ts.TransformationContext,
): ts.Transformer<ts.SourceFile> {
  const checker = program.getTypeChecker();
  const { factory } = context;
  const ownerOf = (declaration: ts.Node | undefined): string =>
    declaredName(plan.owners.get(declaredName(declaration)));
  const isSingleton = (node: ts.Node): boolean =>
    !!plan.classes.get(ownerOf(checker.getTypeAtLocation(node).getSymbol()?.declarations?.[0]));

  function memberOf(node: ts.PropertyAccessExpression): { name: string; isMethod: boolean; isGlobal: boolean } | null {
    const declaration = checker.getSymbolAtLocation(node.name)?.declarations?.[0];
    const owner = declaration && ownerOf(ts.isParameter(declaration) ? declaration.parent.parent : declaration.parent);
    if (!owner) return null;
    const name = `${owner}$${node.name.text}`;
    const isMethod = ts.isMethodDeclaration(declaration) || ts.isMethodSignature(declaration);
    return { name: plan.variables.get(name) ?? name, isMethod, isGlobal: !!plan.classes.get(owner) };
  }

  const visitArgument = (node: ts.Expression): ts.Expression => visit(node) as ts.Expression;

  function visit(node: ts.Node): ts.Node | undefined {
    if (ts.isTypeNode(node) || ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node;
    if (
      ts.isParameter(node) &&
      ts.isConstructorDeclaration(node.parent) &&
      ownerOf(node.parent.parent) &&
      isSingleton(node)
    ) {
      return undefined;
    }
    if (ts.isNewExpression(node) && plan.classes.has(node.expression.getText())) {
      const parameters = checker.getResolvedSignature(node)?.declaration?.parameters ?? [];
      const given = node.arguments ?? ([] as ts.Expression[]);
      const kept = given.filter((_, i) => !isSingleton(parameters[i]));
      given.filter((argument) => !kept.includes(argument)).forEach(assertDroppable);
      return factory.updateNewExpression(node, node.expression, undefined, kept.map(visitArgument));
    }
    if (ts.isCallExpression(node) && ts.isPropertyAccessExpression(node.expression)) {
      const member = memberOf(node.expression);
      if (member?.isMethod && !member.isGlobal) {
        return factory.createCallExpression(
          factory.createIdentifier(member.name),
          undefined,
          [node.expression.expression, ...node.arguments].map(visitArgument),
        );
      }
    }
    if (isPlainReference(node) && isRead(node) && isSingleton(node)) return factory.createNumericLiteral(1);
    if (ts.isPropertyAccessExpression(node)) {
      const member = memberOf(node);
      if (member && (member.isGlobal || member.name.startsWith("the$"))) {
        assertDroppable(node.expression);
        return factory.createIdentifier(member.name);
      }
      if (member?.isMethod)
        throw new Error(`${node.getText()} can only be called: the build turns it into a function.`);
    }
    return ts.visitEachChild(node, visit, context);
  }
  return (file) => ts.visitEachChild(file, visit, context);
}
