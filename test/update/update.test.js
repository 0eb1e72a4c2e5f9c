import test from "ava";
import { builtProgram, encodeManifest } from "../../src/provision/storage/image.ts";
import { Session } from "../../src/provision/update/session.ts";
import { Board, readyBoard, VERSIONS, WIFI } from "../support/sandbox/board.js";
import { EX, MS } from "../support/frames.js";
import { BATTERY_VOLTS, drive, GO, read, stopsSent, write } from "../support/sandbox/requests.js";
import * as updating from "./updating.js";

const { KEY, KEYED, keyedBoard, networkOf, OTHER_KEY, powerCycle, programWith } = updating;
const { abandonedTrial, runningFiles, runningSettings, runUpdate } = updating;

const TABLE = { table: { read: ["V:2"] } };
const exceptionOf = (reply) => (reply[7] & 0x80 ? reply[8] : 0);
const ask = (board, request) => exceptionOf(board.exchange(board.net.connect(502), request));
const storedNames = (board) => [...board.storage.keys()].toSorted();

for (const [version, chip] of [
  ...VERSIONS.map((v) => [v, "ESP32"]),
  ["2v29", "ESP32C3_IDF4"],
  ["idf5", "ESP32S3_IDF5"],
]) {
  test(`${version} on ${chip}: a table change arrives, and outlasts the trial and a power cut`, async (t) => {
    const pins = { serial: { tx: 4, rx: 5 } };
    const board = keyedBoard(pins, { version, chip });
    const { watchdog } = board.report();
    const { error, output } = await runUpdate(board, { ...pins, ...TABLE }, { configOnly: true });
    t.is(error, undefined);
    t.regex(output, /is kept\.\nThe bridge is at 192\.0\.2\.7[^]*reserve it for 24:0a:c4/);
    t.is(board.advance(600_000).resets.length, 1);
    t.is(board.report().watchdog, watchdog);
    t.is(ask(board, write(GO(1), 500)), 0);
    t.is(ask(powerCycle(board), read(0, { unit: 247 })), 0);
    t.deepEqual(storedNames(board), [".boot0", "bridge.1", ...Object.values(runningFiles(board))].toSorted());
    t.deepEqual([board.exceptions, board.compactions], [[], 0]);
  });
}

test("a new program arrives, the loader stays, and the same update again restarts nothing", async (t) => {
  const board = keyedBoard();
  const program = { ...programWith("global.isNew=true"), loader: Buffer.from("another loader") };
  t.regex((await runUpdate(board, {}, { program, configOnly: true })).error.message, /another version/);
  t.is((await runUpdate(board, {}, { program })).error, undefined);
  t.true(powerCycle(board).evaluate("isNew"));
  t.is(board.storage.get(".boot0"), builtProgram().loader.toString("latin1"));
  const before = [board.resets.length, board.flashWrites];
  t.regex((await runUpdate(board, {}, { program })).output, /already runs/);
  t.deepEqual([board.resets.length, board.flashWrites], before);
});

for (const [what, sections, program, message] of [
  ["a wrong network name", { wifi: { ...WIFI, ssid: "wrokshop" } }, undefined, /No network of that name/],
  ["a mistyped password", { wifi: { ...WIFI, password: "wrong horse" } }, undefined, /password is probably wrong/],
  ["a program that does not parse", {}, programWith("("), /did not start/],
  ["a program that crashes", {}, programWith("setTimeout(()=>{throw 'boom'},1000)"), /ended with: uncaught boom/],
  ["a program that does nothing", {}, { bundle: Buffer.from("global.roboteqBridge={}") }, /did not start/],
  ["a program that hangs at once", {}, { bundle: Buffer.from("hang()") }, /hung/],
]) {
  test(`${what} is undone without the cable`, async (t) => {
    const board = keyedBoard();
    const before = runningFiles(board);
    const began = board.timeline.now;
    t.regex((await runUpdate(board, sections, { program })).error.message, /gone back to its old bridge/);
    t.regex((await runUpdate(board, sections, { program })).error.message, message);
    t.true(board.resets[1].at - began < 135_000);
    t.deepEqual(runningFiles(board), before);
    t.is(ask(board, write(GO(1), 500)), 0);
    t.deepEqual(runningFiles(powerCycle(board)), before);
    t.is((await runUpdate(board, TABLE)).error, undefined);
    t.is(board.storage.size, 8, "what the failed ones stored is gone");
  });
}

