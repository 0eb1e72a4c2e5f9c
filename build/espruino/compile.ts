// Compiles board/ and the core once, for every script that is made of them.
import { resolve } from "node:path";
import ts from "typescript";
import { type ClassPlan, planClasses, rewriteUses } from "./class-plan.js";
import { refuseArrayComparisons } from "./comparisons.js";
import { classifyPropertyNames, type PropertyNames } from "./property-names.js";

export interface Compilation {
  /** Each source file's JavaScript, by the file's path. */
  readonly modules: Map<string, string>;
  readonly plan: ClassPlan;
  readonly names: PropertyNames;
}

export function compile(folder: string): Compilation {
  const { config } = ts.readConfigFile(resolve(folder, "tsconfig.json"), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, resolve(folder));
  const host = ts.createCompilerHost(options);
  const program = ts.createProgram(fileNames, options, host);
  // The rewriting goes by types, so wrong ones would give wrong code.
  const errors = ts.getPreEmitDiagnostics(program);
  if (errors.length > 0) throw new Error(ts.formatDiagnostics(errors, host));

  refuseArrayComparisons(program);

  const plan = planClasses(program);
  const modules = new Map<string, string>();
  const keep: ts.WriteFileCallback = (name, code) => modules.set(resolve(name.replace(/\.js$/, ".ts")), code);
  program.emit(undefined, keep, undefined, false, { before: [(context) => rewriteUses(program, plan, context)] });
  return { modules, plan, names: classifyPropertyNames(program) };
}
