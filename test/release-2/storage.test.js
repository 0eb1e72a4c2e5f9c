// storage.json is what release 2's flash stored for version-2.json, less listen.allow, which a board refuses.
// A comment stands in for each of its programs: the loader, the bundle, the updater and the page. Never edit it.
import test from "ava";
import { parse } from "jsonc-parser";
import { BoardConsole } from "../../src/provision/cable/console.ts";
import { examineByCable } from "../../src/provision/doctor/cable.ts";
import { encodeManifest, parseManifest } from "../../src/provision/storage/image.ts";
import { runFlash, savedStorage } from "../provision/flashing.js";
import { ScriptedBoard } from "../provision/scripted-board.js";
import { CG, MS, parseAscii, tcpFrame, write } from "../support/frames.js";
import { Board } from "../support/sandbox/board.js";
import { runUpdate, TARGET } from "../update/updating.js";
import { checkRequests, checkStatus, FILE, sent } from "./file.js";

const STORAGE = savedStorage(new URL("storage.json", import.meta.url));
const SECTIONS = parse(FILE.replace(/.*"allow".*/, ""));
const { tcp, http } = SECTIONS.listen;

/** Today's programs, with all else from release 2's Storage. */
function bootTheStorage() {
  const board = new Board(SECTIONS, { units: [3, 4] });
  const { bundle, updater, statusPage } = parseManifest(Buffer.from(board.storage.get("bridge.0"))).files;
  for (const name of board.storage.keys())
    if (![".boot0", bundle, updater, statusPage].includes(name)) board.storage.delete(name);
  for (const file of STORAGE) if (!/^(\.boot|bundle|updater|statusPage)/.test(file.name)) board.store(file);
  const manifest = parseManifest(Buffer.from(board.storage.get("bridge.0")));
  board.storage.set(
    "bridge.0",
    encodeManifest({ ...manifest, files: { ...manifest.files, bundle, updater, statusPage } }),
  );
  return board.boot().untilReady();
}

function clientOf(board) {
  const client = board.net.connect(tcp);
  return {
    ask: (message) => [...board.exchange(client, tcpFrame(1, message)).subarray(6)],
    takeWrites: () =>
      board.frames
        .splice(0)
        .map(({ text }) => parseAscii(text))
        .filter(([, code]) => code === 0x10),
    status() {
      const browser = board.advance(1000).net.connect(http);
      browser.send("GET /status.json HTTP/1.1\r\n\r\n");
      board.timeline.until("the response", () => browser.isClosed);
      return JSON.parse(browser.received.toString().split("\r\n\r\n")[1]);
    },
  };
}

const scriptedBoard = (t, options) =>
  ScriptedBoard.start(t, { files: new Map(STORAGE.map(({ name, content }) => [name, content])), ...options });

test("today's bundle serves its addresses and fills in its status", async (t) => {
  const board = bootTheStorage();
  const bridge = clientOf(board);
  await checkRequests(t, bridge);
  await checkStatus(t, bridge, "board");
  t.deepEqual([board.exceptions, board.resets], [[], []]);
});

test("its fail-safe stops a silent driver with MS alone, tells why, and takes the next setpoint", (t) => {
  const board = bootTheStorage();
  const { ask, takeWrites, status } = clientOf(board);
  const motion = sent(3, CG + 1, 500);
  ask(motion);
  takeWrites();
  board.advance(SECTIONS.failsafe.timeoutMs - 100);
  t.deepEqual(takeWrites(), []);
  board.advance(500);
  t.deepEqual(takeWrites(), [sent(3, MS, 1), sent(3, MS, 2)]);
  const events = status().events.filter(({ code, unit, atSeconds }) => code === 10 && unit === 3 && atSeconds >= 60);
  t.is(
    events.reduce((stops, { detail }) => stops | detail, 0),
    0b110,
  );
  t.deepEqual(ask(motion), write(3, CG + 1, 0).slice(0, 6));
});

test("its key still opens it for an update over the network", async (t) => {
  const { error, output } = await runUpdate(bootTheStorage(), SECTIONS, { target: { ...TARGET, port: tcp } });
  t.is(error, undefined);
  t.regex(output, /is kept/);
});

test("flash takes the same file, and leaves nothing of release 2", async (t) => {
  const board = await scriptedBoard(t, { blocks: 5060 });
  t.regex((await runFlash(board, { sections: SECTIONS, configOnly: true })).error.message, /another version/);
  t.is((await runFlash(board, { sections: SECTIONS })).error, undefined);
  t.deepEqual([...board.files.keys()].sort(), [".boot0", "bridge.1", ...Object.values(board.installed())].sort());
  t.like(board.settings().gateway, { defaultUnit: 3, mixed: true, stopsOnStart: true });
});

test("doctor finds the units, the byte order and the table in its settings", async (t) => {
  const running = bootTheStorage();
  const client = running.net.connect(tcp);
  const ask = (frame, onReply) => onReply(running.exchange(client, Buffer.from(frame, "latin1")).toString("latin1"));
  const board = await BoardConsole.open((await scriptedBoard(t, { ask })).port);
  t.teardown(() => board.close());
  const lines = [];
  for await (const { verdict, text } of examineByCable(board, { profile: "v2" })) lines.push(`${verdict} ${text}`);
  t.regex(
    lines.join("\n"),
    /ok unit 3 answers\nok battery 24\.6 V.*\nok unit 4: battery.*\n.*\nok at that rate the table's 3 values take about \d+ ms/,
  );
  t.notRegex(lines.join("\n"), /^(warn|FAIL)|NaN/m);
});
