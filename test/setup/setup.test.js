import test from "ava";
import { bench } from "./bench.js";

const FINISH = ["%EESAV", "%RESET 321654987"];
const labels = (entries) => entries.map(({ label }) => label).join(" ");

test("a new controller gets only what differs, is saved and read back, and the file follows it", async (t) => {
  const it = bench(t, { controller: { alignment: 2, mixed: true }, answers: { unit: "7", baud: "57600" } });
  const before = it.text();
  await it.run();
  t.deepEqual(it.changes(), ["# C", "^DMOD 4", "^RS485 1", "^MNOD 7", "^RSBR 1", ...FINISH]);
  t.like(it.modbus, { unit: 7, alignment: 2 });
  t.like(it.config().controller, { mode: "speed", mixed: true, profile: "v2", alignment: 2, channels: 2 });
  const others = (text) => text.replace(/"(mode|mixed|profile|alignment)": .*/g, "");
  t.is(others(it.text()), others(before));
  t.regex(it.said.at(-1), /has restarted, and agrees with/);

  it.sent.length = 0;
  await it.run({ check: true });
  t.deepEqual([it.changes(), it.questions.length], [[], 1]);
  // What is in its memory may never have been saved.
  await it.run();
  t.deepEqual(it.changes(), ["# C", ...FINISH]);
});

test("--check, and the answer no, change nothing and fail", async (t) => {
  const it = bench(t);
  const before = it.text();
  await t.throwsAsync(it.run({ check: true }), { message: /differ in: Modbus mode \(DMOD\), RS485.*Operating modes/ });
  await t.throwsAsync(it.run({ agrees: false }), { message: "Nothing was changed." });
  t.deepEqual([it.changes(), it.text()], [[], before]);
});

test("echo, no echo, a sign before the echo's CR, telemetry, and a port that outlasts the reset all work", async (t) => {
  for (const [options, onReply] of [
    [{ settings: { ECHOF: "1" } }],
    [{}, (text) => text.replace(/\r([+-])\r/, "$1\r")],
    [{ settings: { TELS: "?V:# 100" } }, (text) => text.replace("\r", "\rV=135:246:4730\r")],
    [{ isUsb: false }],
  ]) {
    const it = bench(t, options);
    if (onReply) it.onReply = onReply;
    await it.run();
    t.like(it.modbus, { unit: 1 });
    t.is(it.verdicts("warn").includes("Telemetry (TELS)"), Boolean(options.settings?.TELS));
  }
});

test("a lost line is sent again", async (t) => {
  const it = bench(t);
  let lost = 0;
  it.onSend = (text) => (/MMOD|\^DMOD/.test(text) && lost++ % 2 === 0 ? "" : text);
  await it.run();
  t.truthy(it.modbus);
});

test("a setting that is refused, or only said to be taken, undoes the others and saves nothing", async (t) => {
  for (const stand of ["^MNOD 999\r", "^BRUN 0\r"]) {
    const it = bench(t, { answers: { unit: "7" } });
    const [memory, text] = [structuredClone(it.far.memory), it.text()];
    it.onSend = (line) => (line.startsWith("^MNOD") ? stand : line);
    await t.throwsAsync(it.run(), { message: /refused \^MNOD 7, so nothing was saved. Its other settings are as/ });
    t.deepEqual([it.far.memory, it.far.saved, it.text()], [memory, memory, text]);
  }
});

test("a cable that is pulled at any line leaves all of the settings saved or none, and is never a success", async (t) => {
  const whole = bench(t);
  await whole.run();
  for (let nth = 1; nth <= whole.sent.length; nth++) {
    const it = bench(t, { config: {} });
    const [factory, text] = [it.far.saved, it.text()];
    it.onSend = (line) => {
      if (it.sent.length >= nth) it.pull();
      return line;
    };
    const { message, exitCode } = await t.throwsAsync(it.run(), { name: "UserError" }, `line ${nth}`);
    const isSaved = it.far.saved !== factory;
    t.deepEqual([it.far.saved, it.text(), exitCode], [isSaved ? whole.far.saved : factory, text, 3]);
    t.notRegex(message, isSaved ? /Nothing was saved/ : /settings are saved/);
  }
});

test("a controller that does not restart, or forgets what it saved, is no success", async (t) => {
  const deaf = bench(t);
  let toLose = 0;
  deaf.onSend = (line) => (line.startsWith("%RESET") ? ((toLose = 1), "") : toLose-- > 0 ? "" : line);
  await t.throwsAsync(deaf.run(), { message: /was not seen to restart/ });
  const forgetful = bench(t);
  forgetful.onSend = (line) => (line.startsWith("%EESAV") ? "^BRUN 0\r" : line);
  await t.throwsAsync(forgetful.run(), { message: /differ in: Modbus mode/ });
});

