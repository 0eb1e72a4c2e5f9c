import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import test from "ava";
import { setKeys } from "../../src/config/edit.ts";
import { inspectConfig, loadConfig, loadFile, parseConfig } from "../../src/config/load.ts";
import { tempDir } from "../support/processes.js";

const FLEET = {
  serial: { path: "./adapter", baud: 57600 },
  bus: { defaultUnit: 2, timeoutMs: 300, passthrough: [8, 9] },
  listen: { idleMs: 5000 },
  controller: { channels: 1, limits: { CG: 500 } },
  table: { read: ["V:2", "FF"] },
};

/** Gives the path of a file, and the error that loading it ends with, without the folder. */
function folderOf(t, files) {
  const root = tempDir(t);
  const pathOf = (name) => join(root, name);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(pathOf(name)), { recursive: true });
    writeFileSync(pathOf(name), content.constructor === Object ? JSON.stringify(content) : content);
  }
  const shorten = ({ message }) => message.replaceAll(`${root}/`, "");
  return { pathOf, shorten, refusal: (name) => shorten(t.throws(() => loadConfig(pathOf(name), "host"))) };
}

test("the nearer file wins key by key, a list is replaced, and paths start at the file that has them", (t) => {
  const rover = { target: "192.0.2.3", bus: { passthrough: [7] }, listen: { idleMs: null } };
  const { pathOf } = folderOf(t, {
    "fleet.json": FLEET,
    "kinds/heavy.json": { extend: "..\\fleet.json", controller: { limits: { S: 900 } } },
    "kinds/3/rover.json": { extend: "../heavy.json", ...rover },
  });
  symlinkSync(pathOf("kinds/3/rover.json"), pathOf("link.json"));
  symlinkSync(pathOf("kinds/3"), pathOf("linked"));
  const whole = {
    ...FLEET,
    ...rover,
    serial: { path: pathOf("adapter"), baud: 57600 },
    bus: { ...FLEET.bus, passthrough: [7] },
    controller: { channels: 1, limits: { CG: 500, S: 900 } },
  };
  for (const name of ["kinds/3/rover.json", "link.json", "linked/rover.json"]) {
    t.deepEqual(loadConfig(pathOf(name), "host"), parseConfig(whole, "host", "test"), name);
  }
  t.true(inspectConfig(pathOf("link.json")).setsChannels);
});

test("a circle, a missing file and a wrong value are named", (t) => {
  const { refusal } = folderOf(t, {
    "a.json": { extend: "b.json" },
    "b.json": { extend: "./a.json" },
    "self.json": { extend: "self.json" },
    "c.json": { extend: "d.json" },
    "d.json": { extend: "gone.json" },
    "list.json": { extend: ["a.json"] },
    "typo.json": { extends: "a.json" },
  });
  t.is(refusal("a.json"), "b.json: extend goes in a circle: a.json extends b.json extends a.json.");
  t.regex(refusal("self.json"), /circle: self\.json extends self\.json/);
  t.is(refusal("c.json"), 'd.json: extend names "gone.json", and there is no such file as gone.json.');
  t.regex(refusal("list.json"), /^list\.json: extend must be the path of one other file/);
  t.regex(refusal("typo.json"), /Did you mean "extend"/);
  t.throws(() => parseConfig({ extend: "a.json" }, "host", "test"), { message: /only in a file/ });
});

test("each mistake is put under the file that has it", (t) => {
  const { refusal, pathOf, shorten } = folderOf(t, {
    "fleet.json": { bus: { retries: 99 }, serial: { tx: 4 }, table: { read: ["NOPE"] } },
    "rover.json": { extend: "fleet.json", bus: { retrys: 1 }, serial: { rx: 4 } },
    "broken.json": '{ "bus": {} "wifi": {} }',
    "heir.json": { extend: "broken.json" },
    "pins.json": { serial: { tx: 6 } },
    "board.json": { extend: "pins.json" },
  });
  const expected = [
    /^rover\.json: "bus\.retrys"/,
    /^fleet\.json: bus\.retries must/,
    /^fleet\.json: serial\.tx and serial\.rx are both D4.* serial\.rx is set in rover\.json\.$/,
    /^fleet\.json: table\.read\[0]/,
  ];
  const lines = refusal("rover.json").split("\n");
  t.is(lines.length, expected.length);
  lines.forEach((line, i) => t.regex(line, expected[i]));
  t.regex(refusal("heir.json"), /^broken\.json: line 1, column 13/);
  t.regex(shorten(loadFile(pathOf("board.json"), "board").errorFor(["serial.tx: D6 is taken."])), /^pins\.json: /);
});

test("a key is written to the machine's own file", (t) => {
  const { pathOf } = folderOf(t, { "fleet.json": FLEET, "rover.json": { extend: "fleet.json" } });
  setKeys(pathOf("rover.json"), { "bus.defaultUnit": 5 });
  t.like(loadConfig(pathOf("rover.json"), "host").bus, { defaultUnit: 5, timeoutMs: 300 });
  t.is(readFileSync(pathOf("fleet.json"), "utf8"), JSON.stringify(FLEET));
});

const TOP = '{\n"target": "192.0.2.7",\n"bus": { "defaultUnit": 2 },\n';
for (const [what, content] of Object.entries({
  "a missing comma": `${TOP}"wifi": {}\n"table": {}}`,
  "a missing quote": `${TOP}"wifi": { "ssid": "Shop }\n}`,
  "a missing end": TOP,
  "a code page": Buffer.from(`${TOP}"wifi": { "ssid": "Süd" }}`, "latin1"),
  "a newer version": `${TOP}"version": 2 }`,
  "a missing file": `${TOP}"extend": "gone.json" }`,
  "a circle": `${TOP}"extend": "bridge.json" }`,
  "a mistake in each of two files": '{ "extend": "fleet.json", "target": "192.0.2.7" "wifi": {} }',
})) {
  test(`${what} does not lose the target and the unit that a stop needs`, (t) => {
    const { pathOf } = folderOf(t, { "bridge.json": content, "fleet.json": '{ "bus": { "defaultUnit": 2 } oops' });
    const { config, error } = inspectConfig(pathOf("bridge.json"));
    t.deepEqual([config.target, config.bus.defaultUnit, error.exitCode], ["tcp://192.0.2.7:502", 2, 2]);
  });
}