test("on trial it reads and stops but takes no motion, and it goes back after two minutes", async (t) => {
  const board = await abandonedTrial(TABLE);
  const requests = [read(0, { unit: 247 }), write(GO(1), 500), write(MS, 1)];
  t.deepEqual(
    requests.map((request) => ask(board, request)),
    [0, 1, 0],
  );
  t.is(board.advance(115_000).resets.length, 1);
  t.like(board.advance(10_000).untilReady().report(), { restartReason: "update undone: not reached at 192.0.2.7" });
  t.deepEqual(runningSettings(board).gateway.tableReads, []);
  t.false(board.requests.some(({ address }) => address === GO(1)));
});

test("run again, it keeps its own trial, and leaves another's", async (t) => {
  const same = await abandonedTrial(TABLE);
  t.regex((await runUpdate(same, TABLE)).output, /is kept/);
  t.is(same.advance(200_000).resets.length, 1);

  const other = await abandonedTrial(TABLE);
  t.regex((await runUpdate(other, { table: { read: ["FF", "A:1"] } })).output, /Going back[^]*is kept/);
  t.is(runningSettings(powerCycle(other)).gateway.tableReads.length, 2);
});

test("an update that another has replaced is not blamed on the new bridge", async (t) => {
  const board = keyedBoard();
  const network = networkOf(board);
  const { pause } = network;
  network.pause = async (ms) => {
    if (!network.sent.some(({ length }) => length > 400)) return pause(ms);
    network.pause = pause;
    return runUpdate(board.advance(2000).untilReady(), { table: { read: ["FF"] } });
  };
  t.regex((await runUpdate(board, TABLE, { network })).error.message, /^Another update has replaced this one/);
});

for (const [what, mode, arming, request] of [
  ["at zero", "speed", true, write(GO(1), 0)],
  ["at zero, without arming,", "speed", false, write(GO(1), 0)],
  ["on MS", "position", true, write(MS, 1)],
]) {
  test(`a PLC that is parked ${what} does not block it`, async (t) => {
    const sections = { controller: { mode }, failsafe: { arming } };
    const board = keyedBoard(sections).advance(2000);
    let plc;
    let cycles = 0;
    const cycle = () => {
      if (!plc || plc.isClosed) plc = board.interpreter.isRunning && board.net.connect(502);
      if (plc && ++cycles) plc.send(request);
      board.timeline.after(50, cycle);
    };
    cycle();
    t.is((await runUpdate(board.advance(1500), { ...sections, ...TABLE })).error, undefined);
    t.true(cycles > 40, `${cycles} cycles`);
  });
}

test("it is refused while a motor is leased, at no cost to the driver", async (t) => {
  const board = keyedBoard();
  const driver = drive(board);
  t.regex((await runUpdate(board, TABLE)).error.message, /is driving a motor/);
  t.deepEqual([board.flashWrites, board.moduleLoads, stopsSent(board)], [0, 0, []]);
  t.is(exceptionOf(board.exchange(driver, write(GO(1), 400))), 0);
  t.is((await runUpdate(board.advance(2000), TABLE)).error, undefined);
});

test("motion that begins between the challenge and the proof wins", async (t) => {
  const board = keyedBoard();
  const network = networkOf(board, { onWrite: (bytes) => (network.sent.length === 2 && drive(board), bytes) });
  t.regex((await runUpdate(board, TABLE, { network })).error.message, /is driving a motor/);
  t.is(ask(board, write(GO(2), 500)), 0);
  t.is(board.flashWrites, 0);
  t.is(board.hashes, 1, "the challenge's, and none after it");
});

