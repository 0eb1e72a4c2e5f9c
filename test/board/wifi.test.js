import test from "ava";
import { Board, readyBoard, VERSIONS, WIFI } from "../support/sandbox/board.js";
import { ADDRESS } from "../support/sandbox/radio.js";
import { BATTERY_VOLTS, drive, read, stopsSent } from "../support/sandbox/requests.js";

const MINUTE = 60000;
const gaps = ({ attempts }) => attempts.slice(1).map(({ at }, i) => Math.round((at - attempts[i].at) / 1000));

for (const version of VERSIONS) {
  test(`${version}: it joins once, with power saving off, under its hostname`, (t) => {
    const board = readyBoard({ wifi: { ...WIFI, hostname: "left-axle" } }, { version }).advance(MINUTE);
    t.like(board.radio, { powersave: "none", announced: "left-axle" });
    t.like(board.report(), { state: "ready", ip: ADDRESS, hasWifi: true });
    t.is(board.network.attempts.length, 1);
    t.deepEqual(board.log, ["roboteq-bridge: joining: started", `roboteq-bridge: ready: ${ADDRESS}`]);
  });

  test(`${version}: it backs off while the network is away, and joins when it returns`, (t) => {
    const board = new Board({}, { version });
    board.network.isInRange = false;
    board.boot().advance(10 * MINUTE);
    t.like(board.report(), { state: "joining", wifiFailure: "NO_AP_FOUND" });
    const pauses = gaps(board.network);
    t.deepEqual(
      pauses,
      pauses.toSorted((a, b) => a - b),
    );
    t.true(pauses[0] <= 6 && pauses.at(-1) >= 30 && pauses.at(-1) <= 35, `${pauses}`);
    board.network.isInRange = true;
    t.is(board.advance(40000).report().state, "ready");
  });

  test(`${version}: an attempt that ends in silence is made again`, (t) => {
    const board = new Board({}, { version });
    board.network.isSilent = true;
    t.is(
      board
        .boot()
        .advance(5 * MINUTE)
        .report().wifiFailure,
      "TIMEOUT",
    );
    t.true(board.network.attempts.length > 5);
    board.network.isSilent = false;
    t.is(board.advance(50000).report().state, "ready");
  });

  test(`${version}: losing Wi-Fi stops the motors and frees the dead sockets, and the listener lives on`, (t) => {
    const board = readyBoard({ failsafe: { timeoutMs: 20000 } }, { version });
    const clients = [drive(board, 1), drive(board, 2), board.net.connect(502)];
    board.leaveRange();
    board.timeline.until("the loss to be reported", () => board.report().state === "joining");
    t.deepEqual(stopsSent(board.advance(300)), ["1/MS 1", "1/MS 2"]);
    t.true(clients.every(({ isClosed }) => isClosed));
    t.is(board.report().ip, undefined);
    board.network.isInRange = true;
    t.is(board.untilReady().exchange(board.net.connect(502), read(BATTERY_VOLTS)).length, 13);
  });
}

test("the back-off starts afresh after a join", (t) => {
  const board = new Board({}, { version: "2v29" });
  board.network.isInRange = false;
  board.boot().advance(5 * MINUTE);
  board.network.isInRange = true;
  board.untilReady().radio.drop("BEACON_TIMEOUT");
  t.is(board.advance(100).report().state, "joining");
  t.is(board.advance(3500).report().state, "ready");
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
