import test from "ava";
import { fromHex, QUERY, read, tcpFrame, valueReply } from "../support/frames.js";
import { failsEveryWay, parsesEveryWay } from "./feeding.js";
import { parse } from "./parsers.js";

const READ = read(1, QUERY.V + 2);
const UNTRUSTED = {
  "a protocol id of 1": fromHex("0001 0001 0006"),
  "a protocol id of 256": fromHex("0001 0100 0006"),
  "a length of 0": fromHex("0001 0000 0000"),
  "a length of 1": fromHex("0001 0000 0001"),
  "a length of 255": fromHex("0001 0000 00FF"),
  "a length of 262": fromHex("0001 0000 0106"),
  "an HTTP request": [...Buffer.from("POST / HTTP/1.1\r\n")],
};

for (const parser of ["tcp", "tcpReplies"]) {
  test(`${parser}: messages of 2 to 254 bytes pass`, (t) => {
    for (const message of [[1, 7], READ, Array(254).fill(0xff)]) {
      parsesEveryWay(t, parser, tcpFrame(0xffff, message), message);
    }
  });

  test(`${parser}: a segment may hold more frames than the buffer would`, (t) => {
    const messages = Array.from({ length: 100 }, (_, address) => read(1, address));
    t.deepEqual(parse(parser, [messages.flatMap((message, id) => tcpFrame(id, message))]), messages);
  });

  for (const [title, header] of Object.entries(UNTRUSTED)) {
    test(`${parser}: ${title} is invalid, with all that follows it in the segment`, (t) => {
      failsEveryWay(t, parser, header, "invalid");
      t.deepEqual(parse(parser, [[...header, ...tcpFrame(2, READ)]]), ["invalid"]);
    });
  }
}

test("tcpReplies: a reply that really has 13 bytes is not taken for the manual's misprint", (t) => {
  const fiveRegisters = [1, 4, 10, ...Array(10).fill(4)];
  const otherFunction = [1, 3, 4, ...Array(10).fill(4)];
  for (const message of [fiveRegisters, otherFunction]) parsesEveryWay(t, "tcpReplies", tcpFrame(1, message), message);
});

test("tcpReplies: nor is it for what the reply before it left in the buffer", (t) => {
  const messages = [valueReply(1, 246), [1, 4, 10, ...Array(10).fill(0)]];
  const bytes = messages.flatMap((message) => tcpFrame(1, message)).map((byte) => [byte]);
  t.deepEqual(parse("tcpReplies", bytes), messages);
});
