import test from "ava";
import { parse } from "jsonc-parser";
import { toSettings } from "../../src/config/settings.ts";
import { COMPUTER_VALUE_MS, frameMsOf, judgeCycle } from "../../src/provision/cycle-time.ts";
import { MODES } from "../../src/provision/first-table.ts";
import { render } from "../../src/provision/init.ts";
import { read, tcpFrame, write } from "../support/frames.js";
import { readyBoard, WIFI } from "../support/sandbox/board.js";
import { configOf } from "./flashing.js";

const VALUE_MS = { board: 100, host: COMPUTER_VALUE_MS };
const setpoints = (count) => Array.from({ length: count }, (_, i) => `${1 + (i >> 1)}/CG:${1 + (i & 1)}`);

function judge(sections, platform = "board") {
  const settings = toSettings(configOf(sections), platform);
  return judgeCycle(settings, frameMsOf(settings, VALUE_MS[platform]));
}

test("a cycle that outlasts the lease is warned of, and the figure that is named would do", (t) => {
  const table = { write: setpoints(4) };
  const [warning] = judge({ table }).warnings;
  t.regex(warning, /is 1000, .* about 1020 ms \(400 to write and 620 for the timeout\).* Raise it to 1100\.$/);
  t.deepEqual(judge({ table, failsafe: { timeoutMs: 1100 } }).warnings, []);
  t.deepEqual(judge({ table }, "host").warnings, []);
  t.deepEqual(judge({ table, failsafe: { action: "off" } }).warnings, []);
});

test("the sweep counts only if a read waits for it, and the scan is then offered", (t) => {
  const table = { read: ["V:2", "A:1", "FF"], write: setpoints(2) };
  t.regex(judge({ table }).warnings[0], /200 to write, 300 to read.* 1200, or set table\.maxAgeMs to 600\.$/);
  t.deepEqual(judge({ table: { ...table, maxAgeMs: 600 } }).warnings, []);
  t.is(judge({ table: { ...table, maxAgeMs: 300 } }).warnings.length, 2);
});

test("STATE, CAUSE, stops and buttons cost no frame", (t) => {
  const table = { read: ["STATE:1", "CAUSE:1"], write: ["MS:1", "MS", "EX", "MG", "PR:1"] };
  t.is(judge({ table, failsafe: { arming: true } }), undefined);
  t.is(judge({ table }).text, "the table's value takes about 100 ms to write");
});

test("a slow line and bus.pauseMs count", (t) => {
  const table = { write: setpoints(4) };
  for (const sections of [{ serial: { baud: 2400 } }, { bus: { pauseMs: 150 } }]) {
    t.regex(judge({ table, ...sections }, "host").warnings[0], /Raise it to/);
  }
});

test("every file that init writes fits its platform", (t) => {
  for (const [platform, serial] of Object.entries({ board: undefined, host: "/dev/ttyUSB0" })) {
    for (const mode of Object.keys(MODES)) {
      for (const [channels, baud] of [1, 2, 3].flatMap((n) =>
        [115200, 9600, 1200].map((rate) => [`${n}`, `${rate}`]),
      )) {
        const sections = parse(render({ serial, mode, channels, baud }).text);
        t.deepEqual(judge(sections, platform).warnings, [], `${platform} ${mode} ${channels} ${baud}`);
        if (baud === "115200") t.is(sections.failsafe.timeoutMs, 1000);
      }
    }
  }
});

test("on the slowest board, init's file keeps a PLC's motors going whichever frame is lost", (t) => {
  const board = readyBoard({ ...parse(render({ mode: "speed" }).text), wifi: WIFI }, { version: "2v29" }).advance(2000);
  const plc = board.net.connect(502);
  const cycle = (setpoint) => {
    board.exchange(plc, tcpFrame(1, write(247, 1000, setpoint, setpoint, 0, 0, 0, 0)));
    const reply = board.exchange(plc, tcpFrame(2, read(247, 0, 16)));
    return [4, 5].map((place) => reply.readInt32BE(9 + 4 * place));
  };
  for (let i = 0; i < 3; i++) cycle(0);
  // No cycle has as many frames as this prime, so each is lost in its turn.
  board.faults = ({ sequence }) => ({ loseReply: sequence % 17 === 0 });
  const states = Array.from({ length: 60 }, () => cycle(300));
  t.deepEqual(states.at(-1), [4, 4]);
  t.deepEqual(
    states.flat().filter((state) => state !== 4 && state !== 0),
    [],
  );
});
