import { gunzipSync } from "node:zlib";
import test from "ava";
import { PIECE_BYTES } from "../../src/status/renderer.ts";
import { statusPage } from "../../src/status/files.ts";
import { readyBoard, VERSIONS, WIFI } from "../support/sandbox/board.js";
import { MS } from "../support/frames.js";
import { BATTERY_VOLTS, drive, read } from "../support/sandbox/requests.js";

const TABLE = { table: { read: ["V:2", "FF"] } };
const get = (path) => `GET ${path} HTTP/1.1\r\nHost: bridge\r\nCookie: ${"x".repeat(1200)}\r\n\r\n`;

function visit(board, request = "") {
  const browser = board.net.connect(80);
  browser?.send(request);
  return browser;
}

function answerTo(board, browser) {
  board.timeline.until("the browser's socket to close", () => browser.isClosed, 10000);
  const response = browser.take();
  const bodyAt = response.indexOf("\r\n\r\n") + 4;
  return { head: String(response.subarray(0, bodyAt)), body: response.subarray(bodyAt) };
}

const fetchFrom = (board, path) => answerTo(board, visit(board, get(path)));
const statusOf = (board) => JSON.parse(fetchFrom(board, "/status.json").body);

for (const version of VERSIONS) {
  test(`${version}: the page and the JSON come from Storage`, (t) => {
    const board = readyBoard(TABLE, { version });
    const page = fetchFrom(board, "/?from=bookmark");
    t.regex(page.head, new RegExp(`^HTTP/1.1 200.*Content-Encoding: gzip.*Content-Length: ${page.body.length}\r`, "s"));
    t.deepEqual(gunzipSync(page.body), statusPage());
    t.is(board.requests.length, 0);
    const status = statusOf(board);
    t.like(status, { bridge: { platform: "board", lastRestart: null }, wifi: { ssid: WIFI.ssid } });
    t.true(status.wifi.rssi < 0 && status.bridge.freeBytes > 0 && status.table[0].value > 20);
    t.false(JSON.stringify(status).includes(WIFI.password));
    board.advance(60000);
    t.is(board.requests.length, 2);
    t.deepEqual(board.exceptions, []);
  });
}

test("anything else gets 404, and causes no traffic", (t) => {
  const board = readyBoard(TABLE);
  for (const request of [get("/favicon.ico"), get("/status.jsonp"), "POST /status.json HTTP/1.1\r\n\r\n"]) {
    t.regex(answerTo(board, visit(board, request)).head, /^HTTP\/1.0 404/);
  }
  t.is(board.requests.length, 0);
});

test("a request may come byte by byte", (t) => {
  const board = readyBoard(TABLE);
  const browser = visit(board);
  for (const character of "GET /status.json?t=1 HTTP/1.0\r\n\r\n") {
    browser.send(character);
    board.advance(5);
  }
  t.is(JSON.parse(answerTo(board, browser).body).table.length, 2);
});

test("a spare connection neither breaks the real one nor keeps the next one out", (t) => {
  const board = readyBoard(TABLE);
  const [real, spare] = [visit(board), visit(board)];
  board.advance(20);
  t.true(spare.isClosed);
  real.send(get("/"));
  t.deepEqual(gunzipSync(answerTo(board, real).body), statusPage());
  const silent = visit(board);
  board.advance(300);
  t.is(statusOf(board).version, 1);
  t.true(silent.isClosed);
});

test("a browser that stops reading holds one piece of RAM, until its deadline", (t) => {
  const board = readyBoard({ table: { read: Array(100).fill("FF") } });
  const browser = visit(board, get("/status.json"));
  browser.isReading = false;
  board.advance(5000);
  t.true(browser.backlog.length > 0 && browser.backlog.length <= PIECE_BYTES + 64);
  t.is(answerTo(board, visit(board, get("/"))).body.length, 0);
  t.false(browser.isClosed);
  board.advance(1100);
  t.true(browser.isClosed);
  t.is(statusOf(board).table.length, 100);
});

test("a browser may leave at any moment", (t) => {
  const board = readyBoard(TABLE);
  for (let ms = 0; ms < 90; ms++) {
    const browser = visit(board, get(ms % 2 ? "/" : "/status.json"));
    board.advance(ms);
    browser.close();
    board.advance(600);
  }
  t.deepEqual([board.exceptions, board.resets, board.net.clients.size], [[], [], 0]);
  t.is(statusOf(board).version, 1);
});

test("greedy browsers take no Modbus client's socket, renew no lease and delay no stop", (t) => {
  const board = readyBoard(TABLE);
  const clients = [drive(board), ...Array.from({ length: 4 }, () => board.net.connect(502))];
  const drivenAt = board.requests[0].at;
  let mostBrowsers = 0;
  // Espruino accepts one connection for each listener in a turn of its idle loop.
  for (let turn = 0; turn < 600; turn++) {
    visit(board, turn % 3 ? get("/status.json") : "");
    mostBrowsers = Math.max(mostBrowsers, board.net.clients.size - clients.length);
    board.advance(2);
  }
  t.is(mostBrowsers, 2);
  t.true(clients.every((client) => !client.isClosed));
  t.true(board.requests.find(({ address }) => address === MS).at - drivenAt <= 1020);
  t.is(board.exchange(board.net.connect(502), read(BATTERY_VOLTS)).length, 13);
});

test("the page leaves a driver the board between its pieces", (t) => {
  const board = readyBoard({ ...TABLE, failsafe: { timeoutMs: 60000 } });
  const timeToLook = () => {
    const askedAt = board.advance(600).timeline.now;
    t.true(statusOf(board).table[0].value > 20);
    return board.timeline.now - askedAt;
  };
  t.true(timeToLook() < 300);
  drive(board);
  t.true(timeToLook() > 1000);
});

test("a long answer is not stale when it comes, although a motor is being driven", (t) => {
  const board = readyBoard({ table: { read: Array(60).fill("FF") }, failsafe: { timeoutMs: 60000 } });
  drive(board);
  const askedAt = board.timeline.now;
  t.is(statusOf(board).table.length, 60);
  t.true(board.timeline.now - askedAt < 3000);
});
