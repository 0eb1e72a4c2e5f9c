import test from "ava";
import { asciiFrame, valueReply } from "../support/frames.js";
import { failsEveryWay, parsesEveryWay } from "./feeding.js";
import { parse } from "./parsers.js";

const MESSAGE = valueReply(1, -0x5432110);
const FRAME = asciiFrame(MESSAGE);
const messageOf = (length) => Array.from({ length }, (_, i) => i + 1);

const ACCEPTED = {
  "upper-case hex and CR LF": [FRAME, MESSAGE],
  "lower-case hex": [FRAME.toLowerCase(), MESSAGE],
  "a bare line feed": [FRAME.replace("\r", ""), MESSAGE],
  "an LRC of zero": [":FF0100\r\n", [0xff, 1]],
  "the longest message": [asciiFrame(messageOf(254)), messageOf(254)],
};
for (const [title, [frame, message]] of Object.entries(ACCEPTED)) {
  test(`accepts ${title}`, (t) => parsesEveryWay(t, "ascii", frame, message));
}

const NOISE = {
  "text without a colon": "Starting ...\r\n",
  "telemetry with colons": "V=135:246:4730\r\n",
  "an empty frame": ":\r\n",
  "a frame with no function": asciiFrame([1]),
  "an odd number of digits": FRAME.replace(":0", ":"),
  "a carriage return inside": FRAME.replace("04", "0\r"),
  "two carriage returns": FRAME.replace("\r", "\r\r"),
  "a frame without its colon": FRAME.slice(1),
  "a message that is one byte too long": asciiFrame(messageOf(255)),
  "digits without end": `:${"0".repeat(2000)}`,
};
for (const [title, text] of Object.entries(NOISE)) {
  test(`takes ${title} for noise, and finds the next frame`, (t) => {
    failsEveryWay(t, "ascii", text, "noise");
    t.deepEqual(parse("ascii", [text + FRAME]).filter(Array.isArray), [MESSAGE]);
  });
}

test("only the 22 hex digits are digits", (t) => {
  const characters = Array.from({ length: 256 }, (_, code) => String.fromCharCode(code));
  for (const frameWith of [(digit) => `:0104${digit}000\r\n`, (digit) => `:01040${digit}00\r\n`]) {
    const digits = characters.filter((character) => parse("ascii", [frameWith(character)])[0] !== "noise");
    t.is(digits.join(""), "0123456789ABCDEFabcdef");
  }
});

test("a colon starts the frame afresh", (t) => {
  t.deepEqual(parse("ascii", [":0104", FRAME]), ["noise", MESSAGE]);
});

test("a wrong LRC is told from noise, and costs only its own frame", (t) => {
  t.deepEqual(parse("ascii", [FRAME.replace(":01", ":02") + FRAME]), ["invalid", MESSAGE]);
});

test("a small decoder takes what fits and no more", (t) => {
  const frames = [11, 12, 2].map((length) => asciiFrame(messageOf(length)));
  t.deepEqual(parse("ascii", frames, 11), [messageOf(11), "noise", messageOf(2)]);
});
