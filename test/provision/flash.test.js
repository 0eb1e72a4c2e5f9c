import { once } from "node:events";
import net from "node:net";
import test from "ava";
import { estimateBlocks } from "../../src/provision/fit/capacity.ts";
import { freePort, until } from "../support/processes.js";
import { AWKWARD_TEXTS, configOf, PASSWORD, program, runFlash } from "./flashing.js";
import { served } from "../support/served.js";
import { ScriptedBoard } from "./scripted-board.js";

async function flashed(t, options) {
  const board = await ScriptedBoard.start(t, options);
  t.is((await runFlash(board)).error, undefined);
  board.events.length = 0;
  return board;
}

const isData = (line) => line.includes("atob(");

test("a fresh board gets Bluetooth off, the files, the manifest last, a restart, and its address printed", async (t) => {
  const board = await ScriptedBoard.start(t);
  const { error, output, progress } = await runFlash(board);
  t.is(error, undefined);
  t.deepEqual(board.events.slice(0, 2), ["enableBLE(false)", "boot"]);
  t.deepEqual(board.events.slice(-2), ["write bridge.0", "boot"]);
  t.deepEqual(board.files.get(board.installed().bundle), program("first").bundle);
  t.regex(output, /ESP32, Espruino 2v29\.277/);
  t.regex(output, /tcp:\/\/192\.0\.2\.7:502/);
  t.notRegex(output, /10 requests|\.local/);
  t.regex(output, /Warning: serial\.tx.*D17.*D33 would do/);
  t.is(progress.at(-1), 1);
  t.true(progress.length > 10 && progress.every((share, i) => i === 0 || share > progress[i - 1]));
  t.false(board.typed.includes("\x03"), "Ctrl-C would stop a running bridge's timers");
});

test("the address is given as a target, in whichever framing the bridge serves", async (t) => {
  const targets = [];
  for (const listen of [{}, { tcp: null, rtuOverTcp: 503 }]) {
    await runFlash(await ScriptedBoard.start(t), { sections: { listen }, onAddress: (at) => targets.push(at) });
  }
  t.deepEqual(targets, ["tcp://192.0.2.7:502", "rtu+tcp://192.0.2.7:503"]);
});

test("2v29's two limits are explained", async (t) => {
  const { error, output } = await runFlash(await ScriptedBoard.start(t, { version: "2v29" }));
  t.is(error, undefined);
  t.regex(output, /10 requests a second.*64 bytes/);
});

test("it says how long the table takes on this build, and warns of what that does not fit", async (t) => {
  const read = Array.from({ length: 12 }, (_, i) => `VAR:${i + 1}`);
  const outputOf = async (version, maxAgeMs, action = "stop") => {
    const sections = { table: { read, maxAgeMs }, failsafe: { action } };
    const { output } = await runFlash(await ScriptedBoard.start(t, { version }), { sections });
    return output
      .split("\n")
      .filter((line) => line.includes("table"))
      .join("\n");
  };
  t.is(await outputOf("2v29.277", 600), "On this Espruino the table's 12 values take about 300 ms to read.");
  t.regex(
    await outputOf("2v29", null),
    /1200 ms.*\nWarning: failsafe.timeoutMs is 1000.*Raise it to 1900, or set table.maxAgeMs to 2400[^\n]*$/,
  );
  t.regex(await outputOf("2v29", 2000, "off"), /1200 ms.*\nWarning: table.maxAgeMs is 2000.*Raise it to 2400[^\n]*$/);
  t.regex(await outputOf("2v29", 2400), /1200 ms.*\nWarning: failsafe.timeoutMs.*its first read[^\n]*$/);
});

test("a running bridge is halted before any write, and its files are gone afterwards", async (t) => {
  const board = await flashed(t);
  const before = board.installed();
  board.files.set("notes.txt", Buffer.from("the owner's"));
  t.is((await runFlash(board, { program: program("second") })).error, undefined);
  const firstWrite = board.events.findIndex((event) => event.startsWith("write"));
  t.deepEqual(board.events.slice(0, firstWrite), ["halt", "enableBLE(false)", "boot", "halt"]);
  t.deepEqual(board.files.get(board.installed().bundle), program("second").bundle);
  t.false(board.files.has(before.bundle));
  t.true(board.files.has("notes.txt"));
});

