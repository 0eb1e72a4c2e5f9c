import test from "ava";
import { defaultConfig } from "../../src/config/config.ts";
import * as image from "../../src/provision/storage/image.ts";

const program = { loader: Buffer.from("loader"), bundle: Buffer.from("123456789") };
const withWifi = (wifi) => ({ ...defaultConfig("board"), wifi: { ssid: "a", password: null, hostname: "b", ...wifi } });
const roles = (names) => names.map((name) => name.replace(/\.[0-9a-f]{8}$/, ""));
const written = ({ writes }) => roles(writes.map(({ name }) => name));

/** A Storage that uploads can be done to. */
class Files extends Map {
  get survey() {
    return {
      checksums: Object.fromEntries([...this].map(([name, { crc }]) => [name, crc])),
      manifests: ["bridge.0", "bridge.1"].map((name) => this.get(name)?.content.toString("base64") ?? ""),
    };
  }

  apply({ eraseFirst = [], writes, eraseLast = [] }) {
    for (const name of eraseFirst) this.delete(name);
    for (const file of writes) this.set(file.name, file);
    for (const name of eraseLast) this.delete(name);
    return this;
  }
}

const installed = () => new Files().apply(image.planUpload(withWifi(), image.EMPTY_STORAGE, program));

test("a file is named by its CRC-32, and the manifest is written last", (t) => {
  const upload = image.planUpload(withWifi(), image.EMPTY_STORAGE, program);
  // The check value of CRC-32.
  t.is(upload.files.bundle, "bundle.cbf43926");
  t.deepEqual(written(upload), [".boot0", "bundle", "settings", "statusPage", "statusTemplate", "bridge.0"]);
  t.true(upload.writes.every(({ name }) => name.length <= 28));
});

test("new settings replace the old, password and all, and nothing else is written", (t) => {
  const files = installed();
  const upload = image.planConfigUpload(withWifi({ password: "new secret" }), files.survey, program);
  t.deepEqual(written(upload), ["settings", "bridge.1"]);
  t.deepEqual(roles(upload.eraseLast), ["bridge.0", "settings"]);
  t.deepEqual(image.findInstalled(files.apply(upload).survey).manifest, {
    format: 2,
    sequence: 2,
    files: upload.files,
  });
});

test("leftovers are erased, damaged files rewritten, and other people's files left alone", (t) => {
  const files = installed();
  for (const name of ["bundle.00000000", "notes.txt", "bundle.cbf43926"]) files.set(name, { crc: 1 });
  const upload = image.planUpload(withWifi(), files.survey, program);
  t.deepEqual(upload.eraseFirst, ["bridge.0", "bundle.00000000"]);
  t.deepEqual(written(upload), ["bundle", "bridge.0"]);
  t.true(files.apply(upload).has("notes.txt"));
});

test("the manifest in use is never overwritten, even when it is the older", (t) => {
  const files = installed();
  const cutOff = image.planConfigUpload(withWifi({ ssid: "c" }), files.survey, program);
  files.apply({ writes: cutOff.writes }).delete(cutOff.files.settings);
  const { name, content } = image.planConfigUpload(withWifi({ ssid: "d" }), files.survey, program).writes.at(-1);
  t.deepEqual([name, image.parseManifest(content).sequence], ["bridge.1", 3]);
});

test("settings alone are refused for an empty board and for another program", (t) => {
  t.throws(() => image.planConfigUpload(withWifi(), image.EMPTY_STORAGE, program), { message: /no whole bridge/ });
  const newer = { ...program, bundle: Buffer.from("newer") };
  t.throws(() => image.planConfigUpload(withWifi(), installed().survey, newer), { message: /another version/ });
});

test("a manifest with any byte changed is damaged", (t) => {
  const { content } = installed().get("bridge.0");
  t.truthy(image.parseManifest(content));
  for (let i = 0; i < content.length; i++) {
    t.is(image.parseManifest(Buffer.from(content.with(i, content[i] ^ 1))), undefined);
  }
});

test("credentials that Espruino would cut short are refused, without being shown", (t) => {
  t.notThrows(() => image.toBoardSettings(withWifi({ ssid: "s".repeat(31), password: "p".repeat(63) })));
  t.throws(() => image.toBoardSettings(withWifi({ ssid: "é".repeat(16) })), { message: /^wifi.ssid: .* 31 bytes/ });
  const { message } = t.throws(() => image.toBoardSettings(withWifi({ password: "secret\0secret" })));
  t.regex(message, /^wifi.password: /);
  t.notRegex(message, /secret/);
});
