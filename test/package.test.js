// What installing the package brings, and when it is built.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import test from "ava";
import { testWith } from "./support/peers.js";
import { run, tempDir } from "./support/processes.js";

const pathOf = (file) => fileURLToPath(new URL(`../${file}`, import.meta.url));
const read = (file) => readFileSync(pathOf(file), "utf8");

test("it installs at most 45 packages, and only serialport's prebuilt binding has an install script", (t) => {
  const installed = Object.entries(JSON.parse(read("package-lock.json")).packages).filter(([, { dev }]) => !dev);
  t.true(installed.length <= 45, `${installed.length} packages`);
  t.deepEqual(
    installed.flatMap(([path, { hasInstallScript }]) => (hasInstallScript ? path : [])),
    ["node_modules/@serialport/bindings-cpp"],
  );
});

test("what is bundled of EspruinoTools comes with its licence", (t) => {
  t.regex(read("dist/espruino-tools/tools.js"), /^\/\/ From EspruinoTools \d/);
  t.is(read("dist/espruino-tools/LICENSE"), read("node_modules/espruino/LICENSE"));
});

test("npx skips the build once there is one, and installing or packing never does", async (t) => {
  const cwd = tempDir(t);
  const isSkipped = async (command) =>
    (await run(process.execPath, [pathOf("build/is-built.js")], { cwd, env: { npm_command: command } })).code === 0;
  t.false(await isSkipped("exec"));
  mkdirSync(join(cwd, "dist"));
  for (const name of ["cli", "index", "testing", "board", "boot", "updater"])
    writeFileSync(join(cwd, "dist", `${name}.js`), "");
  t.deepEqual(await Promise.all(["exec", "install", "ci", "pack"].map(isSkipped)), [true, false, false, false]);
});

testWith("systemd-analyze")("systemd finds nothing wrong with the unit, which the package ships", async (t) => {
  t.true(JSON.parse(read("package.json")).files.includes("packaging"));
  const { code, stdout, stderr } = await run("systemd-analyze", ["verify", pathOf("packaging/roboteq-bridge.service")]);
  t.is(code, 0);
  // A key that it does not know is only a warning.
  t.notRegex(stdout + stderr, /roboteq-bridge\.service/);
});
