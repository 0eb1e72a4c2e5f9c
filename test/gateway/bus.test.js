import { acknowledgement, asciiFrame, EX, MG, PR, QUERY, read, VAR, valueReply, write } from "../support/frames.js";
import { SETTLE_MS } from "../support/gateway-rig.js";
import { forEach, rule } from "../support/rules.js";
import { PRX, PX } from "../support/register-names.js";

const variable = (index, unit = 1) => read(unit, QUERY.VAR + index);
const SET = write(1, VAR + 1, 5);
const NO_RETRIES = { bus: { retries: 0 } };

rule("one request is on the bus at a time, clients in turn and each client's in order", (t, open) => {
  const rig = open();
  rig.connect().send(variable(1), variable(2), variable(3));
  rig.connect("rtu").send(variable(11), variable(12));
  rig.connect().send(variable(21));
  t.is(rig.frames.length, 1);
  t.deepEqual(
    rig.drain(),
    [1, 11, 21, 2, 12, 3].map((index) => `1/VAR:${index}`),
  );
});

rule("the timeout allows for the request's and the reply's time on the wire", (t, open) => {
  forEach(t, [115200, 9600, 1200], (baud) => {
    const rig = open({ serial: { baud }, bus: { retries: 0, timeoutMs: 100 } });
    const wireMs = ((asciiFrame(SET).length + asciiFrame(acknowledgement(SET)).length) * 10000) / baud;
    const client = rig.connect().send(SET);
    rig.advance(Math.ceil(100 + wireMs));
    t.deepEqual(client.outcomes(), []);
    rig.advance(2);
    t.deepEqual(client.outcomes(), ["0B"]);
  });
});

rule("a read takes only the reply that matches it", (t, open) => {
  const rig = open();
  const client = rig.connect();
  const wrong = valueReply(1, 666);
  const others = [
    asciiFrame(wrong).replace("029A", "029B"),
    asciiFrame(wrong).replace("0000", "00G0"),
    asciiFrame(wrong).slice(0, 12),
    asciiFrame(wrong).slice(1),
    ...[wrong.with(0, 2), wrong.with(1, 3), wrong.with(2, 2), wrong.slice(0, 6), [...wrong, 0], valueReply(1, 6, 6)],
    ...[variable(1), acknowledgement(SET), [2, 0x84, 2], [1, 0x90, 2], [1, 0x84], [1, 0x84, 2, 0], [1, 0x84, 0]],
    ...["V=135:246:4730\r", "\0\xff\n", "::::", ":\r\n", `:${"0".repeat(1000)}\r\n`],
  ];
  forEach(t, others, (other) => {
    client.send(variable(1));
    rig.hear(other);
    t.deepEqual(client.take(), []);
    rig.answer(7);
    t.deepEqual(client.take(), [valueReply(1, 7)]);
  });
});

rule("a write takes only its own acknowledgement, and not its echo", (t, open) => {
  const rig = open();
  const client = rig.connect().send(SET);
  const right = acknowledgement(SET);
  for (const other of [SET, right.with(0, 2), right.with(2, 1), right.with(3, 0), right.with(5, 1), [...right, 0]])
    rig.hear(other);
  t.deepEqual(client.take(), []);
  rig.hear(right);
  t.deepEqual(client.take(), [right]);
});

rule("a reply may be in lower case, end in a bare LF, follow noise and be split anywhere", (t, open) => {
  const rig = open();
  const client = rig.connect();
  const frame = asciiFrame(valueReply(1, 0xabcdef));
  forEach(t, [frame.toLowerCase(), frame.replace("\r", ""), `V=1:2\r${asciiFrame(variable(1))}:01${frame}`], (text) => {
    for (let size = 1; size <= text.length; size++) {
      client.send(variable(1));
      for (let at = 0; at < text.length; at += size) rig.hear(text.slice(at, at + size));
      t.deepEqual(client.take(), [valueReply(1, 0xabcdef)], `${size} characters at a time`);
    }
  });
});

rule("noise does not put off the timeout", (t, open) => {
  const rig = open(NO_RETRIES);
  const client = rig.connect().send(variable(1));
  for (let i = 0; i < 26; i++) {
    rig.hear(":0104");
    rig.advance(10);
  }
  t.deepEqual(client.outcomes(), ["0B"]);
});

