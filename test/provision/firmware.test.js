// What flash does about the ways in which chips and builds of Espruino differ.
import test from "ava";
import { builtProgram } from "../../src/provision/storage/image.ts";
import { program, release1Storage, runFlash } from "./flashing.js";
import { ScriptedBoard } from "./scripted-board.js";

for (const build of ["ESP32C3_IDF4", "ESP32S3_IDF5"]) {
  test(`${build}: an upload gets through a USB buffer of 128 bytes, and leaves no global behind`, async (t) => {
    const board = await ScriptedBoard.start(t, { board: build });
    t.is((await runFlash(board, { sections: { serial: { tx: 4, rx: 5 } } })).error, undefined);
    t.deepEqual(board.files.get(board.installed().bundle), program("first").bundle);
    t.false("rbLine" in board.context);
  });
}

test("a line that lost a piece on the way is not run", async (t) => {
  let pieces = 0;
  const dropOne = (line) =>
    line.includes("rbLine+=") && ++pieces === 2 ? line.replace(/=".*";print/, '="";print') : line;
  const board = await ScriptedBoard.start(t, { tamper: dropOne });
  const printed = [];
  const { print } = board;
  board.print = (text) => (printed.push(text), print(text));
  t.is((await runFlash(board)).error, undefined);
  t.notRegex(printed.join(), /Uncaught/);
});

test("later builds drive the S3's high pins", async (t) => {
  const board = await ScriptedBoard.start(t, { board: "ESP32S3_IDF4" });
  t.is((await runFlash(board, { sections: { serial: { de: 42 } } })).error, undefined);
});

test("a watchdog that the bridge found missing is warned of", async (t) => {
  const report = { state: "ready", ip: "192.0.2.7", watchdog: "absent" };
  const { error, output } = await runFlash(await ScriptedBoard.start(t, { report }));
  t.is(error, undefined);
  t.regex(output, /Warning: .*no working watchdog/);
});

test("a board that cannot start without Bluetooth is explained, then and at the next try", async (t) => {
  const board = await ScriptedBoard.start(t, { needsBluetooth: true });
  const job = { clockFactor: 0.25 };
  t.regex(
    (await runFlash(board, job)).error.message,
    /keeps restarting[^]*Bluetooth off[^]*--keep-bluetooth[^]*roboteq-bridge install/,
  );
  t.regex((await runFlash(board, job)).error.message, /keeps restarting.*Bluetooth off[^]*roboteq-bridge install/);
});

test("--keep-bluetooth leaves the switch alone, and the bridge's settings say so until the next whole flash", async (t) => {
  const board = await ScriptedBoard.start(t, { blocks: 5060 });
  t.is((await runFlash(board, { keepBluetooth: true })).error, undefined);
  t.is((await runFlash(board, { configOnly: true, sections: { serial: { baud: 9600 } } })).error, undefined);
  t.notRegex(board.events.join(), /enableBLE/);
  t.true(board.settings().keepsBluetooth);
  await runFlash(board);
  t.is(board.settings().keepsBluetooth, undefined);
});

test("a board that is short of RAM with Bluetooth kept is refused, and told of that cause", async (t) => {
  const board = await ScriptedBoard.start(t, { blocks: 3260 });
  const job = { keepBluetooth: true, sections: { bus: { passthrough: [9] } } };
  t.regex((await runFlash(board, job)).error.message, /has 3260.*without --keep-bluetooth/);
  t.deepEqual(board.events, []);
});

test("Storage is compacted only when room is short, and only once nothing of the bridge can run", async (t) => {
  const board = await ScriptedBoard.start(t, { trashBytes: 500000 });
  await runFlash(board);
  t.notRegex(board.events.join(), /compact/);
  board.trashBytes = 800000;
  board.events.length = 0;
  t.is((await runFlash(board, { configOnly: true, sections: { serial: { baud: 9600 } } })).error, undefined);
  t.deepEqual(board.events.slice(0, 2), ["halt", "compact"]);
});

test("a board of release 1 refuses new settings alone, and a whole flash leaves nothing of it", async (t) => {
  const files = new Map(release1Storage().map(({ name, content }) => [name, content]));
  const board = await ScriptedBoard.start(t, { files, blocks: 5060 });
  const job = { program: builtProgram() };
  t.regex((await runFlash(board, { ...job, configOnly: true })).error.message, /another version/);
  t.deepEqual(board.events, []);
  t.is((await runFlash(board, job)).error, undefined);
  t.deepEqual([files.get(".boot0"), files.get(board.installed().bundle)], [job.program.loader, job.program.bundle]);
  t.deepEqual([...files.keys()].toSorted(), [".boot0", "bridge.1", ...Object.values(board.installed())].toSorted());
});
