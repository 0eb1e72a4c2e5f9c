import test from "ava";
import { CG, EX, MS, PR, QUERY, read, rtuFrame, tcpFrame, VAR, valueReply, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { forEach, rule } from "../support/rules.js";

const FRAMINGS = ["tcp", "rtu"];
const VOLTS = read(1, QUERY.V + 2);

rule("requests may be split anywhere, or come many to a segment", (t, open) => {
  const rig = open();
  forEach(t, FRAMINGS, (framing) => {
    const client = rig.connect(framing);
    const bytes = [VOLTS, write(1, VAR + 1, 5), read(1, QUERY.FF)].flatMap((message) => client.frame(message));
    for (let size = 1; size <= bytes.length; size++) {
      for (let at = 0; at < bytes.length; at += size) client.sendBytes(bytes.slice(at, at + size));
      t.deepEqual(rig.drain(), ["1/V:2", "1/VAR:1=5", "1/FF"], `${size} bytes at a time`);
      t.deepEqual(client.outcomes(), ["ok", "ok", "ok"]);
    }
  });
});

rule("clients' half frames do not mix", (t, open) => {
  const rig = open();
  const clients = [rig.connect(), rig.connect("rtu"), rig.connect()];
  const frames = clients.map((client, i) => client.frame(write(1, VAR + 1, i)));
  clients.forEach((client, i) => client.sendBytes(frames[i].slice(0, 9)));
  clients.forEach((client, i) => client.sendBytes(frames[i].slice(9)));
  t.deepEqual(rig.drain(), ["1/VAR:1=0", "1/VAR:1=1", "1/VAR:1=2"]);
});

rule("a protocol id other than 0, or a length outside 2 to 254, closes the connection", (t, open) => {
  const rig = open();
  const frame = tcpFrame(1, VOLTS);
  const headers = [[2, 1], [3, 1], [4, 1], ...[0, 1, 255].map((length) => [5, length])];
  forEach(t, headers, ([at, byte]) => {
    const client = rig.connect().send(read(247, 2000));
    client.sendBytes([...frame.with(at, byte), ...frame]);
    t.true(client.isClosed);
    t.deepEqual(client.outcomes(), ["ok"]);
  });
  t.deepEqual(rig.frames, []);
  const client = rig.connect().send([1, 4], [1, 4, ...Array(252).fill(0)]);
  t.deepEqual(client.outcomes(), ["03", "03"]);
});

rule("an RTU frame with a bad CRC is dropped unanswered, with what is behind it", (t, open) => {
  const rig = open();
  const client = rig.connect("rtu").send(VOLTS);
  client.sendBytes([...rtuFrame(write(1, CG + 1, 5)).with(10, 6), ...rtuFrame(write(1, CG + 2, 5))]);
  client.send(read(1, QUERY.FF));
  t.deepEqual(rig.drain(), ["1/V:2", "1/FF"]);
  t.deepEqual(client.outcomes(), ["ok", "ok"]);
});

rule("an RTU connection that opens with anything but a valid frame is closed", (t, open) => {
  const rig = open();
  const post = [...Buffer.from("POST / HTTP/1.1\r\nHost: bridge\r\n\r\n")];
  const go = rtuFrame(write(1, CG + 1, 5));
  // The last is a web request whose body makes a valid CRC of all of it.
  forEach(t, [post, [...post, ...go], go.with(10, 6), rtuFrame(post)], (bytes) => {
    const client = rig.connect("rtu").sendBytes(bytes);
    t.true(client.isClosed);
    t.deepEqual(client.replies, []);
  });
  t.deepEqual(rig.frames, []);
});

rule("an RTU connection may open with a passthrough unit's own function", (t, open) => {
  const rig = open({ bus: { passthrough: [9] } });
  rig.connect("rtu").send([9, 0x41, 1, 2]);
  t.deepEqual(rig.lastFrame, [9, 0x41, 1, 2]);
});

rule("at maxClients a newcomer replaces the longest idle connection", (t, open) => {
  const rig = open({ listen: { maxClients: 3 } });
  const clients = [rig.connect(), rig.connect("rtu"), rig.connect()];
  for (const i of [1, 0, 2]) {
    rig.advance(10);
    clients[i].send(read(247, 2000));
  }
  t.false(rig.connect().isRefused);
  t.deepEqual(
    clients.map(({ isClosed }) => isClosed),
    [false, true, false],
  );
});

rule("a connection that holds a lease is not replaced, and if all hold one the newcomer may only stop", (t, open) => {
  const rig = open({ listen: { maxClients: 2 } });
  const driver = rig.connect().send(write(1, CG + 1, 5));
  rig.drain();
  rig.advance(100);
  const watcher = rig.connect();
  const second = rig.connect().send(write(1, CG + 2, 5));
  rig.drain();
  t.true(watcher.isClosed);
  const guest = rig.connect();
  t.true(rig.connect().isRefused);
  guest.send(read(1, QUERY.FF), write(1, CG + 1, 0), write(1, MS, 3), write(1, MS, 2));
  t.deepEqual(rig.drain(), ["1/MS=3", "1/MS=2"]);
  t.deepEqual(guest.outcomes(), ["06", "06", "ok", "ok"]);
  rig.play(999);
  t.false(guest.isClosed);
  rig.play(1);
  t.true(guest.isClosed);
  t.false(driver.isClosed || second.isClosed);
});

rule("a newcomer that may only stop, and has had its answer, makes way for the next", (t, open) => {
  const rig = open({ listen: { maxClients: 1 } });
  rig.connect().send(write(1, CG + 1, 5));
  rig.drain();
  const plc = rig.connect().send(read(1, QUERY.FF));
  const operator = rig.connect().send(write(1, EX, 1));
  t.deepEqual([rig.drain()[0], plc.isClosed, operator.outcomes()], ["1/EX=1", true, ["ok"]]);
});

rule("a newcomer replaces an idle client before one that has awaited a reply for longer", (t, open) => {
  const rig = open({ listen: { maxClients: 2 } });
  const waiting = rig.occupy();
  rig.advance(10);
  const idle = rig.connect();
  const closedAfterOneMore = () => (rig.occupy(), [idle, waiting].map(({ isClosed }) => +isClosed).join(""));
  t.deepEqual([closedAfterOneMore(), closedAfterOneMore()], ["10", "11"]);
});

rule("idleMs closes a silent connection, and only a whole request puts that off", (t, open) => {
  const rig = open({ listen: { idleMs: 3300 } });
  const [silent, dripping, active] = [rig.connect(), rig.connect(), rig.connect("rtu")];
  rig.advance(3299);
  t.false(silent.isClosed);
  dripping.sendBytes([0]);
  active.send(read(247, 2000));
  rig.advance(1);
  t.deepEqual([silent.isClosed, dripping.isClosed, active.isClosed], [true, true, false]);
  rig.advance(3299);
  t.true(active.isClosed);
});

rule("a client that waits for its reply is not idle", (t, open) => {
  const rig = open({ listen: { idleMs: 100 } });
  const client = rig.connect().send(VOLTS);
  rig.advance(200);
  rig.answer();
  t.deepEqual(client.outcomes(), ["ok"]);
});

rule("the next client in a slot gets nothing of the last one's", (t, open) => {
  forEach(t, [VOLTS, write(1, EX, 1), read(247, 0, 4)], (request) => {
    const rig = open({ listen: { maxClients: 1 }, table: { read: ["A:1", "A:2"] } });
    const first = rig.connect().send(request).sendBytes([0, 9, 0]);
    first.close();
    const second = rig.connect("rtu").send(read(1, QUERY.VAR + 1));
    t.is(rig.frames.length, 1);
    rig.answer(111);
    rig.answer(222);
    t.deepEqual(second.take(), [valueReply(1, 222)]);
    t.is(rig.frames.length, 2);
  });
});

rule("what a client sent whole before its FIN is carried out, and its place is then free", (t, open) => {
  forEach(t, FRAMINGS, (framing) => {
    const rig = open({ listen: { maxClients: 2 } });
    rig.occupy();
    rig
      .connect(framing)
      .send(VOLTS, write(2, PR + 1, 5))
      .sendBytes([1])
      .close();
    t.deepEqual(rig.drain(), ["1/V:2", "2/PR:1=5"]);
    rig.connect();
    t.is(rig.counters.evictions, 0);
  });
});

test("a client that half-closes gets its replies, and is then closed", (t) => {
  const rig = new Rig();
  const client = rig.connect().send(VOLTS, write(1, EX, 1));
  client.close();
  t.false(client.isClosed);
  rig.drain();
  t.deepEqual([client.outcomes(), client.isClosed], [["ok", "ok"], true]);
});

test("a reset drops a connection's waiting requests and its retry, but not its stops", (t) => {
  forEach(t, FRAMINGS, (framing) => {
    const rig = new Rig();
    rig
      .connect(framing)
      .send(VOLTS, VOLTS, write(2, PR + 1, 5), write(1, EX, 1))
      .reset();
    rig.timeOut();
    rig.answer();
    rig.advance(5000);
    t.deepEqual(rig.sent(), ["1/V:2", "1/EX=1"]);
  });
});

rule("a client that has left makes room before an idle one does", (t, open) => {
  const rig = open({ listen: { maxClients: 2 } });
  const panel = rig.connect();
  rig.advance(100);
  rig.connect().send(VOLTS).close();
  t.false(rig.connect().isRefused || panel.isClosed);
});

rule("a silent connection stays open unless idleMs is set", (t, open) => {
  const rig = open();
  const client = rig.connect();
  rig.advance(600_000);
  t.false(client.isClosed);
});

rule("on RTU, left-over bytes are forgotten after a pause of 200 ms; on Modbus TCP they are not", (t, open) => {
  const rig = open();
  const rtu = rig.connect("rtu").sendBytes([...rtuFrame(VOLTS), 0]);
  rig.drain();
  rig.advance(200);
  rtu.send(write(1, EX, 1));
  t.deepEqual(rig.drain(), ["1/EX=1"]);
  for (const [client, pauseMs] of [
    [rtu, 199],
    [rig.connect(), 5000],
  ]) {
    for (const byte of client.frame(VOLTS)) (client.sendBytes([byte]), rig.advance(pauseMs));
    t.is(rig.drain()[0], "1/V:2");
  }
});

test("a peer that may not write can still read and stop", (t) => {
  const rig = new Rig({ bus: { passthrough: [9] }, table: { write: ["CG:1", "VAR:1", "MS"] } });
  const client = rig.connect("tcp", { mayWrite: false });
  client.send(write(1, CG + 1, 5), write(1, VAR + 1, 5), write(9, 1, 5), write(247, 1000, 5, 7, 1));
  t.deepEqual(client.outcomes(), ["01", "01", "01", "01"]);
  client.send(VOLTS, write(2, EX, 1));
  t.deepEqual(rig.drain(), ["1/MS=1", "2/EX=1", "1/V:2"]);
  t.deepEqual(client.outcomes(), ["ok", "ok"]);
});

rule("on RTU, a refusal that waited for its turn does not cling to later requests", (t, open) => {
  const rig = open();
  const client = rig.connect("rtu").send(read(1, QUERY.FF), read(250, QUERY.FF), write(1, VAR + 1, 5));
  rig.drain();
  t.deepEqual(client.outcomes(), ["ok", "0A", "ok"]);
});

rule("the next frame leaves before the last one's reply, unless that client has more waiting", (t, open) => {
  const rig = open();
  const order = [];
  const [one, other] = [rig.occupy(1), rig.connect().send(read(1, QUERY.FF), read(247, 2000, 2))];
  for (const list of [rig.frames, one.replies, other.replies])
    list.push = (item) => (
      order.push(list === rig.frames ? "frame" : item.message[0]),
      Array.prototype.push.call(list, item)
    );
  rig.drain();
  t.deepEqual(order, ["frame", 1, 1, 247]);
});
