import test from "ava";
import { defaultConfig } from "../../src/config/config.ts";
import { parseConfig, PASSWORD_VARIABLE } from "../../src/config/load.ts";
import { UserError } from "../../src/user-error.ts";

delete process.env[PASSWORD_VARIABLE];

const read = (value, target = "host") => parseConfig(value, target, "my.json");
const problems = (t, value) => t.throws(() => read(value), { instanceOf: UserError }).message.split("\n");

function withKey(path, value) {
  const [section, key] = path.split(".");
  return { [section]: { [key]: value } };
}
const valueOf = (path, value) => path.split(".").reduce((parent, key) => parent[key], read(withKey(path, value)));

test("an empty configuration gives the target's defaults", (t) => {
  t.deepEqual(read({}), defaultConfig("host"));
  t.like(read({}, "board").listen, { tcp: 502, http: 80 });
});

test("values are read as people write them", (t) => {
  for (const [path, expected, ...spellings] of [
    ["serial.baud", 9600, 9600, "9600", " 9600 "],
    ["serial.de", 4, 4, "4", "D4", "d4", "GPIO4", "IO4"],
    ["serial.format", { dataBits: 7, parity: "even", stopBits: 2 }, "7E2", "7e2", "7-E-2"],
    ["serial.echo", true, true, "true", "TRUE"],
    ["listen.http", null, null, "off", "OFF", false],
    ["listen.host", "::1", "::1", " ::1"],
    ["failsafe.action", "estop", "estop", "EStop"],
    ["controller.alignment", 2, 2, "2"],
    ["bus.passthrough", [5, 6], [5, 6], ["5", 6, 5]],
    ["bus.unitZero", "default", "default", "Default"],
    ["bus.answerMs", null, null],
    ["listen.idleMs", null, null],
    ["controller.mixed", true, true, "true"],
    ["failsafe.onStart", true, true, "True"],
    ["wifi.password", null, ""],
    ["wifi.ssid", ' a"\\é ', ' a"\\é '],
  ]) {
    for (const spelling of spellings) t.deepEqual(valueOf(path, spelling), expected, `${path} ${spelling}`);
  }
});

for (const [path, min, max] of [
  ["listen.tcp", 1, 65535],
  ["listen.maxClients", 1, 64],
  ["listen.idleMs", 100, 86400000],
  ["bus.defaultUnit", 1, 247],
  ["bus.timeoutMs", 10, 60000],
  ["bus.guardMs", 0, 60000],
  ["bus.broadcastMs", 0, 60000],
  ["bus.maxWaitMs", 10, 3600000],
  ["bus.probeMs", 10, 3600000],
  ["bus.retries", 0, 10],
  ["controller.channels", 1, 3],
  ["failsafe.timeoutMs", 10, 3600000],
]) {
  test(`${path} runs from ${min} to ${max}`, (t) => {
    const [section, key] = path.split(".");
    for (const value of [min, max]) {
      const config = withKey(path, value);
      t.is(read({ ...config, bus: { ...config.bus, ownUnit: 9 } })[section][key], value);
    }
    for (const value of [min - 1, max + 1, min + 0.5, "", "1e2", true, [min]]) {
      t.regex(problems(t, withKey(path, value))[0], new RegExp(`^my.json: ${path} must be .* ${min} to ${max}\\b`));
    }
  });
}

test("absent keys do what programs written without them expect", (t) => {
  t.like(read({}), {
    bus: { unitZero: "broadcast" },
    listen: { idleMs: null },
    controller: { channels: 2, mixed: false },
    failsafe: { onStart: false },
  });
});

test("the defaults of guardMs and answerMs give way to a file's own timings", (t) => {
  for (const [bus, guardMs, answerMs] of [
    [{}, 150, 450],
    [{ probeMs: 500, maxWaitMs: 900 }, 150, 450],
    [{ timeoutMs: 250 }, 250, null],
    [{ timeoutMs: 2000 }, 250, null],
    [{ retries: 0 }, 250, null],
    [{ guardMs: 0 }, 0, null],
    [{ timeoutMs: 100, guardMs: 40 }, 40, null],
    [{ timeoutMs: 100, answerMs: 300 }, 250, 300],
    [{ answerMs: 900 }, 150, 900],
    [{ answerMs: null }, 150, null],
  ]) {
    t.like(read({ bus }).bus, { guardMs, answerMs }, JSON.stringify(bus));
  }
});

