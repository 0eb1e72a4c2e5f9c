// What a peer without the key, or a faulty network, can do to a board: nothing.
import test from "ava";
import fc from "fast-check";
import { HELLO } from "../../board/network-format.ts";
import { toBoardSettings } from "../../src/provision/storage/image.ts";
import { padsOf } from "../../src/provision/update/key.ts";
import { Session } from "../../src/provision/update/session.ts";
import { EX } from "../support/frames.js";
import { boardConfig, WIFI } from "../support/sandbox/board.js";
import { drive, GO, stopsSent, write } from "../support/sandbox/requests.js";
import { KEY, KEYED, keyedBoard, networkOf, OTHER_KEY, powerCycle, runUpdate, TARGET } from "./updating.js";

const TABLE = { table: { read: ["V:2"] } };
const HELLO_BYTES = Buffer.from(`${HELLO}0123456789abcdef`);

function greet(board) {
  const client = board.net.connect(502);
  return Object.assign(client, { greeting: board.exchange(client, HELLO_BYTES).toString("latin1", HELLO.length) });
}

function isUntouched(t, board) {
  t.deepEqual([board.flashWrites, board.resets, board.exceptions], [0, [], []]);
  drive(board);
  t.is(board.report().leases, 1);
}

const flip = (bytes, at) =>
  Buffer.from(bytes).fill(
    bytes.at(at) ^ 1,
    (at + bytes.length) % bytes.length,
    ((at + bytes.length) % bytes.length) + 1,
  );

test("a wrong key changes nothing", async (t) => {
  const board = keyedBoard();
  t.regex((await runUpdate(board, { update: { key: OTHER_KEY } })).error.message, /has another update\.key/);
  isUntouched(t, board);
});

test("neither the key nor the password nor any stored text crosses the network in clear", async (t) => {
  const board = keyedBoard();
  const network = networkOf(board);
  t.is((await runUpdate(board, TABLE, { network })).error, undefined);
  const traffic = Buffer.concat([...network.sent, ...network.heard]);
  const { password } = toBoardSettings(boardConfig(KEYED));
  const secrets = [KEY, Buffer.from(KEY, "hex"), padsOf(KEY), password, WIFI.password];
  for (const secret of [...secrets, "tableReads", "updateKey."]) t.false(traffic.includes(secret.slice(0, 10)));
  t.deepEqual(Object.values(board.radio.doors).filter(Boolean), []);
});

test("a recorded update does nothing to a board in the very same state", async (t) => {
  const recorded = keyedBoard();
  const network = networkOf(recorded);
  await runUpdate(recorded, TABLE, { network });
  const board = keyedBoard();
  const client = board.net.connect(502);
  for (const bytes of network.sent) {
    client.send(bytes);
    board.advance(10);
  }
  t.true(client.isClosed);
  isUntouched(t, board);
});

test("each challenge is new, after a restart too", (t) => {
  const boards = [keyedBoard(), keyedBoard(), powerCycle(keyedBoard())];
  const challenges = boards.flatMap((board) => [0, 1].map(() => greet(board.advance(1000)).greeting));
  t.true(challenges.every((text) => text[0] === "C" && text.length === 17));
  t.is(new Set(challenges).size, 6);
});

test("a request that is changed anywhere, repeated or out of turn ends the session unheard", async (t) => {
  const changes = [1, 2, 20, -33, -32, -1].map((at) => (bytes) => flip(bytes, at));
  for (const change of [...changes, (_, earlier) => earlier, (bytes) => Buffer.concat([bytes, bytes])]) {
    const board = keyedBoard();
    const onWrite = (bytes) => (network.sent.length === 3 ? change(bytes, network.sent[1]) : bytes);
    const network = networkOf(board, { onWrite });
    const session = await Session.open(network, TARGET, [KEY]);
    await t.throwsAsync(session.ask(["write", "note", 0, 4], Buffer.from("text")), { message: /stopped answering/ });
    isUntouched(t, board.advance(100));
  }
});

test("the host believes no reply that is changed", async (t) => {
  const board = keyedBoard();
  const network = networkOf(board, { onRead: (bytes) => (bytes.length > 100 ? flip(bytes, 9) : bytes) });
  t.regex((await runUpdate(board, TABLE, { network })).error.message, /not signed/);
  t.is(board.flashWrites, 0);
});

