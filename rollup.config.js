import { chmodSync } from "node:fs";
import { isAbsolute } from "node:path";
import typescript from "@rollup/plugin-typescript";
import { asNumbers, precomputeCrcTable } from "./build/precompute.js";
import { statusPage } from "./build/status-page.js";

const host = {
  input: { cli: "src/cli/main.ts", index: "src/index.ts" },
  external: (id) => !id.startsWith(".") && !isAbsolute(id) && !id.startsWith("src/"),
  output: { dir: "dist", format: "es", chunkFileNames: "shared-[name].js" },
  plugins: [
    typescript({
      declaration: true,
      declarationDir: "dist/types",
      outDir: "dist",
      rootDir: "src",
      noEmitOnError: true,
    }),
    precomputeCrcTable(asNumbers),
    statusPage(),
    { name: "executable", writeBundle: () => chmodSync("dist/cli.js", 0o755) },
  ],
};

export default [host];
