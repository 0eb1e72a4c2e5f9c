import test from "ava";
import { parse } from "jsonc-parser";
import { parseConfig } from "../../src/config/load.ts";
import { COUNTER_NAMES } from "../../src/gateway/counters.ts";
import { judgeReceive, waitsForPoll } from "../../src/provision/doctor/receive.ts";
import { toBoardSettings } from "../../src/provision/storage/image.ts";
import { render } from "../../src/provision/init/init.ts";
import { asciiFrame, EX, MS, QUERY, VAR, valueReply } from "../support/frames.js";
import { Board, readyBoard } from "../support/sandbox/board.js";
import { drive, read } from "../support/sandbox/requests.js";

const FAST = { serial: { fastReceive: true } };
const RELEASE = { version: "2v29" };
const SEARCH_MS = 400;
const counterOf = (board, name) => board.report().counters[COUNTER_NAMES.indexOf(name)];

/** Reads variables, each with a value that no other read has. Gives the time that each took, or null for an exception. */
function readVariables(t, board, count) {
  const client = board.net.connect(502);
  const times = Array.from({ length: count }, (_, i) => {
    const [index, value, askedAt] = [1 + (i % 8), board.requests.length, board.timeline.now];
    board.controllers[0].write(VAR + index, value, askedAt);
    const reply = board.exchange(client, read(QUERY.VAR + index));
    if (reply[7] & 0x80) return null;
    t.is(reply.readInt32BE(9), value);
    return board.timeline.now - askedAt;
  });
  client.close();
  return times;
}

function provenBoard(t, sections = {}) {
  const board = readyBoard({ ...FAST, ...sections }, RELEASE).advance(SEARCH_MS);
  readVariables(t, board, 5);
  t.is(board.report().receive, "fast");
  return board;
}

test("it is trusted only after three replies, and from then on each comes at once, and once", (t) => {
  const board = readyBoard(FAST, RELEASE).advance(SEARCH_MS);
  readVariables(t, board, 3);
  t.is(board.report().receive, "unproven");
  readVariables(t, board, 2);
  t.is(board.report().receive, "fast");
  // Once round the buffer, and more in each of the firmware's polls than 2v29 passes on.
  t.true(readVariables(t, board, 70).every((ms) => ms !== null && ms < 20));
  // Faster than the firmware empties the buffer, so that some have to wait for room.
  t.false(readVariables(t, board, 300).includes(null));
  t.deepEqual([counterOf(board.advance(5000), "noise"), board.report().receive, board.resets], [0, "fast", []]);
});

test("init asks for it", (t) => {
  const { text } = render({ ssid: "workshop" });
  t.true(toBoardSettings(parseConfig(parse(text), "board", "the test")).fastReceive);
});

test("an idle board does not look", (t) => {
  const [fast, plain] = [provenBoard(t), readyBoard({}, RELEASE)].map(({ interpreter, timeline }) => {
    timeline.advance(1000);
    const before = interpreter.callbacks;
    timeline.advance(10000);
    return interpreter.callbacks - before;
  });
  t.true(fast <= plain + 1);
});

for (const [name, sections, options, state] of [
  ["without the key", {}, RELEASE, undefined],
  ["on a C3", FAST, { ...RELEASE, chip: "ESP32C3_IDF4" }, "unavailable"],
  ["on ESP-IDF 4", FAST, { ...RELEASE, chip: "ESP32_IDF4" }, "unavailable"],
  ["on a later build", FAST, { version: "later" }, "unavailable"],
]) {
  test(`${name}, no memory is searched and the firmware passes the replies on`, (t) => {
    const board = new Board(sections, options).boot(({ globals }) => (globals.E.memoryArea = () => t.fail()));
    t.false(readVariables(t, board.untilReady(), 6).includes(null));
    t.deepEqual([board.report().receive, board.exceptions], [state, []]);
  });
}