test("a port with no console is named", async (t) => {
  const it = bench(t);
  it.onSend = () => "";
  await t.throwsAsync(it.run(), { message: /^No controller's console answers on usb.*RS485 adapter/ });
});

test("a watchdog that is off and a default command are set, unless they are accepted or would start a move", async (t) => {
  const settings = { DMOD: "4", RS485: "1", RWD: "0", DFC: "0:300", ISM: "1" };
  for (const [operatingMode, accept, writes] of [
    ["speed", [], ["^DFC 2 0", "^RWD 1000", "^ISM 0"]],
    ["speed", ["DFC"], ["^ISM 0"]],
    ["speed", ["RWD", "DFC"], ["^ISM 0"]],
    ["position tracking", [], ["^ISM 0"]],
  ]) {
    const it = bench(t, { controller: { operatingMode }, settings });
    await it.run({ accept });
    t.deepEqual(it.changes(), ["# C", ...writes, ...FINISH]);
    t.is(/may travel/.test(it.questions[0]), operatingMode !== "speed");
  }
});

test("an input or a script that outranks the bridge is left to a person, and fails until it is accepted", async (t) => {
  const it = bench(t, { settings: { CPRI: "1:0:3", BRUN: "1" } });
  await t.throwsAsync(it.run(), { message: /differ in: Who commands \(CPRI\), Script at start \(BRUN\)\.$/ });
  t.deepEqual([it.changes().filter((line) => /CPRI|BRUN|MMOD/.test(line)), it.modbus.unit], [[], 1]);
  t.regex(it.questions[0], /script will start, and may move.*input that is connected may move/s);
  await it.run({ check: true, accept: ["CPRI", "BRUN"] });
});

test("firmware gives the profile and its known faults, and one without Modbus ASCII is left alone", async (t) => {
  for (const [version, verdict, profile, needed] of [
    ["1.8d", "FAIL", "v1", /2.0 or later/],
    ["2.0", "warn", "v1", /MS, EX and MG/],
    ["3.0", "warn", "v2", /ASCII on RS485/],
    ["3.0e", "ok", "v2", /^$/],
  ]) {
    const it = bench(t);
    it.onReply = (text) => text.replace("v2.1", `v${version}`);
    await it.run().catch(() => {});
    t.like([it.rows[1], it.config().controller], [{ verdict }, { profile }]);
    t.regex(it.rows[1].needed ?? "", needed);
    t.is(it.changes().length === 0, verdict === "FAIL");
  }
});

test("a setting that cannot be read is no match", async (t) => {
  const it = bench(t);
  it.onReply = (text) => text.replace(/MMOD=.*/, "MMOD=9:x").replace(/MNOD=.*/, "-");
  await t.throwsAsync(it.run({ check: true }));
  t.deepEqual(it.verdicts("FAIL"), ["Unit (MNOD)", "Operating modes (MMOD)"]);
});

test("a setting that older firmware may lack is not shown as seen", async (t) => {
  const it = bench(t);
  it.onReply = (text) => text.replace(/(BRUN|MXMD|MDAL|DFC)=.*/, "-");
  await it.run();
  t.is(it.rows.filter(({ found, verdict }) => /assumed/.test(found) && verdict === "warn").length, 4);
});

test("init's table follows the motors, and a user's own that would no longer fit is left to them", async (t) => {
  const controller = { channels: 1, operatingMode: "count position" };
  const fresh = bench(t, { controller });
  await fresh.run();
  t.is(labels(fresh.config().table.write), "P:1 MS:1 EX MG");
  const own = bench(t, { controller, config: { table: { read: ["STATE:2"] } } });
  const text = own.text();
  await t.throwsAsync(own.run(), { message: /The file's table/ });
  t.is(own.text(), text);
});

test("a second controller on the line is made to fit the file, which stays as it is", async (t) => {
  const config = { controller: { profile: "v2", alignment: 1, mode: "speed" } };
  const second = bench(t, { config });
  await second.run({ unit: 2 });
  t.deepEqual([second.modbus.unit, second.modbus.alignment, second.text()], [2, 1, JSON.stringify(config)]);
  const axis = bench(t, { config, controller: { operatingMode: "count position" } });
  await t.throwsAsync(axis.run({ unit: 2 }), { message: /differ in: Operating modes/ });
});

test("a file that asks for what no controller can do fails, and nothing is written", async (t) => {
  const it = bench(t, { config: { serial: { baud: 230400 }, bus: { defaultUnit: 200 } } });
  await t.throwsAsync(it.run(), { message: /differ in: .*Unit \(MNOD\), Speed \(RSBR\)/ });
  t.deepEqual(it.changes(), []);
});
