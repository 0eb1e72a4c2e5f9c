import { once } from "node:events";
import { join } from "node:path";
import test from "ava";
import { SerialPort } from "serialport";
import { BootRom } from "../../src/provision/install/boot-rom.ts";
import { findFirmware } from "../../src/provision/install/firmware.ts";
import { writeFirmware } from "../../src/provision/install/install.ts";
import { runFlash } from "../provision/flashing.js";
import { ScriptedBoard } from "../provision/scripted-board.js";
import { ptyPair, runCli, writeConfig } from "../support/processes.js";
import { hash, release, writeFiles } from "./releases.js";
import { ScriptedRom } from "./scripted-rom.js";

async function installOn(rom, files, { isAgreed = true, wire = rom.wire() } = {}) {
  const [lines, progress] = [[], []];
  const job = {
    source: "release.zip",
    port: "COM3",
    say: (line) => lines.push(line),
    confirm: async (question) => lines.push(question) && isAgreed,
    onProgress: (sent, total) => progress.push(sent / total),
  };
  const builds = findFirmware(job.source, new Map(Object.entries(files)));
  const error = await writeFirmware(job, new BootRom(job.port, wire), builds).catch((thrown) => thrown);
  return { error, progress, output: lines.join("\n") };
}

test("a port that cannot set DTR and RTS is named, and serves a board that is in download mode", async (t) => {
  const rom = new ScriptedRom({ chip: "esp32", isDownloading: true });
  const wire = rom.wire();
  wire.control.setSignals = () => Promise.reject(new Error("Error: Operation not supported, cannot set"));
  const { error, output } = await installOn(rom, release("esp32"), { wire });
  t.is(error, undefined);
  t.regex(output, /Warning: DTR and RTS cannot be set on COM3 \(Operation not supported\)/);
});

const holds = (rom, address, data) => rom.flash.subarray(address, address + data.length).equals(data);

for (const [chip, name, bootloaderAt] of [
  ["esp32", "ESP32", 0x1000],
  ["esp32c3", "ESP32-C3", 0],
  ["esp32s3", "ESP32-S3", 0],
]) {
  test(`an ${name} is reset, erased, given its own build of several, and started`, async (t) => {
    const rom = new ScriptedRom({ chip, isDownloading: false });
    const all = [
      release("esp32", "espruino_2v29_esp32_cyd"),
      ...["esp32", "esp32c3", "esp32s3"].map((c) => release(c)),
    ];
    const { error, output, progress } = await installOn(rom, Object.assign({}, ...all));
    t.is(error, undefined);
    t.regex(output, new RegExp(`${name} with 4 MB of flash.\nErase everything .* espruino_2v29_${chip}\\?`));
    const writes = [0x10000, 0x8000, bootloaderAt].map((address) => `write 0x${address.toString(16)}`);
    t.deepEqual(rom.events, ["reset into download mode", "erase", ...writes, "reset"]);
    const [bootloader, partitions, program] = Object.values(release(chip));
    t.true(holds(rom, 0x8000, partitions) && holds(rom, 0x10000, program));
    t.is(rom.flash[0x320000], 0xff);
    t.deepEqual(progress, progress.toSorted());
    t.is(progress.at(-1), 1);

    const body = Buffer.from(bootloader.subarray(0, -32)).fill(0x2f, 3, 4);
    t.true(holds(rom, bootloaderAt, Buffer.concat([body, hash("sha256", body)])), "its header and digest say 4 MB");
  });
}

for (const [what, script, options, message] of [
  [
    "another chip's build",
    { chip: "esp32c3" },
    {},
    /an ESP32-C3\. release.zip is for the ESP32\. Install \S+esp32c3\//,
  ],
  ["a chip that the bridge does not run on", { chip: "esp32s2" }, {}, /an ESP32-S2\. The bridge needs/],
  ["too small a flash", { megabytes: 2 }, {}, /needs 4 MB/],
  ["a flash that does not answer", { flashId: 0xffffff }, {}, /flash memory does not answer/],
  ["the answer no", {}, { isAgreed: false }, /Nothing was changed/],
]) {
  test(`${what} leaves the board as it was, and running`, async (t) => {
    const rom = new ScriptedRom(script);
    t.regex((await installOn(rom, release("esp32"), options)).error.message, message);
    t.deepEqual(rom.events, ["reset into download mode", "reset"]);
  });
}