rule("nothing that began before a request is its reply", (t, open) => {
  const rig = open();
  const stale = asciiFrame(valueReply(1, 666));
  rig.hear(stale + stale.slice(0, 8));
  const client = rig.connect().send(variable(1), variable(2));
  rig.hear(stale.slice(8));
  rig.hear(asciiFrame(valueReply(1, 1)).repeat(2));
  rig.answer(2);
  t.deepEqual(client.take(), [valueReply(1, 1), valueReply(1, 2)]);
});

rule("after a timeout that unit gets no read for guardMs, and a late reply goes to nobody", (t, open) => {
  forEach(t, [0, 1], (retries) => {
    const rig = open({ bus: { retries, guardMs: 400 } });
    const first = rig.connect().send(variable(1));
    const second = rig.connect("rtu").send(read(255, QUERY.VAR + 2, 2, 3));
    rig.timeOut();
    rig.advance(399);
    rig.hear(valueReply(1, 666));
    t.is(rig.frames.length, 1);
    rig.advance(1);
    t.deepEqual(rig.drain(), ["1/VAR:1", "1/VAR:2", ...(retries ? ["1/VAR:1"] : [])]);
    t.deepEqual(first.take(), [retries ? valueReply(1, 0) : [1, 0x84, 0x0b]]);
    t.deepEqual(second.take(), [valueReply(255, 0).with(1, 3)]);
  });
});

rule("a guard holds up neither other units, nor the other function, nor a stop", (t, open) => {
  const rig = open(NO_RETRIES);
  const client = rig.connect().send(variable(1));
  rig.timeOut();
  client.send(variable(1, 2), SET);
  rig.hear(valueReply(1, 666));
  rig.answer(2);
  rig.timeOut();
  t.deepEqual(client.outcomes(), ["0B", "ok", "0B"]);
  client.send(write(1, VAR + 2, 6), write(1, EX, 1));
  t.deepEqual(rig.drain(), ["1/VAR:1", "2/VAR:1", "1/VAR:1=5", "1/EX=1"]);
  t.is(rig.awaitFrame(), 250 - SETTLE_MS);
});

rule("a guard outlives the connection whose request raised it", (t, open) => {
  const rig = open();
  rig.connect().send(variable(1)).close();
  rig.connect().send(variable(2));
  rig.timeOut();
  t.is(rig.awaitFrame(), 150);
});

rule("a repeatable request is tried 1 + retries times", (t, open) => {
  forEach(t, [0, 1, 3], (retries) => {
    forEach(t, [variable(1), SET], (request) => {
      const rig = open({ bus: { retries } });
      const client = rig.connect().send(request);
      rig.advance(10000);
      t.deepEqual(
        rig.frames.map(({ message }) => message),
        Array(1 + retries).fill(request),
      );
      t.deepEqual(client.outcomes(), ["0B"]);
    });
  });
});

rule("a request that is not repeatable, or is to an unknown address, is sent once", (t, open) => {
  const rig = open({ bus: { retries: 3, maxWaitMs: 60000 }, failsafe: { action: "off" }, table: { write: ["PR:1"] } });
  const [C, CB, H, EES, R, AO] = [0x0061, 0x0081, 0x0161, 0x02e0, 0x0300, 0x0321];
  const writes = [PR + 1, PX + 1, PRX + 1, MG, C, CB, H, EES, R, AO, 0x0401, 0x20c1].map((at) => write(1, at, 1));
  const reads = [QUERY.CR + 1, 0x2121, 0x7001].map((address) => read(1, address));
  const client = rig.connect();
  forEach(t, [...writes, ...reads, write(255, PR + 1, 1), write(247, 1000, 1)], (request) => {
    client.send(request);
    rig.advance(5000);
    t.is(rig.sent().length, 1);
    client.send(variable(1));
    rig.drain();
    t.deepEqual(client.outcomes(), ["0B", "ok"]);
  });
});

rule("pauseMs keeps the line silent after a reply, whatever comes next, and does not hold up that reply", (t, open) => {
  const rig = open({ bus: { pauseMs: 8 } });
  const client = rig.connect().send(variable(1), variable(2));
  rig.answer();
  client.send(write(1, EX, 1));
  t.deepEqual([client.outcomes(), rig.awaitFrame()], [["ok"], 9]);
  rig.hear([1, 0x90, 2]);
  t.is(rig.awaitFrame(), 9);
});
