import test from "ava";
import { ACTIVE_STATES, HALT, REPORT } from "../../src/provision/cable/firmware-console.ts";
import { Board, readyBoard, VERSIONS, WIFI } from "../support/sandbox/board.js";
import { drive, GO, stopsSent, write } from "../support/sandbox/requests.js";

const MINUTE = 60000;
/** So that no stop in these tests comes from a lease that ran out. */
const PATIENT = { failsafe: { timeoutMs: 30000 } };

const crash = (board, message = "boom") => board.evaluate(`setTimeout(() => { throw new Error("${message}") }, 0)`);
const causes = (board) => board.resets.map(({ cause }) => cause);

function untilRestarted(board) {
  const count = board.resets.length;
  board.timeline.until("a restart", () => board.resets.length > count);
  return board.untilReady();
}

const FAILURES = {
  "uncaught Error: boom": crash,
  "low memory": (board) => (board.freeBlocks = 60),
  "out of memory": (board) => board.interpreter.raise("MEMORY"),
  "the interpreter removed a callback": (board) => board.interpreter.raise("CALLBACK"),
};

for (const version of VERSIONS) {
  for (const [reason, cause] of Object.entries(FAILURES)) {
    test(`${version}: on "${reason}" it stops leased motors, records why and restarts`, (t) => {
      const board = readyBoard(PATIENT, { version, units: [1, 2] });
      drive(board, 2, 1);
      drive(board, 1, 2);
      cause(board);
      board.timeline.until("the fault", () => board.report().state === "fault");
      board.freeBlocks = 2500;
      t.is(board.net.connect(502), undefined);
      t.deepEqual(stopsSent(board.advance(300)), ["1/MS 2", "2/MS 1"]);
      t.is(untilRestarted(board).report().restartReason, reason);
      t.deepEqual(causes(board), ["reboot"]);
      t.is(stopsSent(board).length, 2);
      t.true(board.log.includes(`roboteq-bridge: fault: ${reason}`));
      t.true(board.log.includes(`roboteq-bridge: restarted after: ${reason}`));
    });
  }

  test(`${version}: halting stops leased motors, frees the line and the sockets, and lasts`, (t) => {
    const board = readyBoard(PATIENT, { version });
    const client = drive(board);
    t.is(board.report().leases, 1);
    board.evaluate(HALT);
    board.timeline.until("the halt", () => !ACTIVE_STATES.includes(board.evaluate(REPORT).state), 3000);
    t.deepEqual(stopsSent(board), ["1/MS 1"]);
    t.true(client.isClosed);
    t.false(board.net.listeners.has(502));
    t.is(board.uart.serial.listenerCount("data"), 0);

    const lines = board.log.length;
    board.leaveRange();
    board.advance(5 * MINUTE);
    t.like(board.report(), { state: "halted", leases: 0 });
    t.deepEqual([board.interpreter.timers.size, board.log.length, board.network.attempts.length], [0, lines, 1]);
    crash(board);
    t.deepEqual(board.advance(MINUTE).resets, []);
  });
}

for (const alignment of [0, 1, 2, 3]) {
  test(`a core that throws while it stops its motors is bypassed with EX, in alignment ${alignment}`, (t) => {
    const board = readyBoard({ ...PATIENT, controller: { alignment } }, { units: [1, 2, 171] });
    // Zero is the same in every alignment, and takes a lease like any other setpoint.
    for (const unit of [171, 2]) board.exchange(board.net.connect(502), write(GO(1), 0, unit));
    board.uart.failsNextWrite = true;
    crash(board);
    untilRestarted(board);
    t.deepEqual(stopsSent(board), Array(3).fill(["171/EX 1", "2/EX 1"]).flat());
  });
}

test("stops that are never acknowledged end in EX, and do not hold up the restart", (t) => {
  const board = readyBoard({ ...PATIENT, bus: { timeoutMs: 5000 } });
  drive(board);
  board.faults = () => ({ loseReply: true });
  crash(board);
  t.deepEqual(stopsSent(board.advance(2000)), ["1/MS 1", "1/EX 1", "1/EX 1", "1/EX 1"]);
  t.deepEqual(causes(board.advance(3000)), ["reboot"]);
});