test("an SSID and a password are limited in bytes", (t) => {
  t.is(valueOf("wifi.ssid", "x".repeat(31)).length, 31);
  t.is(valueOf("wifi.password", "x".repeat(63)).length, 63);
  for (const ssid of ["é".repeat(16), "a\0b", "\ud800"]) t.regex(problems(t, { wifi: { ssid } })[0], /31 bytes/);
  t.regex(problems(t, { wifi: { password: "é".repeat(32) } })[0], /63 bytes/);
});

test.serial("the environment's password takes the place of the file's", (t) => {
  t.teardown(() => delete process.env[PASSWORD_VARIABLE]);
  process.env[PASSWORD_VARIABLE] = "";
  t.is(valueOf("wifi.password", "from the file"), "from the file");
  process.env[PASSWORD_VARIABLE] = " from outside ";
  t.is(valueOf("wifi.password", "from the file"), " from outside ");
  process.env[PASSWORD_VARIABLE] = "secret".repeat(11);
  const [problem] = problems(t, {});
  t.true(problem.includes(PASSWORD_VARIABLE));
  t.notRegex(problem, /secret/);
});

for (const [what, value, message] of [
  ["a mistyped key", { bus: { timeoutms: 1 } }, /"bus.timeoutms" is not a known key. Did you mean "timeoutMs"\?/],
  ["a mistyped section", { serail: {} }, /Did you mean "serial"\?/],
  ["a key like no other", { status: { colour: 1 } }, /The keys here are led\./],
  ["an inherited name", { bus: { constructor: 1 } }, /not a known key/],
  ["a key in the wrong section", { listen: { timeoutMs: 1 } }, /belongs in "bus" or "failsafe"/],
  ["a section inside another", { bus: { failsafe: {} } }, /belongs at the top level/],
  ["a section that is no object", { failsafe: "off" }, /failsafe must be an object.*action, timeoutMs/],
  ["a wrong choice", { failsafe: { action: "halt" } }, /"stop", "estop" or "off", not "halt"/],
  ["a host with a port", { listen: { host: "127.0.0.1:502" } }, /without a port/],
  ["a terminal's escape code", { wifi: { hostname: "\x1b[2J\x9b" } }, /not "\\u001b\[2J\\u\{9b\}"/],
  ["a newer version", { version: 2, future: {} }, /version 2 is newer.*Update/],
  ["a version that is none", { version: "one" }, /version must be 1/],
  ["a pin used twice", { status: { led: "D17" } }, /serial.tx and status.led are both D17/],
  ["a port used twice", { listen: { rtuOverTcp: 5020 } }, /listen.tcp and listen.rtuOverTcp are both 5020/],
  ["an answer time within the timeout", { bus: { answerMs: 250 } }, /answerMs must be longer than bus.timeoutMs/],
  ["mixing with one motor", { controller: { mixed: true, channels: 1 } }, /needs two motors/],
  ["an unknown use of unit 0", { bus: { unitZero: 1 } }, /"broadcast" or "default", not 1/],
  ["a target that is none", { target: "http://rover" }, /target must be where the commands find/],
  ["a target in a section", { listen: { target: "rover" } }, /belongs at the top level/],
  ["no Modbus port", { listen: { tcp: null } }, /both off/],
  ["the bridge as default unit", { bus: { ownUnit: 1 }, table: { read: ["FF"] } }, /ownUnit are both 1/],
  ["the bridge in passthrough", { bus: { passthrough: [247] } }, /passthrough has 247/],
  ["a wrong key, but not its default's clash", { serial: { tx: "D99", rx: 17 } }, /serial.tx must be a pin/],
  ["an unknown query", { table: { read: ["V:2", "FFF"] } }, /table.read\[1\]: There is no query.*"FF"/],
  ["a query in table.write", { table: { write: ["V:2"] } }, /table.write\[0\]: V is a query/],
  ["an entry that is no text", { table: { read: [8610] } }, /table.read\[0\]: An entry is text/],
  ["a clearing query", { table: { read: ["cr:1"] } }, /CR:1 clears/],
  ["an entry on the bridge", { table: { write: ["247/CG:1"] } }, /the bridge itself/],
  ["an entry on a passthrough unit", { bus: { passthrough: [5] }, table: { read: ["5/FF"] } }, /in bus.passthrough/],
  ["an entry on a passthrough default", { bus: { passthrough: [1] }, table: { read: ["FF"] } }, /bus.defaultUnit/],
  ["too many reads", { table: { read: Array(501).fill("FF") } }, /at most 500/],
  ["too many writes", { table: { write: Array(62).fill("EX") } }, /at most 61/],
]) {
  test(`${what} is one problem`, (t) => {
    const found = problems(t, value);
    t.is(found.length, 1);
    t.regex(found[0], message);
  });
}

