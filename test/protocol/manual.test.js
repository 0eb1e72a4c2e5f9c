// Every example frame of Roboteq's Modbus manual, V1.1, by section.
import test from "ava";
import { acknowledgement, fromHex, QUERY, read, valueReply, VAR, write } from "../support/frames.js";
import { failsEveryWay, parsesEveryWay } from "./feeding.js";
import { encode, parse } from "./parsers.js";

const READ = read(1, QUERY.VAR + 1);
const VALUE = valueReply(1, 0x1234);
const WRITE = write(1, VAR + 1, 0x1234);
const TRANSACTION_ID = 3;

const EXAMPLES = [
  ["1.5.1, a reply", "rtuReplies", fromHex("01 04 02 FF FF B8 80"), [1, 4, 2, 0xff, 0xff]],
  ["2.1.1 and 2.2.1, the read", "rtuRequests", fromHex("01 04 20 C1 00 02 2B F7"), READ],
  ["2.1.1 and 2.2.1, its reply", "rtuReplies", fromHex("01 04 04 00 00 12 34 F6 F3"), VALUE],
  ["2.1.2, the write", "rtuRequests", fromHex("01 10 00 A1 00 02 04 00 00 12 34 35 6C"), WRITE],
  ["2.1.2, its reply", "rtuReplies", fromHex("01 10 00 A1 00 02 10 2A"), acknowledgement(WRITE)],
  ["2.1.3, an exception", "rtuReplies", fromHex("0A 81 02 B0 53"), [10, 0x81, 2]],
  ["2.2.2, the read", "tcp", fromHex("00 03 00 00 00 06 01 04 20 C1 00 02"), READ],
  ["2.2.2, its reply, corrected", "tcpReplies", fromHex("00 03 00 00 00 07 01 04 04 00 00 12 34"), VALUE],
  ["2.2.3, the read", "ascii", ":010420C1000218\r\n", READ],
  ["2.2.3, its reply, corrected", "ascii", ":01040400001234B1\r\n", VALUE],
];

for (const [title, parser, frame, message] of EXAMPLES) {
  test(`section ${title}`, (t) => {
    parsesEveryWay(t, parser, frame, message);
    t.deepEqual(encode(parser, message, TRANSACTION_ID), frame);
  });
}

test("section 2.2.2 misprints the reply's length as that of the whole frame, which only a client accepts", (t) => {
  const printed = fromHex("00 03 00 00 00 0D 01 04 04 00 00 12 34");
  t.is(printed[5], printed.length);
  t.deepEqual(parse("tcp", [printed]), [], "by the specification, six bytes are still to come");
  parsesEveryWay(t, "tcpReplies", printed, VALUE);
});

test("section 2.2.3 misprints the reply's LRC", (t) => {
  failsEveryWay(t, "ascii", ":01040400001234DE\r\n", "invalid");
});
