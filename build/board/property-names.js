import { dirname, resolve } from "node:path";
import ts from "typescript";

const isMember = (node) =>
  ts.isClassElement(node) ||
  ts.isTypeElement(node) ||
  ts.isObjectLiteralElement(node) ||
  ts.isParameterPropertyDeclaration(node, node.parent);

const isStored = (node) =>
  ts.isInterfaceDeclaration(node) && ts.getJSDocTags(node).some((tag) => tag.tagName.text === "stored");

/**
 * Sorts the property names of the board's program. `fixed` are Espruino's and those of `@stored` interfaces;
 * `own` are all others that the source declares, and may be shortened.
 */
export function classifyPropertyNames(tsconfigPath) {
  const { config } = ts.readConfigFile(tsconfigPath, ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, resolve(dirname(tsconfigPath)));
  const program = ts.createProgram(fileNames, options);
  const checker = program.getTypeChecker();
  const isLibrary = (file) => program.isSourceFileDefaultLibrary(file);
  const [own, fixed, builtIn] = [new Set(), new Set(), new Set()];

  function visit(node, isFixed) {
    if (isMember(node) && node.name) (isFixed ? fixed : own).add(node.name.text);
    if (ts.isPropertyAccessExpression(node)) {
      const declarations = checker.getSymbolAtLocation(node.name)?.declarations ?? [];
      if (declarations.some((declaration) => isLibrary(declaration.getSourceFile()))) builtIn.add(node.name.text);
    }
    ts.forEachChild(node, (child) => visit(child, isFixed || isStored(child)));
  }
  for (const file of program.getSourceFiles()) if (!isLibrary(file)) visit(file, file.isDeclarationFile);
  return { own: [...own].filter((name) => !fixed.has(name) && !builtIn.has(name)), fixed: [...fixed] };
}