test("it is refused while a stop is unanswered, but a controller that is off does not undo it", async (t) => {
  const board = keyedBoard();
  ask(board, read(BATTERY_VOLTS));
  board.faults = () => ({ loseRequest: true });
  ask(board, write(EX, 1));
  t.regex((await runUpdate(board, TABLE)).error.message, /has not acknowledged/);
  t.is((await runUpdate(powerCycle(board), { failsafe: { onStart: true } })).error, undefined);
});

test("while it runs, every client can read and stop, and none can move a motor", async (t) => {
  const board = keyedBoard();
  const client = board.net.connect(502);
  const outcomes = new Set();
  const onProgress = () => {
    const requests = [read(BATTERY_VOLTS), write(GO(1), 500), write(MS, 1)];
    outcomes.add(requests.map((request) => exceptionOf(board.exchange(client, request))).join());
    // It is still on its way when the next piece comes.
    board.net.connect(502).send(write(MS, 2));
  };
  t.is((await runUpdate(board, TABLE, { onProgress })).error, undefined);
  t.deepEqual([...outcomes], ["0,1,0"]);
  t.false(board.requests.some(({ address }) => address === GO(1)));
});

test("it fits beside five clients and a browser, and newcomers neither fail nor close it", async (t) => {
  const board = keyedBoard();
  for (let i = 0; i < 5; i++) ask(board, read(BATTERY_VOLTS));
  board.net.connect(80);
  const onProgress = () => t.is(ask(board.advance(5), read(BATTERY_VOLTS)), 0);
  t.is((await runUpdate(board, {}, { onProgress, program: programWith("0") })).error, undefined);
});

test("it gets through a full bridge whose clients reconnect, on a slow network and with listen.idleMs", async (t) => {
  const sections = { listen: { idleMs: 100 } };
  const board = keyedBoard(sections);
  const clients = Array(5).fill();
  (function poll() {
    clients.forEach((client, i) => {
      clients[i] = client?.isClosed === false ? client : board.net.connect(502);
      clients[i]?.send(read(2000, { unit: 247 }));
    });
    board.timeline.after(20, poll);
  })();
  const onWrite = (bytes) => (bytes.includes("roboteq-update") || board.advance(150), bytes);
  const network = networkOf(board, { onWrite });
  t.regex((await runUpdate(board.advance(500), { ...sections, ...TABLE }, { network })).output, /is kept/);
});

test("it tries again when another hello has displaced its own", async (t) => {
  const board = keyedBoard();
  const onWrite = (bytes) => {
    if (network.sent.length === 2) board.exchange(board.advance(1001).net.connect(502), network.sent[0]);
    return bytes;
  };
  const network = networkOf(board, { onWrite });
  t.regex((await runUpdate(board, TABLE, { network })).output, /is kept/);
});

test("motion that is still waiting for the bus when it begins is cancelled", async (t) => {
  const board = keyedBoard();
  const session = await Session.open(networkOf(board), updating.TARGET, [KEY]);
  const [neighbour, driver] = [board.net.connect(502), board.net.connect(502)];
  board.advance(3, neighbour.send(read(BATTERY_VOLTS, { unit: 9 })));
  board.advance(3, driver.send(write(GO(1), 500)));
  await session.ask(["write", "note", 0, 4], Buffer.from("text"));
  t.false(board.advance(1000).requests.some(({ address }) => address === GO(1)));
  t.is(exceptionOf(driver.take()), 6);
});

