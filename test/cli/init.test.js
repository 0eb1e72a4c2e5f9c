import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { init } from "../../src/provision/init/init.ts";
import { defaultConfig } from "../../src/config/config.ts";
import { KEY_VARIABLE, loadConfig, PASSWORD_VARIABLE } from "../../src/config/load.ts";
import { AWKWARD_TEXTS, PASSWORD } from "../provision/flashing.js";
import { testWith } from "../support/peers.js";
import { CLI, run, runCli, start, tempDir } from "../support/processes.js";

const read = (...path) => readFileSync(join(...path), "utf8");

test("without answers the file holds what suits a new machine, for a board and for this computer alike", (t) => {
  const file = join(tempDir(t), "bridge.json");
  init(file, {});
  for (const target of ["board", "host"]) {
    const { bus, controller, failsafe, serial, ...rest } = defaultConfig(target);
    const { update, wifi, table } = loadConfig(file, target);
    t.regex(wifi.hostname, /^roboteq-[\da-f]{6}$/);
    t.regex(update.key, /^[\da-f]{64}$/);
    t.deepEqual(loadConfig(file, target), {
      ...rest,
      update,
      wifi: { ...rest.wifi, hostname: wifi.hostname },
      serial: { ...serial, tx: 33, rx: 32, fastReceive: true },
      bus: { ...bus, unitZero: "default" },
      controller: { ...controller, mode: "position", limits: { ...controller.limits, CG: 1000 } },
      failsafe: { ...failsafe, onStart: true, arming: true },
      table: { ...table, maxAgeMs: 1900 },
    });
  }
});

test("the table fits the channels and the mode, and a mode that was not given is pointed out", (t) => {
  for (const [mode, channels, inFile, entries] of [
    ["speed", "2", "speed", "V:2 A:1 A:2 FF STATE:1 STATE:2 CAUSE:1 CAUSE:2 CG:1 CG:2 MS:1 MS:2 EX MG"],
    ["count-position", "1", "position", "V:2 C:1 FF STATE:1 CAUSE:1 P:1 MS:1 EX MG"],
    [undefined, "1", "position", "V:2 F:1 FF STATE:1 CAUSE:1 CG:1 MS:1 EX MG"],
  ]) {
    const file = join(tempDir(t), "bridge.json");
    t.is(/controller\.mode is "position"/.test(init(file, { mode, channels }).join()), !mode);
    const { controller, table } = loadConfig(file, "board");
    t.deepEqual(
      [controller.mode, [...table.read, ...table.write].map(({ label }) => label).join(" ")],
      [inFile, entries],
    );
  }
});

test("a file for serve names serve as the commands' target, and one for a board leaves that to flash", (t) => {
  const targetOf = (answers) => {
    const file = join(tempDir(t), "bridge.json");
    init(file, answers);
    return loadConfig(file, "host").target;
  };
  t.is(targetOf({ serial: "/dev/ttyUSB0" }), "tcp://127.0.0.1:5020");
  t.is(targetOf({ serial: "/dev/ttyUSB0", ssid: "Workshop" }), null);
});

test("each file gets a name and a key of its own, unless the environment has a key", async (t) => {
  const files = ["a", "b", "c"].map((name) => join(tempDir(t), name));
  for (const file of files.slice(0, 2)) init(file, {});
  await runCli(["init", "-c", files[2]], { env: { [KEY_VARIABLE]: "ab".repeat(32) } });
  const [first, second, third] = files.map((file) => loadConfig(file, "board"));
  t.not(first.wifi.hostname, second.wifi.hostname);
  t.not(first.update.key, second.update.key);
  t.is(third.update.key, null);
});

test("any network name and password survive the file", (t) => {
  for (const text of AWKWARD_TEXTS) {
    const file = join(tempDir(t), "bridge.json");
    init(file, { ssid: text, password: text });
    t.like(loadConfig(file, "board").wifi, { ssid: text, password: text });
  }
});

test("a network name that ends in a space is kept, with a warning", (t) => {
  t.regex(init(join(tempDir(t), "bridge.json"), { ssid: "Shop " })[1], /^Warning: .*"Shop ".*space/);
});

test("flags fill a private file, and a password in the environment stays out of it", async (t) => {
  const cwd = tempDir(t);
  const flags = ["--ssid", "Workshop", "--chip", "esp32c3", "--de", "d10", "--unit", "7", "--baud", "9600"];
  flags.push("--channels", "3", "--mixed", "--mode", "speed", "--max-speed", "2800");
  const { code, stdout } = await runCli(["init", ...flags], { cwd, env: { [PASSWORD_VARIABLE]: PASSWORD } });
  t.is(code, 0);
  const file = join(cwd, "bridge.json");
  t.like(loadConfig(file, "board"), {
    wifi: { ssid: "Workshop", password: null },
    serial: { tx: 4, rx: 5, de: 10, baud: 9600 },
    bus: { defaultUnit: 7 },
    controller: { channels: 3, mixed: true, mode: "speed", limits: { CG: 1000, S: 2800 } },
  });
  t.false((stdout + read(file)).includes(PASSWORD));
  if (process.platform !== "win32") t.is(statSync(file).mode & 0o777, 0o600);
  t.is(read(cwd, ".gitignore"), "/bridge.json\n");
});

