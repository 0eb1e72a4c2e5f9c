import { dirname, resolve } from "node:path";
import type { Plugin } from "rollup";
import { minify } from "terser";
import type { Compilation } from "./compile.js";
import { findDialectProblems, terminateReturns } from "./dialect.js";
import { dissolveClasses } from "./dissolve-classes.js";
import { numberFlags } from "./flags.js";
import { aliasHotBuiltIns, declareHotNamesFirst, findHotFunctions } from "./hot.js";
import { inlineCalls, inlineConstants } from "./inline.js";
import { mergeFunctions } from "./merge.js";
import { undeclareParameters } from "./parameters.js";
import type { PropertyNames } from "./property-names.js";
import { encloseInEval, hoistDeclarations, widenDeclarations } from "./scopes.js";
import { shareVariables } from "./share-variables.js";
import { forgetStartUp } from "./start-up.js";

/** Short global names that Espruino has taken: E, its keyword `of`, and pins such as D4. */
const TAKEN_NAMES = ["E", "of", ...[..."ABCDEFGHV"].flatMap((port) => [..."0123456789"].map((digit) => port + digit))];

const FORMAT = { ecma: 2015, comments: false, ascii_only: true } as const;

async function compress(code: string, retained: string[]): Promise<string> {
  // `reduce_funcs` would make a closure at each call, and `directives` would drop the updater's "ram".
  const options = {
    toplevel: true,
    top_retain: retained,
    passes: 3,
    hoist_funs: true,
    reduce_funcs: false,
    directives: false,
    keep_fargs: false,
  };
  const result = await minify(code, {
    ecma: 2015,
    compress: options,
    mangle: false,
    format: FORMAT,
  });
  return hoistDeclarations(result.code!);
}

/** A short name is compared faster, and takes one block of RAM where a long one takes two or three. */
async function shortenNames(
  code: string,
  { own, fixed }: PropertyNames,
): Promise<{ code: string; knownNames: Set<string> }> {
  const nameCache: { props?: { props: Record<string, string> } } = {};
  const properties = { builtins: true, regex: new RegExp(`^(${own.join("|")})$`), reserved: fixed };
  const mangle = { toplevel: true, reserved: TAKEN_NAMES, properties };
  const result = await minify(code, { compress: false, mangle, nameCache, format: FORMAT });
  return { code: result.code!, knownNames: new Set([...fixed, ...Object.values(nameCache.props!.props)]) };
}

/** Rollup's plugin for one minified script that Espruino runs. The build fails if Espruino could not run it. */
export function forEspruino(
  { modules, plan, names }: Compilation,
  { isLoader = false, isModule = false } = {},
): Plugin {
  const hasHotCode = !isLoader && !isModule;
  return {
    name: "for-espruino",
    resolveId: (path, importer) => resolve(dirname(importer ?? "."), path.replace(/\.js$/, ".ts")),
    load: (path) => modules.get(path),
    async renderChunk(source, { fileName }) {
      const inlined = inlineCalls(inlineConstants(dissolveClasses(source, plan)));
      const merged = shareVariables(mergeFunctions(widenDeclarations(inlined)));
      const { code: marked, retained, heatIn } = findHotFunctions(merged);
      const compressed = await compress(isLoader ? encloseInEval(marked) : marked, retained);
      // From here to the last pass, none adds, drops or moves a function.
      const heat = heatIn(compressed);
      const { code, knownNames } = await shortenNames(
        hasHotCode ? aliasHotBuiltIns(numberFlags(compressed, names.own), heat) : compressed,
        names,
      );
      const problems = findDialectProblems(code, knownNames);
      if (problems.length) this.error(`${fileName} is not fit for Espruino:\n  ${problems.join("\n  ")}`);
      const passes = hasHotCode ? [declareHotNamesFirst, undeclareParameters, forgetStartUp] : [];
      return { code: terminateReturns(passes.reduce((text, pass) => pass(text, heat), code)), map: null };
    },
  };
}