test("another program's boot files are removed, and named", async (t) => {
  const board = await ScriptedBoard.start(t);
  const others = [".bootcde", ".boot1", ".boot3", ".wificfg"];
  for (const name of others) board.files.set(name, Buffer.from("x"));
  const { output } = await runFlash(board);
  for (const name of others) t.true(output.includes(name) && !board.files.has(name), name);
});

test("--config-only keeps the program and the radio's switch", async (t) => {
  const board = await flashed(t);
  const { bundle } = board.installed();
  const job = { configOnly: true, sections: { serial: { baud: 9600 } } };
  t.is((await runFlash(board, job)).error, undefined);
  t.is(board.settings().gateway.baud, 9600);
  t.is(board.installed().bundle, bundle);
  t.notRegex(board.events.join(), /enableBLE|bundle|\.boot/);
});

test("--config-only refuses a program other than this one, which could ignore a setting", async (t) => {
  const board = await flashed(t);
  const { error } = await runFlash(board, { configOnly: true, program: program("second") });
  t.regex(error.message, /another version.*without --config-only/);
  t.deepEqual(board.events, []);
});

for (const text of AWKWARD_TEXTS) {
  test(`${JSON.stringify(text)} arrives as data`, async (t) => {
    const board = await ScriptedBoard.start(t);
    t.is((await runFlash(board, { sections: { wifi: { ssid: text, password: text + text } } })).error, undefined);
    t.is(Buffer.from(board.settings().ssid, "base64").toString(), text);
    t.is(Buffer.from(board.settings().password, "base64").toString(), text + text);
  });
}

const REFUSALS = {
  "a pin that the chip lacks": [
    { board: "ESP32C3_IDF4" },
    {},
    /bridge\.json: serial\.tx.*ESP32-C3.*flash.*D4 would do/,
  ],
  "a WROVER's PSRAM pins": [{ blocks: 16383 }, {}, /serial\.tx.*PSRAM.*D33/],
  "the default pins on a PICO-D4": [{ chipPackage: 5 }, {}, /serial\.tx.*inside this PICO-D4.*D33/],
  "a pin that 2v29 cannot drive on an S3": [
    { board: "ESP32S3_IDF4", version: "2v29" },
    { sections: { serial: { de: 42 } } },
    /serial\.de.*D42.*end at D39/,
  ],
  "too many sockets": [{}, { sections: { listen: { maxClients: 6 } } }, /11 sockets.*maxClients to 5/],
  "too little RAM": [{ blocks: 100 }, { sections: { bus: { passthrough: [9] } } }, /blocks of RAM/],
  "too little Storage": [{ storageBytes: 3000 }, {}, /needs \d+ bytes.*3000 are free/],
  "no network": [{}, { sections: { wifi: {} } }, /wifi\.ssid is not set/],
  "another kind of board": [{ board: "PICO_R1_3" }, {}, /PICO_R1_3.*needs an ESP32/],
  "--config-only without a bridge": [{ blocks: 5060 }, { configOnly: true }, /without --config-only/],
};
for (const [name, [options, job, message]] of Object.entries(REFUSALS)) {
  test(`refused with the board untouched: ${name}`, async (t) => {
    const board = await ScriptedBoard.start(t, options);
    const { error } = await runFlash(board, job);
    t.regex(error.message, message);
    t.is(error.name, "UserError");
    t.deepEqual(board.events, []);
  });
}

test("RAM that Bluetooth turns out not to free is refused before the upload", async (t) => {
  const blocks = estimateBlocks(configOf());
  const board = await ScriptedBoard.start(t, { blocks, blocksWithoutBluetooth: blocks });
  t.regex((await runFlash(board)).error.message, new RegExp(`the board has ${blocks}`));
  t.is(board.files.size, 0);
});

