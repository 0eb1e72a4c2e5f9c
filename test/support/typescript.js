// Lets the tests import TypeScript. Each of their files starts a process, and tsx takes twice as long to load src/.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { register } from "node:module";
import { isMainThread } from "node:worker_threads";

const CACHE = new URL("../../node_modules/.cache/typescript/", import.meta.url);
const tsconfigRaw = readFileSync(new URL("../../tsconfig.json", import.meta.url), "utf8");

// Node runs the two hooks below in a thread of their own.
if (isMainThread) register(import.meta.url);

export function resolve(specifier, context, next) {
  const isSource = context.parentURL?.endsWith(".ts") && specifier.startsWith(".");
  return next(isSource ? specifier.replace(/\.js$/, ".ts") : specifier, context);
}

export async function load(url, context, next) {
  if (!url.endsWith(".ts")) return next(url, context);
  const text = readFileSync(new URL(url), "utf8");
  const options = {
    loader: "ts",
    target: "es2022",
    tsconfigRaw,
    sourcefile: url,
    sourcemap: "inline",
    sourcesContent: false,
  };
  const file = new URL(
    createHash("sha1")
      .update(JSON.stringify(options) + text)
      .digest("hex"),
    CACHE,
  );
  if (!existsSync(file)) {
    const { code } = await (await import("esbuild")).transform(text, options);
    // Another test's process must not read half of it.
    const draft = new URL(`${file}.${process.pid}`);
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(draft, code);
    renameSync(draft, file);
  }
  return { format: "module", source: readFileSync(file, "utf8"), shortCircuit: true };
}
