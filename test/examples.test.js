// The packed package, in an empty folder, runs the example's tests and the README's.
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import test from "ava";
import { run, tempDir } from "./support/processes.js";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const read = (file) => readFileSync(join(ROOT, file), "utf8");

/** Packs a copy without scripts, or npm would build dist/ anew under the other tests. Its dependencies are our own. */
async function install(t) {
  const [copy, folder] = [tempDir(t), tempDir(t)];
  const manifest = { ...JSON.parse(read("package.json")), scripts: {} };
  for (const name of manifest.files) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  writeFileSync(join(copy, "package.json"), JSON.stringify(manifest));
  const { stdout } = await run("npm", ["pack", "--silent"], { cwd: copy });
  const home = join(folder, "node_modules", manifest.name);
  mkdirSync(home, { recursive: true });
  await run("tar", ["-xzf", join(copy, stdout.trim()), "-C", home, "--strip-components=1"]);
  for (const name of Object.keys(manifest.dependencies)) {
    mkdirSync(dirname(join(folder, "node_modules", name)), { recursive: true });
    symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));
  }
  cpSync(join(home, "examples/vehicle"), folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  return folder;
}

test("the vehicle's tests pass, and so does the README's, in 15 lines or fewer", async (t) => {
  const cwd = await install(t);
  const [, shortest] = /```js\n(.*?)\n```/s.exec(read("README.md"));
  writeFileSync(join(cwd, "motor.test.mjs"), shortest);
  const { code, stdout } = await run(process.execPath, ["--test", "--test-reporter=tap"], { cwd });
  t.is(code, 0, stdout);
  t.regex(stdout, /^# pass 6$/m);
  t.true(shortest.split("\n").length <= 15);
});
