import test from "ava";
import { EMPTY_STORAGE, planUpload } from "../../src/provision/storage/image.ts";
import { Board, boardConfig, readyBoard, VERSIONS, WIFI } from "../support/sandbox/board.js";
import { ADDRESS } from "../support/sandbox/radio.js";
import { BATTERY_VOLTS, drive, read, stopsSent } from "../support/sandbox/requests.js";

const MINUTE = 60000;
/** So that no stop in these tests comes from a lease that ran out. */
const PATIENT = { failsafe: { timeoutMs: 30000 } };
const gaps = ({ attempts }) => attempts.slice(1).map(({ at }, i) => Math.round((at - attempts[i].at) / 1000));

for (const version of VERSIONS) {
  test(`${version}: it joins once, with power saving off, under its hostname`, (t) => {
    const board = readyBoard({ wifi: { ...WIFI, hostname: "left-axle" } }, { version }).advance(MINUTE);
    t.like(board.radio, { powersave: "none", announced: "left-axle" });
    t.like(board.report(), { state: "ready", ip: ADDRESS, hasWifi: true });
    t.is(board.network.attempts.length, 1);
    t.deepEqual(board.log.slice(-2), ["roboteq-bridge: joining: started", `roboteq-bridge: ready: ${ADDRESS}`]);
  });

  test(`${version}: it backs off while the network is away, and joins when it returns`, (t) => {
    const board = new Board({}, { version });
    board.network.isInRange = false;
    board.boot().advance(10 * MINUTE);
    t.like(board.report(), { state: "joining", wifiFailure: "NO_AP_FOUND" });
    const pauses = gaps(board.network);
    t.true(pauses[0] <= 6 && pauses.slice(5).every((pause) => pause >= 30 && pause <= 31), `${pauses}`);
    board.network.isInRange = true;
    t.is(board.advance(40000).report().state, "ready");
    t.deepEqual(board.resets, []);
  });

  for (const [failure, trouble] of Object.entries({ TIMEOUT: { isSilent: true }, NO_ADDRESS: { hasDhcp: false } })) {
    test(`${version}: an attempt that ends in ${failure} is made again`, (t) => {
      const board = new Board({}, { version });
      Object.assign(board.network, trouble);
      board.boot().advance(5 * MINUTE);
      t.is(board.report().wifiFailure, failure);
      t.true(board.network.attempts.length > 5);
      Object.assign(board.network, { isSilent: false, hasDhcp: true });
      t.is(board.advance(50000).report().state, "ready");
    });
  }

  for (const keepsEvents of [false, true]) {
    const name = `${version}, ${keepsEvents ? "with" : "without"} events`;
    test(`${name}: each of six losses stops the motors within 3 s, frees the sockets and is survived`, (t) => {
      const board = readyBoard(PATIENT, { version, keepsEvents });
      for (let loss = 0; loss < 6; loss++) {
        const clients = [drive(board, 1), drive(board, 2), board.net.connect(502)];
        t.is(board.radio.hasEvents, keepsEvents);
        board.requests.length = 0;
        board.leaveRange();
        t.deepEqual(stopsSent(board.advance(3000)), ["1/MS 1", "1/MS 2"]);
        t.true(clients.every(({ isClosed }) => isClosed));
        t.is(board.report().ip, undefined);
        board.network.isInRange = true;
        t.is(board.untilReady().exchange(board.net.connect(502), read(BATTERY_VOLTS)).length, 13);
      }
      t.true(board.resets.every(({ cause }) => cause === "reboot"));
    });
  }
}

test("hours without an access point cost a bounded few blocks, which a restart each hour gives back", (t) => {
  const board = readyBoard({}, { version: "2v29" });
  const freeBlocks = () => board.evaluate("process.memory().free");
  const before = freeBlocks();
  board.leaveRange();
  const costs = Array.from({ length: 150 }, () => (board.advance(MINUTE), before - freeBlocks()));
  t.true(Math.max(...costs) <= 120 && Math.min(...costs.slice(-60)) <= 2, `${costs}`);
  t.is(board.resets.length, 3, "one for the loss, and one for each hour");
  board.network.isInRange = true;
  t.is(board.advance(MINUTE).report().state, "ready");
});

test("with its events, it rejoins without a restart", (t) => {
  const board = readyBoard({}, { version: "2v29", keepsEvents: true });
  board.radio.drop("BEACON_TIMEOUT");
  t.like(board.advance(100).report(), { state: "joining", wifiFailure: "BEACON_TIMEOUT" });
  t.is(board.advance(4000).report().state, "ready");
  t.deepEqual(board.resets, []);
});

for (const version of VERSIONS) {
  test(`${version}: a loss that the firmware has yet to handle cannot stop a motor once the link is back`, (t) => {
    const board = readyBoard(PATIENT, { version });
    board.radio.drop("BEACON_TIMEOUT");
    t.like(board.advance(1100).report(), { state: "joining", wifiFailure: "LINK_LOST" });
    t.is(board.advance(9000).report().state, "ready");
    const driver = drive(board);
    board.requests.length = 0;
    board.radio.catchUp();
    t.deepEqual(stopsSent(board.advance(3000)), []);
    t.false(driver.isClosed);
    t.is(board.report().restartReason, "no Wi-Fi");
    t.is(board.resets.length, 1);
  });
}

test("it does not restart for Wi-Fi until the motor has heard its stop", (t) => {
  const board = readyBoard(PATIENT, { version: "later" });
  drive(board);
  board.faults = () => ({ loseRequest: true });
  board.leaveRange();
  t.deepEqual(board.advance(5 * MINUTE).resets, []);
  board.faults = () => undefined;
  board.timeline.until("the restart", () => board.resets.length > 0);
  t.is(board.controllers[0].state(board.timeline.now).channels[0].setpoint, 0);
});

test("with Bluetooth kept on, the radio's power saving is left alone", (t) => {
  const board = new Board(null, { chip: "ESP32S3_IDF4" });
  board.isBluetoothOn = true;
  board.network = new Board().network;
  for (const file of planUpload({ ...boardConfig(), keepsBluetooth: true }, EMPTY_STORAGE).writes) board.store(file);
  t.deepEqual(board.boot().untilReady().advance(MINUTE).resets, []);
});

test("a wrong password is reported, and never shown", (t) => {
  const board = new Board();
  board.network.password = "another";
  board.boot().advance(10000);
  t.is(board.report().wifiFailure, "4WAY_HANDSHAKE_TIMEOUT");
  const shown = JSON.stringify([board.log, board.report(), board.evaluate("roboteqBridge")]);
  for (const secret of [WIFI.password, btoa(WIFI.password)]) t.false(shown.includes(secret));
});

test("any SSID and password arrive byte for byte", (t) => {
  const wifi = { ssid: 'Büro "3" \\ 工场 🤖', password: '");E.reboot();//\\x41${1}`é\u2028' };
  const [attempt] = readyBoard({ wifi }).network.attempts;
  t.deepEqual([attempt.ssid, attempt.password], [Buffer.from(wifi.ssid), Buffer.from(wifi.password)]);
});

test("with no network configured it says so, and stays up", (t) => {
  const board = new Board({ wifi: {} }).boot().advance(MINUTE);
  t.like(board.report(), { state: "fault", fault: "no Wi-Fi network is configured" });
  t.deepEqual([board.network.attempts, board.resets], [[], []]);
});
