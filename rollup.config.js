import { chmodSync } from "node:fs";
import { isAbsolute } from "node:path";
import typescript from "@rollup/plugin-typescript";
import { compile } from "./build/espruino/compile.ts";
import { forEspruino } from "./build/espruino/plugin.ts";
import { espruinoTools } from "./build/espruino-tools.js";
import { asEspruinoBuffer, asNumbers, precomputeCrcTable } from "./build/precompute.ts";
import { statusPage } from "./build/status-page.js";

const host = {
  input: { cli: "src/cli/main.ts", index: "src/index.ts", testing: "src/testing/index.ts" },
  external: (id) => !id.startsWith(".") && !isAbsolute(id) && !id.startsWith("src/"),
  output: { dir: "dist", format: "es", chunkFileNames: "shared-[name].js" },
  plugins: [
    typescript({
      declaration: true,
      declarationDir: "dist/types",
      outDir: "dist",
      rootDir: ".",
      noEmitOnError: true,
      // `npm run typecheck` checks the types, which would take most of the build's time.
      noCheck: true,
    }),
    precomputeCrcTable(asNumbers),
    statusPage(),
    espruinoTools(),
    { name: "executable", writeBundle: () => chmodSync("dist/cli.js", 0o755) },
  ],
};

const compilation = compile("board");
const board = (input, file, options) => ({
  input,
  // Nothing is imported or exported, so this format is a plain script with no wrapper to search for names.
  output: { file, format: "es" },
  // Rollup cannot see the uses of dissolved classes, so dropping unused code is left to the minifier.
  treeshake: false,
  plugins: [forEspruino(compilation, options), precomputeCrcTable(asEspruinoBuffer)],
});

export default [
  host,
  board("board/main.ts", "dist/board.js"),
  board("board/boot.ts", "dist/boot.js", { isLoader: true }),
  board("board/updater/main.ts", "dist/updater.js", { isModule: true }),
];
