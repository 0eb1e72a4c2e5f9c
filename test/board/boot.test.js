import test from "ava";
import { builtProgram, encodeManifest, planUpload, SURVEY } from "../../src/provision/storage/image.ts";
import { release1Storage } from "../provision/flashing.js";
import { Board, boardConfig, readyBoard, VERSIONS } from "../support/sandbox/board.js";
import { BATTERY_VOLTS, read } from "../support/sandbox/requests.js";

const openDoors = ({ radio }) => Object.keys(radio.doors).filter((door) => radio.doors[door]);
const nameOf = (board, prefix) => [...board.storage.keys()].find((name) => name.startsWith(prefix));

const DAMAGE = {
  missing: (storage, name) => storage.delete(name),
  "half written": (storage, name) => storage.set(name, storage.get(name).slice(0, -20) + "\xff".repeat(20)),
  "one bit off": (storage, name) => storage.set(name, storage.get(name).replace("1", "3")),
};

for (const version of VERSIONS) {
  test(`${version}: every door is closed before the board has joined, and stays so`, (t) => {
    const board = new Board({}, { version }).boot();
    t.deepEqual(openDoors(board.advance(1)), []);
    board.untilReady().leaveRange();
    t.deepEqual(openDoors(board.advance(60000)), []);
  });

  for (const prefix of ["settings.", "bundle.", "bridge."]) {
    test(`${version}: with ${prefix}* damaged it closes the doors, says so and leaves the bus alone`, (t) => {
      for (const [how, damage] of Object.entries(DAMAGE)) {
        const board = new Board({ serial: { de: 4 } }, { version });
        damage(board.storage, nameOf(board, prefix));
        board.boot().advance(60000);
        t.deepEqual(openDoors(board), [], how);
        t.deepEqual(board.log, ["roboteq-bridge: fault: the program or its settings are missing or damaged"], how);
        t.is(board.report().state, "fault");
        t.is(board.uart.options, undefined);
        t.deepEqual([board.pinChanges, board.resets, board.network.attempts], [[], [], []]);
      }
    });
  }

  test(`${version}: the bundle alone, with no loader and no settings, does the same`, (t) => {
    const board = new Board(null, { version });
    board.store({ name: ".boot0", content: builtProgram().bundle });
    board.boot().advance(60000);
    t.deepEqual(openDoors(board), []);
    t.is(board.log.at(-1), "roboteq-bridge: fault: the settings are missing or of another format");
    t.is(board.uart.options, undefined);
    t.deepEqual(board.resets, []);
  });
}

for (const chip of ["ESP32C3_IDF5", "ESP32S3_IDF4"]) {
  test(`${chip}: the console is fixed on Serial1 only where that is the cable`, (t) => {
    t.is(readyBoard({}, { chip, version: "2v29" }).radio.forcedConsole, "Serial1");
    const board = readyBoard({}, { chip, version: "idf5" });
    t.is(board.radio.forcedConsole, undefined);
    t.deepEqual(openDoors(board), ["consoleMoves"]);
  });
}

for (const lacking of ["TelnetServer", "NRF"]) {
  test(`a build without ${lacking} has its other doors closed`, (t) => {
    t.deepEqual(openDoors(readyBoard({}, { lacks: [lacking], version: "2v29" })), []);
  });
}

test("the bundle serves from the settings that release 1 stored", (t) => {
  const board = new Board();
  const settings = release1Storage().find(({ name }) => name.startsWith("settings"));
  const manifest = JSON.parse(board.storage.get("bridge.0").slice(8));
  board.store(settings);
  board.storage.set("bridge.0", encodeManifest({ ...manifest, files: { ...manifest.files, settings: settings.name } }));
  Object.assign(board.network, { ssid: "Workshop", password: "" });
  const client = board.boot().untilReady().net.connect(9502);
  t.is(board.exchange(client, read(BATTERY_VOLTS)).length, 13);
  t.is(board.exchange(client, read(0, { unit: 247 })).length, 13);
});

test("the loader leaves one global, and hands over to the newer of two uploads", (t) => {
  const board = new Board({ listen: { tcp: 1502 } });
  const before = Object.keys(new Board(null).boot().interpreter.globals);
  const { sequence, ...manifest } = JSON.parse(board.storage.get("bridge.0").slice(8));
  const program = { ...builtProgram(), bundle: Buffer.from('print("newer")') };
  for (const file of planUpload(boardConfig(), board.boot().evaluate(SURVEY), program).writes) board.store(file);
  t.is(board.boot().log.at(-1), "newer");
  t.deepEqual(Object.keys(board.interpreter.globals), [...before, "roboteqBridge"]);

  board.storage.set("bridge.0", encodeManifest({ ...manifest, sequence: sequence + 2 }));
  t.true(board.boot().untilReady().net.listeners.has(1502));
});

for (const [what, loaderSuffix] of Object.entries({ "the same loader": "", "another loader": "\n" })) {
  test(`an upload with ${what}, cut off at any step, boots the old bridge or the new`, (t) => {
    const { loader, bundle } = builtProgram();
    const program = { loader: Buffer.from(loader + loaderSuffix), bundle: Buffer.concat([bundle, Buffer.from("\n")]) };
    const oldBoard = () => new Board({ listen: { tcp: 1502 } });
    const oldBundle = nameOf(oldBoard(), "bundle.");
    const upload = planUpload(boardConfig({ listen: { tcp: 2502 } }), oldBoard().boot().evaluate(SURVEY), program);
    const erase = (name) => (board) => board.storage.delete(name);
    const steps = [
      ...upload.eraseFirst.map(erase),
      ...upload.writes.flatMap((file) => [
        erase(file.name),
        (board) => board.store({ ...file, content: Buffer.from(file.content).fill(0xff, file.content.length >> 1) }),
        (board) => board.store(file),
      ]),
      ...upload.eraseLast.map(erase),
    ];
    const booted = new Set();
    for (let done = 0; done <= steps.length; done++) {
      const board = oldBoard();
      for (const step of steps.slice(0, done)) step(board);
      const [port] = board.boot().untilReady().net.listeners.keys();
      booted.add(`${port} ${board.evaluate("roboteqBridge.files.bundle")}`);
      t.deepEqual(board.advance(10000).resets, []);
    }
    t.deepEqual([...booted], [`1502 ${oldBundle}`, `2502 ${upload.files.bundle}`]);
  });
}
