import { parse } from "./parsers.js";

const byteByByte = (input) => [...input].map((byte) => (typeof byte === "string" ? byte : [byte]));

/** Asserts that `frame` gives `message` however it comes: whole, byte by byte, and with more behind it. */
export function parsesEveryWay(t, parser, frame, message) {
  t.deepEqual(parse(parser, [frame]), [message], "whole");
  t.deepEqual(parse(parser, byteByByte(frame)), [message], "byte by byte");
  t.deepEqual(parse(parser, byteByByte(frame.slice(0, -1))), [], "not before its last byte");
  const [head, tail] = [frame.slice(0, 3), frame.slice(3)];
  t.deepEqual(parse(parser, [frame.concat(head), tail]), [message, message], "with trailing data, which is kept");
}

/** Asserts that `input` gives no message, and is first reported as `failure`, both whole and byte by byte. */
export function failsEveryWay(t, parser, input, failure) {
  for (const chunks of [[input], byteByByte(input)]) {
    const finds = parse(parser, chunks);
    t.is(finds[0], failure);
    t.deepEqual(finds.filter(Array.isArray), []);
  }
}