test("the table is resolved with the profile, and may be full", (t) => {
  const addressIn = (profile) => read({ controller: { profile }, table: { read: ["di:1"] } }).table.read[0].address;
  t.is(addressIn("v2"), 0x28a1);
  t.not(addressIn("v1"), 0x28a1);
  const { table } = read({ table: { read: Array(500).fill("FF"), write: Array(61).fill("2/cg:1") } });
  t.is(table.read.length, 500);
  t.like(table.write[60], { unit: 2, address: 1, label: "2/CG:1" });
});

test("all problems come at once, up to a bound", (t) => {
  t.is(problems(t, { x: 1, bus: { retries: 11, ownUnit: 1 }, table: { read: ["?"] } }).length, 4);
  t.is(problems(t, { table: { read: Array(80).fill("?") } }).at(-1), "my.json: and 30 more problems.");
});

test("what is only unwise is allowed", (t) => {
  t.notThrows(() => read({ bus: { guardMs: 0, timeoutMs: 60000, passthrough: [1] }, failsafe: { timeoutMs: 10 } }));
});

test("a fixed address is refused with what to do instead", (t) => {
  t.throws(() => parseConfig({ wifi: { address: "192.0.2.7" } }, "board", "the test"), {
    message: /"wifi\.address".*cannot keep a fixed address.*reserve/,
  });
});

test("arming implies the stops at the start, and needs a fail-safe", (t) => {
  t.true(parseConfig({ failsafe: { arming: true } }, "host", "test").failsafe.onStart);
  t.throws(() => parseConfig({ failsafe: { arming: true, action: "off" } }, "host", "test"), {
    message: /failsafe.arming needs the fail-safe/,
  });
});

test("a limit that is left out keeps its default, and an unknown one is refused", (t) => {
  const limitsOf = (limits) => parseConfig({ controller: { limits } }, "host", "test").controller.limits;
  t.deepEqual(limitsOf({ cg: "1000" }), { CG: 1000, S: 65535 });
  for (const wrong of [{ P: 5 }, { CG: 0 }, { S: 1.5 }, 1000, [1000], null])
    t.throws(() => limitsOf(wrong), { message: /controller.limits must be an object such as/ });
});

test("the table's entries for a motor name a channel that there is", (t) => {
  const tableOf = (table) => parseConfig({ table, controller: { profile: "v2" } }, "host", "test").table;
  const { read, write } = tableOf({ read: ["state:1", "2/CAUSE:2"], write: ["MS:2", "2/sft:1", "MS"] });
  t.deepEqual(
    [...read, ...write].map(({ label }) => label),
    ["STATE:1", "2/CAUSE:2", "MS:2", "2/SFT:1", "MS"],
  );
  t.throws(() => tableOf({ read: ["STATE"] }), { message: /as in STATE:1/ });
  t.throws(() => tableOf({ write: ["MS:3"] }), { message: /MS:3 names motor 3, and controller.channels is 2/ });
  t.throws(() => tableOf({ write: ["STATE:1"] }), { message: /STATE can only be read/ });
  t.throws(() => tableOf({ read: ["MS:1"] }), { message: /MS is a command/ });
});

test("with arming, an entry for which 0 is a value cannot be a button, and its own address is named", (t) => {
  const parse = (write, arming) => parseConfig({ table: { write }, failsafe: { arming } }, "host", "test");
  t.notThrows(() => parse(["MG", "PR:1", "PRX:1", "EES", "H:1"], true));
  t.notThrows(() => parse(["C:1", "CB:1", "PX:1", "R"], false));
  for (const name of ["CB:1", "PX:1", "R"]) t.throws(() => parse([name], true), { message: /cannot be a button/ });
  t.throws(() => parse(["2/C:1"], true), { message: /own address, 97 on unit 2/ });
});