test("it never overwrites a file, nor writes through a link", async (t) => {
  const cwd = tempDir(t);
  writeFileSync(join(cwd, "bridge.json"), "mine");
  const { code, stderr } = await runCli(["init", "--ssid", "Workshop"], { cwd });
  t.is(code, 2);
  t.regex(stderr, /bridge\.json already exists/);
  t.is(read(cwd, "bridge.json"), "mine");
  symlinkSync(join(cwd, "elsewhere"), join(cwd, "link.json"));
  t.throws(() => init(join(cwd, "link.json"), {}), { message: /already exists/ });
  t.false(existsSync(join(cwd, "elsewhere")));
});

test("a wrong answer is named, and nothing is written", (t) => {
  const file = join(tempDir(t), "bridge.json");
  t.throws(() => init(file, { channels: "1", mixed: true }), { message: /controller\.mixed needs two motors/ });
  t.throws(() => init(file, { maxSpeed: "fast" }), { message: /controller\.limits/ });
  t.throws(() => init(file, { baud: "fast" }), { message: /serial\.baud/ });
  t.throws(() => init(file, { chip: "esp32c3", tx: "D17" }), { message: /serial\.tx.*flash/ });
  t.throws(() => init(join(file, "bridge.json"), {}), { message: /folder does not exist/ });
  t.false(existsSync(file));
});

const testWithGit = spawnSync("git", ["--version"]).status === 0 ? test : test.skip;

testWithGit("git ignores the file whatever its name, and what it ignores already is not added", async (t) => {
  const cwd = tempDir(t);
  await run("git", ["init"], { cwd });
  writeFileSync(join(cwd, ".gitignore"), "secrets");
  mkdirSync(join(cwd, "secrets"));
  for (const name of ["secrets/bridge.json", "#my [robot].json"]) init(join(cwd, name), {});
  t.is((await run("git", ["status", "--porcelain"], { cwd })).stdout, "?? .gitignore\n");
  t.false(existsSync(join(cwd, "secrets", ".gitignore")));
});

async function onTerminal(t, dialogue, { cwd = tempDir(t), args = `"${CLI}" init` } = {}) {
  const script = `stty cols 120 rows 40; exec "${process.execPath}" ${args}`;
  writeFileSync(join(cwd, "init.sh"), script);
  const terminal = start(t, "socat", ["-", "EXEC:sh init.sh,pty,setsid,ctty,stderr"], { cwd });
  for (const [question, keys] of dialogue) {
    await terminal.printed(question);
    terminal.child.stdin.write(keys);
  }
  await terminal.exited;
  return { file: join(cwd, "bridge.json"), output: terminal.output };
}

testWith("socat")("on a terminal it asks, and hides the password", async (t) => {
  const { file, output } = await onTerminal(t, [
    [/Board/, "\x1b[B\r"],
    [/Wi-Fi network/, "Workshop\r"],
    [/Wi-Fi password/, `${PASSWORD}\r`],
    [/module's DI/, "\r"],
    [/module's RO/, "D6\r"],
    [/have a DE pin/, "y"],
    [/Pin for DE/, "\r"],
    [/unit id/, "3\r"],
    [/How many motors/, "\r"],
    [/operating mode/, "\x1b[B\r"],
    [/top speed/, "3000\r"],
    [/mixed mode/, "y"],
  ]);
  t.like(loadConfig(file, "board"), {
    wifi: { ssid: "Workshop", password: PASSWORD },
    serial: { tx: 4, rx: 6, de: 10 },
    bus: { defaultUnit: 3 },
    controller: { channels: 2, mixed: true, mode: "speed", limits: { S: 3000 } },
  });
  t.false(output.includes(PASSWORD));
});

testWith("socat")("a wrong answer is asked for again, and costs none of the others", async (t) => {
  const retype = (text) => `${"\x7f".repeat(3)}${text}\r`;
  const { file, output } = await onTerminal(t, [
    [/Board/, "\r"],
    [/Wi-Fi network/, "Workshop \r"],
    [/Is the space part of it/, "n"],
    [/Wi-Fi password/, "\r"],
    [/module's DI/, "D34\r"],
    [/D34 is an input only/, retype("D16")],
    [/module's RO/, "D16\r"],
    [/are both D16/, retype("D17")],
    [/have a DE pin/, "n"],
    [/unit id/, "247\r"],
    [/are both 247/, retype("2")],
    [/How many motors/, "1\r"],
    [/operating mode/, "\r"],
    [/top speed/, "\r"],
  ]);
  t.like(loadConfig(file, "board"), {
    wifi: { ssid: "Workshop" },
    serial: { tx: 16, rx: 17 },
    bus: { defaultUnit: 2 },
    controller: { channels: 1, mixed: false, mode: "position" },
  });
  t.notRegex(output, /mixed mode/);
});

testWith("socat")("the address that flash found is recorded only if the user agrees", async (t) => {
  const cwd = tempDir(t);
  init(join(cwd, "bridge.json"), {});
  const source = new URL("../../src/cli/offer.ts", import.meta.url);
  const offer = `(await import("${source}")).offerToRecord("bridge.json", null, "tcp://192.0.2.7:502")`;
  writeFileSync(join(cwd, "offer.mjs"), offer);
  const args = `--import="${import.meta.resolve("tsx")}" offer.mjs`;
  for (const [key, target] of Object.entries({ n: null, y: "tcp://192.0.2.7:502" })) {
    const { file } = await onTerminal(t, [[/Record/, key]], { cwd, args });
    t.is(loadConfig(file, "board").target, target);
  }
});

testWith("socat")("Ctrl-C at a question writes nothing", async (t) => {
  const { file, output } = await onTerminal(t, [[/Board/, "\x03"]]);
  t.regex(output, /Nothing was written/);
  t.false(existsSync(file));
});
