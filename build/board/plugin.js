import { minify } from "terser";
import { findDialectProblems } from "./dialect.js";
import { classifyPropertyNames } from "./property-names.js";
import { encloseInEval, inlineCalls, inlineConstants, pinHotFunctions, widenDeclarations } from "./rewrites.js";

export const BOARD_TSCONFIG = "board/tsconfig.json";
/** Short global names that Espruino has taken: E, and pins such as D4. */
const TAKEN_NAMES = ["E", ...[..."ABCDEFGHV"].flatMap((port) => [..."0123456789"].map((digit) => port + digit))];

let names;

async function shrink(code) {
  names ??= classifyPropertyNames(BOARD_TSCONFIG);
  const nameCache = {};
  const result = await minify(code, {
    ecma: 2015,
    nameCache,
    // Inlining a function into another makes a closure at every call, and dropping unused code is rollup's job.
    compress: { passes: 2, hoist_funs: true, directives: false, inline: 0, reduce_funcs: false },
    mangle: {
      toplevel: true,
      reserved: TAKEN_NAMES,
      properties: { builtins: true, regex: new RegExp(`^(${names.own.join("|")})$`), reserved: names.fixed },
    },
    format: { comments: false, ascii_only: true },
  });
  return { code: result.code, knownNames: new Set([...names.fixed, ...Object.values(nameCache.props.props)]) };
}

/** Turns rollup's output into one minified script for Espruino, and fails the build if Espruino could not run it. */
export function forEspruino({ isLoader = false } = {}) {
  return {
    name: "for-espruino",
    async renderChunk(source, { fileName }) {
      const rewrites = [
        inlineConstants,
        inlineCalls,
        pinHotFunctions,
        widenDeclarations,
        ...(isLoader ? [encloseInEval] : []),
      ];
      const { code, knownNames } = await shrink(rewrites.reduce((text, rewrite) => rewrite(text), source));
      const problems = findDialectProblems(code, knownNames);
      if (problems.length) this.error(`${fileName} is not fit for Espruino:\n  ${problems.join("\n  ")}`);
      return { code, map: null };
    },
  };
}
