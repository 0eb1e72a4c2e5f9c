import test from "ava";
import { clientRig, GUARD_MS, hex, SETTLE_MS, TIMEOUT_MS, WIRE_MS } from "../support/client-rig.js";

const MANUAL = {
  // The manual's Modbus TCP reply has the length 000D, and its ASCII reply a misprinted LRC.
  tcp: [hex("0001 0000 0006 01 04 20C1 0002"), hex("0001 0000 000D 01 04 04 00001234")],
  "rtu+tcp": [hex("01 04 20C1 0002 2BF7"), hex("01 04 04 00001234 F6F3")],
  ascii: [Buffer.from(":010420C1000218\r\n"), Buffer.from(":01040400001234B1\r\n")],
};

for (const [mode, [request, reply]] of Object.entries(MANUAL)) {
  test(`${mode}: the manual's read, with its reply byte by byte`, async (t) => {
    const rig = await clientRig(mode);
    const read = rig.ask("VAR:1");
    t.deepEqual(rig.frames, [request]);
    await rig.hear(...[...reply].map((byte) => [byte]));
    t.deepEqual(read, { bits: 0x1234 });
  });

  test(`${mode}: a late reply is not taken for the next request's`, async (t) => {
    const rig = await clientRig(mode);
    const [first, second] = [rig.ask("VAR:1"), rig.ask("VAR:2")];
    await rig.wait(TIMEOUT_MS + GUARD_MS - 1);
    t.is(first.error.name, "TimeoutError");
    await rig.answer(0, 111);
    await rig.wait(1 + WIRE_MS);
    t.deepEqual(second, {});
    await rig.answer(1, 222);
    await rig.wait(SETTLE_MS);
    t.deepEqual([second, rig.sent()], [{ bits: 222 }, ["VAR:1", "VAR:2"]]);
  });

  test(`${mode}: nor is the reply to an aborted request, or a copy in the same chunk`, async (t) => {
    const rig = await clientRig(mode);
    const abort = new AbortController();
    const [first, second] = [rig.ask("VAR:1", undefined, abort.signal), rig.ask("VAR:2")];
    abort.abort("enough");
    await rig.wait();
    t.deepEqual(first, { error: "enough" });
    await rig.hear(Buffer.concat([rig.replyTo(0, 111), rig.replyTo(0, 111)]));
    await rig.answer(1, 222);
    t.deepEqual([second, rig.links.length], [{ bits: 222 }, 1]);
  });

  test(`${mode}: only the right unit, function, length and address count`, async (t) => {
    const rig = await clientRig(mode);
    const read = rig.ask("VAR:1");
    const strangers = ["02 04 04 00000001", "01 03 04 00000001", "01 04 02 0001", "01 90 02"];
    await rig.hear(...strangers.map((message) => rig.frame(0, message)));
    await rig.answer(0, 7);
    const write = rig.ask("VAR:1", 5);
    await rig.hear(rig.frame(1, "01 10 00A2 0002"), rig.frame(1, "01 10 00A1 0001"));
    t.deepEqual([read, write], [{ bits: 7 }, {}]);
    await rig.hear(rig.frame(1, "01 90 02"));
    t.like(write.error, { name: "ExceptionError", code: 2, exception: "IllegalDataAddress" });
  });
}

test("tcp: timeouts keep the connection, and with it the lease, until it is long silent", async (t) => {
  const rig = await clientRig("tcp");
  for (let i = 0; i < 21; i++) rig.ask("VAR:1", i);
  await rig.wait(9999);
  t.deepEqual([rig.links.length, rig.disconnects], [1, 0]);
  await rig.wait(1);
  t.deepEqual([rig.links.length, rig.disconnects, rig.links[0].closed], [2, 1, { discard: true }]);
});

test("tcp: any reply shows that the connection is alive", async (t) => {
  const rig = await clientRig("tcp");
  for (let i = 0; i < 30; i++) rig.ask("FF");
  await rig.wait(9000);
  await rig.answer(0);
  await rig.wait(9000);
  t.is(rig.links[0].closed, undefined);
});

test("rtu+tcp: a timeout ends the connection, so however late a reply is, it is not heard", async (t) => {
  const rig = await clientRig("rtu+tcp");
  rig.ask("VAR:1");
  const second = rig.ask("VAR:2");
  await rig.wait(TIMEOUT_MS + GUARD_MS);
  rig.links[0].onData(rig.replyTo(0, 111));
  await rig.answer(1, 222);
  t.deepEqual([second, rig.disconnects], [{ bits: 222 }, 1]);
});

for (const mode of ["tcp", "rtu+tcp"]) {
  test(`${mode}: a stream that is not Modbus ends the connection`, async (t) => {
    const rig = await clientRig(mode);
    const read = rig.ask("FF");
    await rig.hear("HTTP/1.1 400 Bad Request\r\n");
    t.regex(read.error.message, /is not Modbus/);
    t.truthy(rig.links[0].closed);
  });
}

test("ascii: telemetry, the echo, a wrong LRC and a frame that began too early are passed over", async (t) => {
  const rig = await clientRig("ascii");
  await rig.hear(":0104040000");
  const read = rig.ask("VAR:1");
  await rig.hear("1234B1\r\n", rig.frames[0], "V=135:246:4730\r", ":01040400001234DE\r\n");
  await rig.answer(0, 9);
  t.deepEqual(read, { bits: 9 });
});

test("ascii: the guard holds back only the unit that is overdue", async (t) => {
  const rig = await clientRig("ascii");
  for (const name of ["FF", "2/FF"]) rig.ask(name);
  await rig.wait(TIMEOUT_MS + WIRE_MS);
  t.deepEqual(rig.sent(), ["FF", "2/FF"]);
});

test("ascii: a port just opened may still carry a reply, so a read waits and a stop does not", async (t) => {
  const rig = await clientRig("ascii");
  rig.links[0].onEnd();
  rig.ask("FF");
  rig.ask("EX", 1);
  await rig.wait();
  await rig.answer();
  await rig.wait(GUARD_MS - 1);
  t.deepEqual(rig.sent(), ["EX=1"]);
  await rig.wait(1);
  t.deepEqual(rig.sent(), ["EX=1", "FF"]);
});
