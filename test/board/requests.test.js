import test from "ava";
import { readyBoard, VERSIONS } from "../support/sandbox/board.js";
import { BATTERY_VOLTS, drive, GO, read, stopsSent, write } from "../support/sandbox/requests.js";

const hex = (bytes) => bytes.toString("hex");
const READ_VOLTS = read(BATTERY_VOLTS);
const VOLTS_REPLY = /^123400000007010404000000[0-9a-f]{2}$/;

for (const version of VERSIONS) {
  test(`${version}: a read and a write go from a socket to the controller and back`, (t) => {
    const board = readyBoard({}, { version });
    const client = board.net.connect(502);
    const reply = board.exchange(client, READ_VOLTS);
    t.is(reply.readInt32BE(9), board.controllers[0].read(BATTERY_VOLTS, board.timeline.now));
    t.is(hex(board.exchange(client, write(GO(1), -500))), "123400000006011000010002");
    t.deepEqual(
      board.frames.map(({ text }) => text),
      [":010421A2000236\r\n", ":01100001000204FFFFFE0CE0\r\n"],
    );
    t.deepEqual(board.exceptions, []);
  });

  test(`${version}: a reply survives the transceiver's echo in the same burst`, (t) => {
    const board = readyBoard({ bus: { retries: 0 } }, { version });
    board.faults = () => ({ echo: true });
    t.is(hex(board.exchange(board.net.connect(502), write(GO(1), 1))), "123400000006011000010002");
  });

  test(`${version}: a driver that falls silent has its motor stopped`, (t) => {
    const board = readyBoard({}, { version });
    drive(board, 2);
    t.deepEqual(stopsSent(board.advance(800)), []);
    t.deepEqual(stopsSent(board.advance(2000)), ["1/MS 2"]);
  });
}

test("2v29: a reply that is cut off with its burst gives 0B, and the next request works", (t) => {
  const board = readyBoard({ bus: { retries: 0 } }, { version: "2v29" });
  board.faults = ({ sequence }) => (sequence === 0 ? { noise: "x".repeat(55) } : undefined);
  const client = board.net.connect(502);
  t.is(hex(board.exchange(client, READ_VOLTS)), "12340000000301840b");
  t.regex(hex(board.exchange(client, READ_VOLTS)), VOLTS_REPLY);
});

test("RTU over TCP is served on its own port", (t) => {
  const board = readyBoard({ listen: { rtuOverTcp: 503 } });
  const reply = board.exchange(board.net.connect(503), Buffer.from("010420c100022bf7", "hex"));
  t.regex(hex(reply), /^010404[0-9a-f]{12}$/);
});

test("a client that never reads is closed before its backlog fills the board's memory", (t) => {
  const board = readyBoard();
  const client = board.net.connect(502);
  client.isReading = false;
  let longest = 0;
  board.timeline.until("the client to be closed", () => {
    client.send(read(2000, { unit: 247, count: 20 }));
    longest = Math.max(longest, client.backlog.length);
    return client.isClosed;
  });
  t.true(longest > 0 && longest < 2500, `${longest} bytes`);
  t.regex(hex(board.exchange(board.net.connect(502), READ_VOLTS)), VOLTS_REPLY);
  t.deepEqual(board.exceptions, []);
});

test("a reply for a socket that has just closed is no crash, whenever it closes", (t) => {
  let refusedWrites = 0;
  const board = readyBoard();
  for (let delayMs = 0; delayMs < 40; delayMs++) {
    const client = board.net.connect(502);
    const socketWrite = client.socket.write;
    client.socket.write = (text) => {
      if (client.isClosed) refusedWrites++;
      socketWrite(text);
    };
    client.send(READ_VOLTS);
    board.advance(delayMs / 4);
    client.close();
    board.advance(20.3);
  }
  t.true(refusedWrites > 0);
  t.deepEqual(board.exceptions, []);
  t.is(board.net.clients.size, 0);
});

test("the console can ask the controller with no Wi-Fi, and evicts nobody", (t) => {
  const board = readyBoard({ listen: { maxClients: 1 } });
  const client = board.net.connect(502);
  const ask = () => {
    board.evaluate(`roboteqBridge.ask(atob("${READ_VOLTS.toString("base64")}"), (text) => (global.answer = text))`);
    return hex(Buffer.from(board.advance(200).evaluate("[global.answer, delete global.answer][0]"), "latin1"));
  };
  t.regex(ask(), VOLTS_REPLY);
  t.false(client.isClosed);
  board.leaveRange();
  board.advance(10000);
  t.regex(ask(), VOLTS_REPLY);
});
