// Espruino compares typed arrays by their content, as text. Only the types show where that would happen.
import ts from "typescript";

const EQUALITIES = [ts.SyntaxKind.EqualsEqualsEqualsToken, ts.SyntaxKind.ExclamationEqualsEqualsToken];

export function refuseArrayComparisons(program: ts.Program): void {
  const checker = program.getTypeChecker();
  const isTypedArray = (node: ts.Node): boolean =>
    /^(Ui|I)nt\d+Array$/.test(checker.getTypeAtLocation(node).getNonNullableType().getSymbol()?.name ?? "");
  const isComparison = (node: ts.Node): boolean =>
    ts.isBinaryExpression(node)
      ? EQUALITIES.includes(node.operatorToken.kind) && isTypedArray(node.left) && isTypedArray(node.right)
      : ts.isCallExpression(node) && /\.indexOf$/.test(node.expression.getText()) && node.arguments.some(isTypedArray);
  const visit = (node: ts.Node): void => {
    if (isComparison(node))
      throw new Error(`${node.getSourceFile().fileName}: Espruino would compare by content in ${node.getText()}`);
    ts.forEachChild(node, visit);
  };
  for (const file of program.getSourceFiles()) if (!file.isDeclarationFile) visit(file);
}
