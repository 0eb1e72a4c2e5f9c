import { deepStrictEqual, ok } from "node:assert";
import test from "ava";
import fc from "fast-check";
import { asciiFrame, exceptionReply, read, rtuFrame, tcpFrame, valueReply, write } from "../support/frames.js";
import { forAll } from "../support/property.js";
import { encode, parse, PARSERS } from "./parsers.js";

const byte = fc.nat(255);
const bytes = (minLength, maxLength, item = byte) => fc.array(item, { minLength, maxLength, size: "max" });
const values = fc.array(fc.integer(), { minLength: 1, maxLength: 61 });
const anyMessage = fc.oneof(bytes(2, 12), bytes(2, 254));
const request = fc.oneof(
  fc.tuple(byte, fc.nat(0xffff), fc.nat(0xffff), fc.integer({ min: 1, max: 6 })).map((args) => read(...args)),
  fc.tuple(byte, fc.nat(0xffff), values).map(([unit, address, list]) => write(unit, address, ...list)),
);
const reply = fc.oneof(
  fc.tuple(byte, values).map(([unit, list]) => valueReply(unit, ...list)),
  fc.tuple(request, byte).map((args) => exceptionReply(...args)),
);

const overAscii = (message) => [...Buffer.from(asciiFrame(message))];
const overTcp = (message) => tcpFrame(0, message);
const FORMATS = {
  ascii: [overAscii, anyMessage],
  tcp: [overTcp, anyMessage],
  tcpReplies: [overTcp, reply],
  rtuRequests: [rtuFrame, request],
  rtuReplies: [rtuFrame, reply],
};

const chunkSizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 700 })), {
  minLength: 1,
});

function cut(stream, sizes) {
  const chunks = [];
  for (let at = 0; at < stream.length; at += chunks.at(-1).length) {
    chunks.push(stream.slice(at, at + sizes[chunks.length % sizes.length]));
  }
  return chunks;
}

/** Random bytes alone seldom get past a header, so these come with frames that are whole, cut short and damaged. */
function rubbish(frame) {
  const telling = fc.constantFrom(0, 0, 0, 1, 4, 0x0d, 0x0a, 0x10, 0x14, 0x17, 0x30, 0x3a, 0x46, 0xfe, 0xff);
  const cutShort = fc.tuple(frame, fc.nat()).map(([list, at]) => list.slice(0, at % list.length));
  const damaged = fc.tuple(frame, fc.nat(12), byte).map(([list, at, value]) => list.with(at % list.length, value));
  return fc.array(fc.oneof(bytes(0, 600), bytes(0, 40, telling), frame, cutShort, damaged)).map((list) => list.flat());
}

for (const parser of PARSERS) {
  const [toFrame, message] = FORMATS[parser];

  test(`${parser}: a message is encoded as an independent encoder does it`, (t) => {
    forAll(t, [message], (sent) => deepStrictEqual([...Buffer.from(encode(parser, sent))], toFrame(sent)));
  });

  test(`${parser}: messages come out as they went in, wherever the stream is cut`, (t) => {
    const comeOut = (sent, sizes) => deepStrictEqual(parse(parser, cut(sent.flatMap(toFrame), sizes)), sent);
    forAll(t, [fc.array(message, { maxLength: 5 }), chunkSizes], comeOut, 100);
  });

  test(`${parser}: arbitrary bytes never throw or overrun a buffer, and no message is made up`, (t) => {
    let messagesFound = 0;
    const survives = (stream, sizes) => {
      const text = Buffer.from(stream).toString("latin1");
      for (const found of parse(parser, cut(stream, sizes)).filter(Array.isArray)) {
        messagesFound++;
        ok(found.length >= 2 && found.length <= 254);
        if (parser === "ascii") ok(text.toUpperCase().includes(asciiFrame(found).trim()));
        else ok(text.includes(String.fromCharCode(...(parser.startsWith("rtu") ? rtuFrame(found) : found))));
      }
    };
    forAll(t, [rubbish(message.map(toFrame)), chunkSizes], survives, 150);
    t.true(messagesFound > 10, "some of the rubbish got all the way through");
  });
}

test("ascii: a small decoder finds a frame after any rubbish", (t) => {
  const finds = (stream, sent, sizes) =>
    deepStrictEqual(parse("ascii", cut([...stream, ...overAscii(sent)], sizes), 11).at(-1), sent);
  forAll(t, [rubbish(anyMessage.map(overAscii)), bytes(2, 11), chunkSizes], finds, 100);
});

for (const parser of ["ascii", "rtuRequests", "rtuReplies"]) {
  const [toFrame, message] = FORMATS[parser];

  test(`${parser}: one flipped bit never gives another message`, (t) => {
    forAll(t, [message, fc.nat(), fc.nat(7)], (sent, position, bit) => {
      const frame = toFrame(sent);
      frame[position % frame.length] ^= 1 << bit;
      // In ASCII it may only have changed a digit's case.
      for (const found of parse(parser, [frame]).filter(Array.isArray)) deepStrictEqual(found, sent);
    });
  });
}