test("a driver whose buffer is not found, or does not hold the replies, is left to the firmware", (t) => {
  for (const [area, state] of [
    [() => "", "unavailable"],
    [(real, address, length) => (length === 1024 ? "x".repeat(length) : real(address, length)), "unproven"],
  ]) {
    const board = new Board(FAST, RELEASE).boot(({ globals: { E } }) => (E.memoryArea = area.bind(null, E.memoryArea)));
    t.false(readVariables(t, board.untilReady().advance(SEARCH_MS), 20).includes(null));
    t.deepEqual([board.report().receive, board.exceptions], [state, []]);
  }
});

test("what only looks like a buffer crashes nothing", (t) => {
  const board = new Board(FAST, RELEASE).boot();
  const { ram } = board.uart;
  for (const address of [0x3ffb0001, 0x3ffb1000, 0x3ffffff4]) ram.putWords(address, 1024, 2, 1024);
  ram.putWords(0x3ffb1000 + 44, 0x50000000, 0x50000400);
  readVariables(t, board.untilReady().advance(SEARCH_MS), 6);
  t.deepEqual([board.report().receive, board.resets], ["fast", []]);
});

test("when the driver moves to another buffer, stops still go, and the firmware's way comes back", (t) => {
  const board = provenBoard(t);
  drive(board);
  board.advance(200).uart.useRing(0x3fff0000);
  board.advance(1100);
  t.true(board.requests.some(({ address }) => address === MS));
  board.advance(10000);
  t.is(board.report().receive, "unproven");
  t.false(readVariables(t, board, 10).includes(null));
  t.false(board.requests.some(({ address }) => address === EX));
  t.deepEqual([board.report().leases, board.resets], [0, []]);
});

test("a backlog that the firmware delivers in slow pieces is not passed on again", (t) => {
  const board = provenBoard(t).advance(500);
  for (let piece = 0; piece < 4; piece++) board.advance(2000).interpreter.deliver(board.uart.serial, "old");
  t.deepEqual([board.report().receive, counterOf(board, "noise")], ["fast", 0]);
});

test("echoes, noise and floods that overrun the buffer lose frames and nothing else", (t) => {
  const board = provenBoard(t);
  const faults = [{ echo: true }, { noise: "V=1:2\r" }, { corrupt: true }, { delayMs: 300 }];
  for (const length of [600, 1023, 1024, 3000]) faults.push({ noise: ":01?".repeat(1000).slice(0, length) });
  board.faults = ({ sequence }) => (sequence % 5 ? undefined : faults[(sequence / 5) % faults.length]);
  const times = readVariables(t, board, 120);
  t.true(times.filter((ms) => ms !== null).length > 100);
  t.deepEqual([board.report().receive, board.exceptions, board.resets], ["fast", [], []]);
});

test("a frame that comes while no reply is due is not kept for the next request", (t) => {
  const board = provenBoard(t).advance(500);
  board.uart.receive(Buffer.from(asciiFrame(valueReply(1, -1))));
  readVariables(t, board.advance(110), 1);
  t.is(counterOf(board, "noise"), 1);
});

test("a halt has its stops acknowledged, and leaves no timer", (t) => {
  const board = provenBoard(t);
  drive(board);
  board.evaluate("roboteqBridge.halt()");
  t.is(board.advance(200).report().state, "halted");
  t.deepEqual([board.requests.at(-1).address, board.interpreter.timers.size], [MS, 0]);
});

test("doctor says which way is in use, and asks again only if its own reads may have been the proof", async (t) => {
  const judge = async (before, after) => {
    const findings = [];
    for await (const { verdict, text } of judgeReceive(before, async () => after)) findings.push(`${verdict}: ${text}`);
    return findings.join();
  };
  const [unproven, fast] = [readyBoard(FAST, RELEASE).report(), provenBoard(t).report()];
  t.regex(await judge(unproven, fast), /^ok: .* in use/);
  t.regex(await judge(fast), /^ok: .* in use/);
  t.regex(await judge(unproven), /^warn: .* not proved/);
  t.regex(await judge({ receive: "off" }), /^skip: .*serial\.fastReceive/);
  t.deepEqual([await judge({ receive: null }), await judge(undefined)], ["", ""]);
  t.deepEqual([fast, { receive: "unavailable" }, {}, null].map(waitsForPoll), [false, true, true, true]);
});
