import test from "ava";
import { fromHex, read, rtuFrame, valueReply } from "../support/frames.js";
import { failsEveryWay, parsesEveryWay } from "./feeding.js";
import { parse } from "./parsers.js";

const READ = read(1, 0x21a2);

// Function and data. RTU has no length field, so each shape is a rule of its own.
const MESSAGES = {
  rtuRequests: {
    "read coils": "01 0010 0009",
    "read discrete inputs": "02 0010 0009",
    "read holding registers": "03 0010 0002",
    "read input registers": "04 0010 0002",
    "write a coil": "05 0010 FF00",
    "write a register": "06 0010 1234",
    "read exception status": "07",
    diagnostics: "08 0000 1234",
    "get the event counter": "0B",
    "get the event log": "0C",
    "write coils": "0F 0010 0009 02 FF01",
    "write registers": "10 0010 0002 04 11223344",
    "write the most registers": `10 0010 007B F6 ${"AB".repeat(246)}`,
    "report the server's id": "11",
    "read a file record": "14 07 06 0001 0002 0003",
    "write a file record": "15 09 06 0001 0002 0001 1234",
    "mask a register": "16 0010 00FF 1200",
    "read and write registers": "17 0010 0002 0020 0001 02 1234",
    "read a queue": "18 0010",
    "read the device's identification": "2B 0E 01 00",
  },
  rtuReplies: {
    coils: "01 02 FF01",
    "discrete inputs": "02 01 05",
    "holding registers": "03 04 11223344",
    "the most input registers": `04 FA ${"AB".repeat(250)}`,
    "a written coil": "05 0010 FF00",
    "a written register": "06 0010 1234",
    "written coils": "0F 0010 0009",
    "written registers": "10 0010 0002",
    "an exception to a read": "84 0B",
    "an exception to a write": "90 06",
  },
};

for (const [parser, messages] of Object.entries(MESSAGES)) {
  for (const [title, pdu] of Object.entries(messages)) {
    const message = [17, ...fromHex(pdu)];
    test(`${parser}: ${title}`, (t) => {
      parsesEveryWay(t, parser, rtuFrame(message), message);
      failsEveryWay(t, parser, rtuFrame(message).with(0, 18), "invalid");
    });
  }
}

test("a bad CRC takes what is buffered behind it, and the next segment starts afresh", (t) => {
  const good = rtuFrame(READ);
  t.deepEqual(parse("rtuRequests", [[...good, ...good.with(-1, 0), ...good], good]), [READ, "invalid", READ]);
});

test("a byte count that no frame could hold is invalid without waiting for the bytes", (t) => {
  failsEveryWay(t, "rtuRequests", fromHex("01 10 0000 007C F8"), "invalid");
  failsEveryWay(t, "rtuReplies", fromHex("01 04 FC 00"), "invalid");
});

test("a function of unknown length passes only whole and alone", (t) => {
  const message = [1, 0x41, 1, 2, 3];
  const frame = rtuFrame(message);
  t.deepEqual(parse("rtuRequests", [frame]), [message]);
  t.deepEqual(parse("rtuRequests", [frame.slice(0, -1)]), ["invalid"]);
  t.deepEqual(parse("rtuRequests", [[...frame, 1]]), ["invalid"]);
});

test("a byte count that the frame before left in the buffer is not believed", (t) => {
  const messages = [valueReply(1, -1, -1).with(1, 0x14), [1, ...fromHex("10 0010 0001 02 1234")]];
  const bytes = messages.flatMap(rtuFrame).map((byte) => [byte]);
  t.deepEqual(parse("rtuRequests", bytes), messages);
});