test("a byte that the flash does not keep is found", async (t) => {
  const rom = new ScriptedRom({ onBlock: ({ flash }) => (flash[0x10100] ^= 1) });
  t.regex((await installOn(rom, release("esp32"))).error.message, /0x10000 failed \(MD5.*\n.*Run the same command/);
});

test("a pulled cable leaves no bootloader, and a second run mends that", async (t) => {
  const rom = new ScriptedRom({ onBlock: ({ unplug }) => unplug() });
  const { error } = await installOn(rom, release("esp32"), {});
  t.regex(error.message, /connection to COM3 was lost/);
  t.is(error.exitCode, 3);
  t.is(rom.flash[0x1000], 0xff);
  rom.onBlock = undefined;
  t.is((await installOn(rom, release("esp32"))).error, undefined);
  t.true(holds(rom, 0x10000, Object.values(release("esp32"))[2]));
});

test("a board that stays out of download mode is explained", async (t) => {
  const rom = Object.assign(new ScriptedRom(), { receive: () => {} });
  t.regex((await installOn(rom, release("esp32"))).error.message, /No ESP32 in download mode .* Hold the board's BOOT/);
});

/** A board whose ROM gives way to Espruino once the bootloader is written. */
async function bareBoard(t) {
  const board = await ScriptedBoard.start(t);
  const rom = new ScriptedRom({ onVerified: (address) => address === 0x1000 && delete board.receive });
  rom.output = (bytes) => board.socket.write(bytes);
  board.receive = (text) => rom.receive(Buffer.from(text, "latin1"));
  return board;
}

test("flash --firmware takes a bare board to a bridge", async (t) => {
  const board = await bareBoard(t);
  const config = writeConfig(t, { wifi: { ssid: "Workshop" } });
  const args = ["flash", "--port", board.port, "-c", config, "--firmware", writeFiles(t, release("esp32"))];
  t.like(await runCli(args), {
    code: 2,
    stderr: "This erases the whole board, and there is no terminal to ask on. Add --yes.\n",
  });
  const { code, stdout } = await runCli([...args, "--yes"]);
  t.is(code, 0);
  t.regex(stdout, /100%\n.*\nInstalled: ESP32, Espruino 2v29\.277\.\n[^]*The bridge is at 192\.0\.2\.7/);
  t.truthy(board.installed());
});

test("install works through a serial device that has no DTR or RTS", async (t) => {
  const { near, far } = await ptyPair(t);
  const port = new SerialPort({ path: far, baudRate: 115200 }).on("error", () => {});
  await once(port, "open");
  t.teardown(() => port.isOpen && port.close());
  const board = await bareBoard(t);
  board.socket = { write: (data, encoding) => port.write(data, encoding), destroy: () => {} };
  port.on("data", (bytes) => board.receive(bytes.toString("latin1")));
  const folder = join(writeFiles(t, release("esp32")), "espruino_2v29_esp32");
  const { code, stdout } = await runCli(["install", folder, "--port", near, "--yes"]);
  t.is(code, 0);
  t.regex(stdout, /Installed: ESP32.*\nNext: roboteq-bridge flash\n$/);
});

test("flash names the download for the chip of a bare board", async (t) => {
  const board = await ScriptedBoard.start(t);
  board.receive = () => board.print("ESP-ROM:esp32s3-20210327\r\ninvalid header: 0xffffffff");
  const { message } = (await runFlash(board)).error;
  t.regex(message, /The chip is an ESP32-S3\..*\n {2}roboteq-bridge install --port \S+ https:\S+_2v29_esp32s3\/\n/);
  t.notRegex(message, /esp32c3/);
});
