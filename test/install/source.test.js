import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import test from "ava";
import { zipSync } from "fflate";
import { findFirmware } from "../../src/provision/install/firmware.ts";
import { readSource } from "../../src/provision/install/source.ts";
import { freePort } from "../support/processes.js";
import { release, writeFiles } from "./releases.js";

const FOLDER = "espruino_2v29_esp32c3";
const FILES = { ...release("esp32c3"), [`${FOLDER}/README_flash.txt`]: Buffer.from("Read me.") };
const [BOOTLOADER, PARTITIONS, PROGRAM] = Object.keys(FILES);

const read = async (source) => findFirmware(source, await readSource(source));

/** A folder with the release in it, and with its archives. */
function downloads(t) {
  const root = writeFiles(t, { ...FILES, "all.zip": zipSync({ ...FILES, "espruino_2v29_pico.bin": Buffer.alloc(9) }) });
  execFileSync("tar", ["-czf", "one.tgz", FOLDER], { cwd: root });
  execFileSync("tar", ["-cf", "flat.tar", "-C", FOLDER, "."], { cwd: root });
  return root;
}

async function serve(t, respond) {
  const server = http.createServer(respond).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.teardown(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const serveFolder = (t, root) =>
  serve(t, ({ url }, response) => {
    try {
      if (url === "/latest.tgz") response.writeHead(302, { location: "/one.tgz" }).end();
      else response.end(readFileSync(join(root, url)));
    } catch {
      response.writeHead(404).end();
    }
  });

test("an archive, a folder and the URL of either give the same build", async (t) => {
  const root = downloads(t);
  const url = await serveFolder(t, root);
  const paths = ["one.tgz", "flat.tar", "all.zip", FOLDER, `${FOLDER}/`];
  for (const source of [root, `${url}/latest.tgz`, ...paths.flatMap((path) => [`${root}/${path}`, `${url}/${path}`])]) {
    const builds = await read(source);
    t.is(builds.length, 1, source);
    t.like(builds[0], { chip: "ESP32-C3", neededBytes: 4 << 20, program: { address: 0x10000, data: FILES[PROGRAM] } });
  }
});

test("backslashes in a zip, and folders around a release, do not hide it", async (t) => {
  const renamed = (rename) => Object.fromEntries(Object.entries(FILES).map(([path, data]) => [rename(path), data]));
  const zip = zipSync(renamed((path) => `release/${path}`.replaceAll("/", "\\")));
  const root = writeFiles(t, { "a.zip": zip, ...renamed((path) => `Download (1)/release/${path}`) });
  for (const source of [join(root, "a.zip"), root]) t.like(await read(source), [{ name: FOLDER, chip: "ESP32-C3" }]);
});

test("a source that is missing, damaged or something else is named as such", async (t) => {
  const root = downloads(t);
  const url = await serveFolder(t, root);
  const half = (name) => readFileSync(join(root, name)).subarray(0, 20000);
  const broken = writeFiles(t, {
    "a.tgz": half("one.tgz"),
    "a.zip": half("all.zip"),
    "a.tar": half("flat.tar"),
    "page.zip": Buffer.from("<html>"),
  });
  const cutOff = await serve(t, (_, response) => {
    response.writeHead(200, { "content-length": 9999 }).write("PK", () => response.destroy());
  });
  for (const [source, message] of [
    [join(root, "none.tgz"), /does not exist/],
    [join(root, PROGRAM), /is not an archive.*bootloader\.bin/],
    [broken, /holds no Espruino/],
    [join(broken, "page.zip"), /is a web page/],
    [join(broken, "a.tgz"), /is damaged/],
    [join(broken, "a.zip"), /is damaged/],
    [join(broken, "a.tar"), /is damaged/],
    [writeFiles(t, release("esp32s2")), /holds no Espruino for an ESP32, /],
    [`${url}/none.tgz`, /no such file/],
    [`${url}/Download`, /is no archive, and has no bootloader\.bin/],
    [`${cutOff}/a.zip`, /Could not download/],
    [`http://127.0.0.1:${await freePort()}/a.zip`, /Could not download .*ECONNREFUSED/],
  ]) {
    await t.throwsAsync(read(source), { name: "UserError", message }, source);
  }
});

test("a part that is changed, cut short or of another build is refused", (t) => {
  const withPart = (path, data) => () => findFirmware("it", new Map(Object.entries({ ...FILES, [path]: data })));
  for (const path of [BOOTLOADER, PARTITIONS, PROGRAM]) {
    const changed = Buffer.from(FILES[path]);
    changed[40] ^= 1;
    for (const data of [changed, FILES[path].subarray(0, 64), Buffer.alloc(0)]) {
      t.throws(withPart(path, data), { message: `${path} is damaged or cut short. Download it again.` });
    }
  }
  t.throws(withPart(BOOTLOADER, Object.values(release("esp32"))[0]), { message: /not of one build/ });
});
