// The manual's links lead somewhere, and its examples do what it says.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { parseConfig } from "../src/config/load.ts";
import { EVENT_NAMES } from "../src/gateway/events.ts";
import { EX, MS, QUERY, write } from "./support/frames.js";
import { testWith } from "./support/peers.js";
import { freePort, run, runCli, startCli } from "./support/processes.js";
import { PtyController } from "./support/pty-controller.js";

const DOCS = new URL("../docs/", import.meta.url);
const textOf = (page) => readFileSync(new URL(page, DOCS), "utf8");
const proseOf = (page) => textOf(page).replace(/```.*?```/gs, "");
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(
    ([, heading]) =>
      `#${heading
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-")}`,
  );

test("every link leads to a file and a heading that exist", (t) => {
  const pages = ["../README.md", ...readdirSync(DOCS).filter((name) => name.endsWith(".md"))];
  const broken = pages.flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].flatMap(([, link]) => {
      const target = new URL(link, new URL(page, DOCS));
      const isThere = existsSync(target) && (!target.hash || anchorsOf(target).includes(target.hash));
      return isThere ? [] : `${page}: ${link}`;
    }),
  );
  t.deepEqual(broken, []);
});

test("every event is listed with its code", (t) => {
  const listed = [""];
  for (const [, codes, names] of textOf("status.md").matchAll(/^\| ([\d, ]+)\| (`.*?) +\|/gm)) {
    codes.split(",").forEach((code, i) => (listed[Number(code)] = names.match(/\w+/g)[i]));
  }
  t.deepEqual(listed, [...EVENT_NAMES]);
});

test("the file for running unattended is valid", (t) => {
  const [, example] = /```json\n(.*?)```/s.exec(textOf("unattended.md"));
  t.notThrows(() => parseConfig(JSON.parse(example), "host", "the example"));
});

testWith("socat", "mbpoll")("the first hour's table is init's, and its blocks send what that page says", async (t) => {
  const page = textOf("first-hour.md");
  const [controller, port] = [await PtyController.start(t), await freePort()];
  const cwd = controller.folder;
  const file = join(cwd, "bridge.json");
  await runCli(["init", "--serial", controller.path, "--mode", "speed"], { cwd });
  const text = readFileSync(file, "utf8");
  for (const line of /```jsonc\n(.*?)\n```/s.exec(page)[1].split("\n")) t.true(text.includes(line), line);
  // Nothing times out by itself, however busy the machine is.
  const patient = text
    .replace('"timeoutMs": 1000', '"timeoutMs": 600000')
    .replace('"defaultUnit"', '"timeoutMs": 30000, "maxWaitMs": 60000, "defaultUnit"');
  writeFileSync(file, patient);
  await startCli(t, ["serve", "--port", `${port}`, "--http", "off"], { cwd }).printed(/is serving/);

  const outputs = [];
  for (const [, args] of page.matchAll(/^mbpoll (.*?) +#/gm)) {
    const { code, stdout } = await run("mbpoll", ["-o", "10", ...args.replace("5020", port).split(" ")]);
    t.is(code, 0, args);
    outputs.push(stdout);
  }
  const values = [...outputs[0].matchAll(/^\[\d+]:\s+(\d+)/gm)].map(([, value]) => Number(value));
  t.deepEqual(values, [QUERY.V + 2, QUERY.A + 1, QUERY.A + 2, QUERY.FF, 2, 2, 1, 1]);
  const stopBoth = [write(1, MS, 1), write(1, MS, 2)];
  t.deepEqual(
    controller.heard.filter(([, code]) => code === 0x10),
    [...stopBoth, ...stopBoth, write(1, EX, 1)],
  );
});
