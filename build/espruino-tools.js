// The four files of EspruinoTools that src/provision/cable/espruino-tools.ts runs. Its package would bring 200 others.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const FILES = ["espruino.js", "core/config.js", "core/utils.js", "core/serial.js"];

const { resolve } = createRequire(import.meta.url);
const readFromPackage = (file) => readFileSync(resolve(`espruino/${file}`), "utf8");

/** Copies them, unchanged, to dist/espruino-tools/, with their licence. */
export function espruinoTools() {
  return {
    name: "espruino-tools",
    generateBundle() {
      const emit = (name, source) => this.emitFile({ type: "asset", fileName: `espruino-tools/${name}`, source });
      const { version, license } = JSON.parse(readFromPackage("package.json"));
      const notice = `// From EspruinoTools ${version} (${license}; see LICENSE in this folder): ${FILES.join(", ")}.`;
      emit("tools.js", [notice, ...FILES.map(readFromPackage)].join("\n;\n"));
      emit("LICENSE", readFromPackage("LICENSE"));
    },
  };
}
