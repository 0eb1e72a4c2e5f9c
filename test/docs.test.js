// The manual's links lead somewhere, the pages that the code names exist, and its examples are valid.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import test from "ava";
import { parseConfig } from "../src/config/load.ts";
import { EVENT_NAMES } from "../src/gateway/events.ts";
import { firstTable } from "../src/provision/init/first-table.ts";

const ROOT = new URL("../", import.meta.url);
const textOf = (file) => readFileSync(new URL(file, ROOT), "utf8");
const proseOf = (file) => textOf(file).replace(/```.*?```/gs, "");
const filesIn = (folder, pattern) =>
  readdirSync(new URL(folder, ROOT), { recursive: true }).flatMap((name) =>
    pattern.test(name) ? `${folder}/${name}` : [],
  );
const anchorOf = (heading) =>
  `#${heading
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-")}`;

const PAGES = ["README.md", ...["docs", "examples"].flatMap((folder) => filesIn(folder, /\.md$/))];
const linksOf = (page) =>
  [...proseOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => new URL(link, new URL(page, ROOT)));

function exists(target) {
  if (!existsSync(target) || !target.hash) return existsSync(target);
  return [...proseOf(target).matchAll(/^#+ (.*)/gm)].some(([, heading]) => anchorOf(heading) === target.hash);
}

test("every link leads to a file and a heading that exist", (t) => {
  const broken = PAGES.flatMap((page) => linksOf(page).flatMap((link) => (exists(link) ? [] : `${page}: ${link}`)));
  t.deepEqual(broken, []);
});

test("another page links to each page", (t) => {
  const isLinked = (page) =>
    PAGES.some((from) => from !== page && linksOf(from).some(({ pathname }) => pathname.endsWith(`/${page}`)));
  t.deepEqual(
    PAGES.filter((page) => page !== "README.md" && !isLinked(page)),
    [],
  );
});

test("every page and heading that code, help or a message names exists", (t) => {
  const folders = ["src", "board", "build", "examples", "packaging", "test"];
  const files = ["bridge.schema.json", ...folders.flatMap((one) => filesIn(one, /\.(ts|js|json|html|service)$/))];
  const named = files.flatMap((file) =>
    [...textOf(file).matchAll(/(?:"([^"\n]+)" in )?\b(docs\/[\w/-]+\.\w+(?:#[\w-]+)?)/g)].map(([, heading, path]) => ({
      file,
      path: path + (heading ? anchorOf(heading) : ""),
    })),
  );
  t.true(named.some(({ path }) => path.includes("#")));
  t.deepEqual(
    named.filter(({ path }) => !exists(new URL(path, ROOT))),
    [],
  );
});

test("every event is listed with its code", (t) => {
  const listed = [""];
  for (const [, codes, names] of textOf("docs/reference/status.md").matchAll(/^\| (\d[\d, to]*)\| (`.*?) +\|/gm)) {
    // A row's codes are consecutive, as in "1, 2" or "18 to 22".
    const [numbers, words] = [codes.match(/\d+/g).map(Number), names.match(/\w+/g)];
    t.is(numbers.at(-1) - numbers[0] + 1, words.length, codes);
    words.forEach((name, i) => (listed[numbers[0] + i] = name));
  }
  t.deepEqual(listed, [...EVENT_NAMES]);
});

test("the files in Installing are valid", (t) => {
  const examples = [...textOf("docs/installing.md").matchAll(/```json\n(.*?)```/gs)];
  t.true(examples.length > 0);
  for (const [, text] of examples) {
    // The file that one of them extends is the reader's.
    t.notThrows(() => parseConfig({ ...JSON.parse(text), extend: undefined }, "host", "the example"));
  }
});

test("the table on the PLC's page is init's", (t) => {
  const [, lists] = /```jsonc\n(.*?)```/s.exec(textOf("docs/plc.md"));
  t.deepEqual(JSON.parse(`{${lists}}`), firstTable("speed", 2));
});
