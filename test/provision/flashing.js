// Runs flash in this process, with a small program in place of the bridge.
import { readFileSync } from "node:fs";
import { flash } from "../../src/provision/cable/flash.ts";
import { parseConfig } from "../../src/config/load.ts";

export const PASSWORD = "correct horse battery";

/** The files of a Storage that was saved as JSON, each in base64. */
export const savedStorage = (url) =>
  Object.entries(JSON.parse(readFileSync(url))).map(([name, base64]) => ({
    name,
    content: Buffer.from(base64, "base64"),
  }));

/** What release 1's flash stores for a bridge on ports 9502 and 9580, with long timeouts and V:2 in its table. */
export const release1Storage = () => savedStorage(new URL("release-1-storage.json", import.meta.url));

/** Text that has broken one uploader or another. Each fits an SSID. */
export const AWKWARD_TEXTS = [
  String.raw`"'\"\\n\x41`,
  '");reset();//',
  "`${load()}` */ </script>",
  "Café Ü ☕ 网络 🤖",
  " a\tb\r\n\x03\x10\x1b[2H\x7f ",
];

export const program = (name, bundleBytes = 4000) => ({
  loader: Buffer.from("/* the loader */"),
  bundle: Buffer.from(`/* ${name} */`.padEnd(bundleBytes, `${name};`)),
});

export const configOf = (sections = {}) =>
  parseConfig({ wifi: { ssid: "Workshop", password: PASSWORD }, ...sections }, "board", "bridge.json");

/** Gives what it said, and the error if it failed. */
export async function runFlash({ port }, { sections, ...job } = {}) {
  const lines = [];
  const progress = [];
  const error = await flash({
    config: configOf(sections),
    configFile: "bridge.json",
    port,
    program: program("first"),
    say: (line) => lines.push(line),
    onProgress: (sent, total) => progress.push(sent / total),
    ...job,
  }).catch((thrown) => thrown);
  return { error, progress, output: [...lines, error?.message ?? ""].join("\n") };
}