test("without Espruino it says how to install it", async (t) => {
  const board = await ScriptedBoard.start(t, { tamper: () => undefined });
  const { error } = await runFlash(board);
  t.regex(error.message, /ESP32-C3: +roboteq-bridge install --port \S+ https:\S+_esp32c3\//);
  t.is(error.exitCode, 3);
  t.notRegex(board.typed, /[!%^_]/, "these begin or separate a Roboteq's commands");
});

test("nothing listening is an error", async (t) => {
  const { error } = await runFlash({ port: `tcp://127.0.0.1:${await freePort()}` });
  t.regex(error.message, /ECONNREFUSED/);
  t.is(error.exitCode, 3);
});

const ACCIDENTS = {
  "a changed character": (line) => line.replace(/(atob\("..)(.)/, (_, start, old) => start + (old === "A" ? "B" : "A")),
  "a lost line": () => undefined,
  "a lost quote, which makes the board echo the line": (line) => line.replace('atob("', "atob("),
};
for (const [name, spoil] of Object.entries(ACCIDENTS)) {
  test(`the upload recovers from ${name}`, async (t) => {
    let dataLines = 0;
    const tamper = (line) => (isData(line) && ++dataLines === 11 ? spoil(line) : line);
    const board = await ScriptedBoard.start(t, { tamper });
    t.is((await runFlash(board)).error, undefined);
    t.deepEqual(board.files.get(board.installed().bundle), program("first").bundle);
  });
}

test("a half-typed line, an echo, log lines and a port that drops at each restart do no harm", async (t) => {
  const tamper = (line) => (board.print("roboteq-bridge: #1 {"), line.replace("\x10", ""));
  const board = await ScriptedBoard.start(t, { line: 'if({a:"', dropsAtBoot: true, tamper });
  t.is((await runFlash(board)).error, undefined);
  t.truthy(board.installed());
});

test("flash memory that reads back wrong fails, and the previous bridge stays", async (t) => {
  const board = await flashed(t);
  const before = board.installed();
  board.onWrite = (_name, written) => (written[0] ^= 1);
  const { error } = await runFlash(board, { program: program("second") });
  t.regex(error.message, /wrong checksum[^]*Run flash again/);
  t.deepEqual(board.installed(), before);
});

test("an error that quotes the settings does not give the password away", async (t) => {
  const board = await flashed(t);
  board.onWrite = (name, written) => {
    if (name.startsWith("settings")) throw new Error(`Bad data ${/"password":"[^"]*"/.exec(written)}`);
  };
  const { error, output } = await runFlash(board, { configOnly: true, sections: { serial: { baud: 9600 } } });
  t.truthy(error);
  for (const secret of [PASSWORD, btoa(PASSWORD)]) t.false(output.includes(secret));
});

test("a board that is left halted restarts by itself", async (t) => {
  const board = await flashed(t);
  board.tamper = (line) => (isData(line) ? void board.socket.destroy() : line);
  const { error } = await runFlash(board, { configOnly: true, sections: { serial: { baud: 9600 } } });
  t.regex(error.message, /was lost/);
  t.deepEqual(board.events, ["halt"]);
  board.skippedSeconds = 31;
  await until("the restart", () => board.events.includes("boot"));
  t.is(board.settings().gateway.baud, 115200);
});

const OUTCOMES = [
  [{ state: "joining", wifiFailure: "NO_AP_FOUND" }, /not joined[^]*2\.4 GHz.*NO_AP_FOUND/],
  [{ state: "joining", wifiFailure: "4WAY_HANDSHAKE_TIMEOUT" }, /password is probably wrong/],
  [{ state: "joining" }, /DHCP/],
  [{ state: "fault", fault: "out of memory" }, /did not start: out of memory/],
];
for (const [report, message] of OUTCOMES) {
  test(`after the restart, ${JSON.stringify(report)} is a failure with a reason`, async (t) => {
    const { error } = await runFlash(await ScriptedBoard.start(t, { report }), { joinLimitMs: 300 });
    t.regex(error.message, message);
  });
}

test("over a board's Telnet, which the bridge closes, the Modbus port shows that it runs", async (t) => {
  const tcp = await freePort();
  const job = { sections: { listen: { tcp } }, joinLimitMs: 500 };
  const board = await ScriptedBoard.start(t, { console: "Telnet" });
  const stranger = net.createServer((socket) => socket.destroy()).listen(tcp, "127.0.0.1");
  await once(stranger, "listening");
  t.regex((await runFlash(board, job)).error.message, /installed, but does not answer/);
  await once(stranger.close(), "close");
  await served(t, job.sections);
  t.regex((await runFlash(board, job)).output, new RegExp(`tcp://127.0.0.1:${tcp}`));
});
