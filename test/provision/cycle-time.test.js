import test from "ava";
import { parse } from "jsonc-parser";
import { toSettings } from "../../src/config/settings.ts";
import { FAILSAFE_STOPS } from "../../src/gateway/counters.ts";
import { COMPUTER_VALUE_MS, frameMsOf, judgeCycle } from "../../src/provision/fit/cycle-time.ts";
import { MODES } from "../../src/provision/init/first-table.ts";
import { render } from "../../src/provision/init/init.ts";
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
  t.regex(warning, /is 1000, .* about 1050 ms \(400 to write, 650 for the loss\).* Raise it to 1100\.$/);
  t.deepEqual(judge({ table, failsafe: { timeoutMs: 1100 } }).warnings, []);
  t.deepEqual(judge({ table }, "host").warnings, []);
  t.deepEqual(judge({ table, failsafe: { action: "off" } }).warnings, []);
});

test("the sweep counts only if a read waits for it, and the scan is then offered", (t) => {
  const table = { read: ["V:2", "A:1", "FF"], write: setpoints(2) };
  t.regex(judge({ table }).warnings[0], /200 to write, 300 to read.* 1300, or set table\.maxAgeMs to 600\.$/);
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

/** Every STATE that a PLC reads on the slowest board, while it drives and never pauses, and every 23rd reply is lost. */
function statesUnderLoss(sections) {
  const board = readyBoard({ ...sections, wifi: WIFI }, { version: "2v29", units: [1, 2, 3] }).advance(2000);
  const { read: reads, write: writes } = sections.table;
  const plc = board.net.connect(502);
  const cycle = (setpoint) => {
    board.exchange(plc, tcpFrame(1, write(247, 1000, ...writes.map((name) => (name.includes("CG") ? setpoint : 0)))));
    const reply = board.exchange(plc, tcpFrame(2, read(247, 0, 2 * reads.length)));
    return reads.flatMap((name, place) => (name.includes("STATE") ? reply.readInt32BE(9 + 4 * place) : []));
  };
  for (let i = 0; i < 4; i++) cycle(0);
  // A prime, so that each frame of the cycle is lost in its turn.
  board.faults = ({ sequence }) => ({ loseReply: sequence % 23 === 0 });
  const states = new Set(Array.from({ length: 60 }, () => cycle(300)).flat());
  return { states: [...states], failsafeStops: board.report().counters[FAILSAFE_STOPS] };
}

test("init's file keeps a PLC's motors going whichever frame is lost", (t) => {
  t.deepEqual(statesUnderLoss(parse(render({ mode: "speed" }).text)), { states: [4], failsafeStops: 0 });
});

test("six motors that the default lease stops keep going with the figure in the warning", (t) => {
  const table = { read: setpoints(6).map((name) => name.replace("CG", "STATE")), write: setpoints(6) };
  const stopsWith = (timeoutMs) =>
    statesUnderLoss({ table, controller: { mode: "speed" }, failsafe: { arming: true, timeoutMs } }).failsafeStops;
  t.not(stopsWith(1000), 0);
  t.is(stopsWith(Number(/Raise it to (\d+)/.exec(judge({ table }).warnings[0])[1])), 0);
});