test("with the fail-safe off it asks first, and a driver goes on undisturbed until the answer is yes", async (t) => {
  const sections = { failsafe: { action: "off" } };
  const board = keyedBoard(sections);
  const driver = drive(board);
  const outcomes = new Set();
  const steer = () => outcomes.add(exceptionOf(board.exchange(driver, write(GO(1), 0))));
  const network = networkOf(board, { onRead: (bytes) => (steer(), bytes) });
  t.regex((await runUpdate(board, TABLE, { network, confirm: async () => false })).output, /Cancelled/);
  t.deepEqual([[...outcomes], board.flashWrites, board.resets], [[0], 0, []]);
  t.regex((await runUpdate(board, TABLE)).output, /fail-safe is off[^]*is kept/);
  t.notRegex((await runUpdate(board, {})).output, /fail-safe is off/);
});

test("a trial's manifest that makes no sense, or cannot be written, leaves the old bridge", async (t) => {
  const board = keyedBoard();
  const files = runningFiles(board);
  for (const manifest of [null, {}, { sequence: 9, files: {} }, { sequence: 9, files: { ...files, extra: null } }]) {
    const session = await Session.open(networkOf(board), updating.TARGET, [KEY]);
    await session.ask(["try"], Buffer.from(encodeManifest(manifest)));
    t.deepEqual(runningFiles(board.advance(2000).untilReady()), files);
  }
  board.onFlashChange = (name) => {
    if (name === "bridge.trial") throw new Error("File already written with different data");
  };
  t.regex((await runUpdate(board, TABLE)).error.message, /gone back to its old bridge/);
});

test("it follows the bridge to another port, and goes through the RTU port too", async (t) => {
  const board = keyedBoard();
  t.regex((await runUpdate(board, { listen: { tcp: null, rtuOverTcp: 503 } })).output, /is kept/);
  t.regex((await runUpdate(board, TABLE, { target: { ...updating.TARGET, port: 503 } })).output, /is kept/);
});

test("a key can be changed with the old one, which then no longer works", async (t) => {
  const board = keyedBoard();
  const rekeyed = { update: { key: OTHER_KEY } };
  t.regex((await runUpdate(board, rekeyed)).error.message, /has another update\.key/);
  t.is((await runUpdate(board, rekeyed, { oldKey: KEY })).error, undefined);
  t.regex((await runUpdate(board, TABLE)).error.message, /has another update\.key/);
  t.is((await runUpdate(board, { ...rekeyed, ...TABLE }, { oldKey: KEY })).error, undefined);
});

test("a full Storage is compacted only by a halted bridge, and one that stays full is refused", async (t) => {
  const board = Object.assign(keyedBoard(), { freeStorageBytes: 3000, trashBytes: 500 });
  const program = programWith("0");
  t.regex((await runUpdate(board, {}, { program })).error.message, /needs \d+ bytes of Storage, and 3500 are free/);
  board.trashBytes = 700_000;
  t.regex((await runUpdate(board, {}, { program, confirm: async () => false })).output, /Cancelled/);
  t.is(board.compactions, 0);
  t.regex((await runUpdate(board, {}, { program })).output, /Making room[^]*is kept/);
  t.deepEqual([board.compactions, board.exceptions], [1, []]);
});

test("what cannot take an update says why, and is left alone", async (t) => {
  for (const [board, sections, message] of [
    [readyBoard(), TABLE, /flashed without update\.key.*cable once/],
    [keyedBoard({}, { chip: "ESP32_IDF4" }), TABLE, /without SHA-256 or AES/],
    [keyedBoard(), { update: { key: null } }, /update\.key is not set/],
    [keyedBoard(), { serial: { tx: 6 } }, /D6 is wired to the flash/],
    [keyedBoard(), { wifi: {} }, /wifi\.ssid is not set/],
    [keyedBoard(), { listen: { maxClients: 9 } }, /sockets/],
    [new Board(KEYED).boot(), TABLE, /Cannot connect to 192\.0\.2\.7:502/],
  ]) {
    t.regex((await runUpdate(board, sections)).error.message, message);
    t.deepEqual([board.flashWrites, board.resets], [0, []]);
  }
});