test("requests may arrive a byte at a time", async (t) => {
  const board = keyedBoard();
  const onWrite = (bytes, client) => {
    if (network.sent.length === 1) return bytes;
    for (const byte of bytes) board.advance(2, client.send([byte]));
    return [];
  };
  const network = networkOf(board, { onWrite });
  t.false((await Session.open(network, TARGET, [KEY])).board.isOnTrial);
});

test("even with the key, the loader cannot be touched, nor Storage be overfilled", async (t) => {
  const board = keyedBoard();
  for (const [request, message] of [
    [["erase", ".boot0"], /need the cable/],
    [["write", ".boot1", 0, 1], /need the cable/],
    [["keep", ".boot0"], /need the cable/],
    [["write", "large", 0, 900_000], /Storage is full/],
    [["write", "missing", 8, 9], /Too much data/],
    [["eval", "reset()"], /unknown request/],
  ]) {
    const session = await Session.open(networkOf(board), TARGET, [KEY]);
    await t.throwsAsync(session.ask(request, Buffer.from("x")), { message });
  }
  isUntouched(t, board);
});

test("a hash that fails for want of memory ends the session, wherever that happens", async (t) => {
  // The nonce, and two each for the request's tag and key.
  for (let failing = 1; failing <= 5; failing++) {
    const board = keyedBoard();
    const { crypto } = board.interpreter.modules;
    const { SHA256 } = crypto;
    let calls = 0;
    crypto.SHA256 = (text) => (++calls === failing ? undefined : SHA256(text));
    const network = networkOf(board);
    const connect = async (address) => (calls ? "no second try" : network.connect(address));
    t.truthy((await runUpdate(board, TABLE, { network: { ...network, connect } })).error);
    t.is(calls, failing);
    isUntouched(t, board);
  }
});

test("junk after a hello is dropped, whatever it is", (t) => {
  const board = keyedBoard();
  const chunks = fc.array(fc.uint8Array({ maxLength: 900, size: "max" }), { maxLength: 4 });
  for (const junk of fc.sample(fc.tuple(fc.nat(3), chunks), { seed: 13, numRuns: 60 })) {
    const client = greet(board);
    for (const bytes of [[junk[0]], ...junk[1]]) board.advance(3, client.send(bytes));
    t.true(board.advance(5010).net.clients.size === 0);
  }
  isUntouched(t, board);
});

test("a peer that stalls after its hello holds up neither motion, nor a stop, nor the real updater", async (t) => {
  const board = keyedBoard();
  const stalled = greet(board);
  board.exchange(drive(board), write(EX, 1));
  t.deepEqual(stopsSent(board), ["1/EX 1"]);
  t.is((await runUpdate(board, TABLE)).error, undefined);
  t.true(stalled.isClosed);
});

test("an updater that stalls after its proof has the board to itself for ten seconds", async (t) => {
  const board = keyedBoard();
  await (await Session.open(networkOf(board), TARGET, [KEY])).ask(["crc", "bridge.0"]);
  t.is(board.exchange(board.net.connect(502), write(GO(1), 500))[8], 1);
  t.is(greet(board.advance(9000)).greeting, "B");
  isUntouched(t, board.advance(1100));
});

test("half a hello loads nothing", (t) => {
  const board = keyedBoard();
  const client = board.net.connect(502);
  board.advance(10, client.send(HELLO_BYTES.subarray(0, -1)));
  t.deepEqual([client.isClosed, board.moduleLoads], [true, 0]);
});

test("a challenged peer gives way to a stop when it holds the only place", (t) => {
  const board = keyedBoard({ listen: { maxClients: 1 } });
  const stranger = greet(board);
  board.exchange(board.net.connect(502), write(EX, 1));
  t.deepEqual([stranger.isClosed, stopsSent(board)], [true, ["1/EX 1"]]);
});

test("a flood of hellos gets one challenge a second, and no more sockets than clients do", (t) => {
  const board = keyedBoard();
  const verdicts = [];
  for (const end = board.timeline.now + 5000; board.timeline.now < end;) {
    verdicts.push(greet(board).greeting[0]);
    t.true(board.net.clients.size <= 3);
  }
  t.true(verdicts.length > 500);
  t.is(verdicts.filter((verdict) => verdict === "C").length, 5);
  t.deepEqual([board.hashes, board.moduleLoads], [5, 1]);
  greet(board.advance(30_000));
  t.is(board.moduleLoads, 2, "it has given back its RAM meanwhile");
  isUntouched(t, board);
});