test("with no lease, a crash sends nothing", (t) => {
  const board = readyBoard();
  crash(board);
  t.deepEqual(untilRestarted(board).frames, []);
});

test("the watchdog restarts a board that hangs, and one that cannot even handle its crash", (t) => {
  const board = readyBoard();
  board.interpreter.hang();
  untilRestarted(board).interpreter.timers.set = () => {
    throw new Error("no memory");
  };
  board.interpreter.raise("MEMORY");
  t.deepEqual(causes(untilRestarted(board)), ["watchdog", "watchdog"]);
});

const WATCHDOGS = [
  ["2v29", "ESP32", "on"],
  ["2v29", "ESP32C3_IDF4", "on"],
  ["later", "ESP32S3_IDF4", "on"],
  ["later", "ESP32_IDF4", "unusable"],
  ["idf5", "ESP32", "absent"],
  ["idf5", "ESP32S3_IDF5", "absent"],
];
for (const [version, chip, watchdog] of WATCHDOGS) {
  test(`${chip}, ${version}: the watchdog is found ${watchdog}, and a healthy board is left running`, (t) => {
    const board = readyBoard({}, { version, chip }).advance(MINUTE);
    t.like(board.report(), { watchdog });
    t.is(board.log.includes(`roboteq-bridge: warning: this firmware's watchdog is ${watchdog}`), watchdog !== "on");
    board.evaluate(HALT);
    t.deepEqual(board.advance(MINUTE).resets, []);
    board.interpreter.hang();
    t.deepEqual(causes(board.advance(MINUTE)), watchdog === "on" ? ["watchdog"] : []);
  });
}

test("a restart's reason is not recorded where that would compact Storage", (t) => {
  const board = readyBoard();
  board.freeStorageBytes = 40;
  crash(board);
  t.is(untilRestarted(board).report().restartReason, undefined);
  t.is(board.compactions, 0);
});

test("garbage, and a full receive buffer, are no reason to restart", (t) => {
  const board = readyBoard();
  board.garbageBlocks = board.freeBlocks - 10;
  board.interpreter.raise("FIFO_FULL");
  t.deepEqual(board.advance(MINUTE).resets, []);
});

test("a crash loop writes the flash once, and ten healthy minutes erase the reason", (t) => {
  const board = readyBoard();
  for (let i = 0; i < 20; i++) {
    crash(board, `number ${i}`);
    untilRestarted(board);
  }
  t.is(board.advance(9 * MINUTE).flashWrites, 1);
  t.is(board.advance(2 * MINUTE).report().restartReason, "uncaught Error: number 0");
  t.is(board.boot().untilReady().report().restartReason, undefined);
  t.is(board.flashWrites, 2);
});

test("a board that crashes as it starts can still be halted", (t) => {
  const board = new Board({ wifi: WIFI }).boot();
  board.net.isOnline = false;
  t.regex(board.advance(2000).report().fault, /No networking/);
  board.evaluate(HALT);
  t.is(board.advance(MINUTE).report().state, "halted");
  t.deepEqual(board.resets, []);
});

test("a halt in the middle of a crash lets the stops finish, and cancels the restart", (t) => {
  const board = readyBoard({ ...PATIENT, status: { led: 2 } });
  drive(board);
  board.faults = () => ({ loseReply: true });
  crash(board);
  board.advance(1000).evaluate(HALT);
  t.is(board.report().state, "halting");
  t.is(board.advance(MINUTE).report().state, "halted");
  t.deepEqual(stopsSent(board).slice(-3), ["1/EX 1", "1/EX 1", "1/EX 1"]);
  t.deepEqual(board.resets, []);
});

test("the fail-safe outlives the loss of the gateway's timer", (t) => {
  const board = readyBoard();
  drive(board);
  const { timers } = board.interpreter;
  for (const [id, { repeats }] of timers) if (!repeats) timers.delete(id);
  t.deepEqual(stopsSent(board.advance(2100)), ["1/MS 1"]);
});

test("an idle board runs fewer than two callbacks a second", (t) => {
  const board = readyBoard({ status: { led: 2 } });
  const before = board.interpreter.callbacks;
  t.true(board.advance(MINUTE).interpreter.callbacks - before < 120);
});
