import fc from "fast-check";
import { asciiFrame, EX, MS, QUERY, read, rtuFrame, tcpFrame, valueReply, write } from "../support/frames.js";
import { rule } from "../support/rules.js";

const SECTIONS = { bus: { passthrough: [5] }, table: { read: ["V:2", "2/A:1"], write: ["CG:1", "MS", "PR:2"] } };

// Purely random bytes seldom get past a framer, so most are framed, and many are near a real request.
const bytes = (maxLength) => fc.array(fc.nat(255), { minLength: 1, maxLength, size: "max" });
const unit = fc.constantFrom(0, 1, 2, 5, 247, 250, 255);
const address = fc.oneof(fc.constantFrom(0, 1, 2, EX, MS, 1000, 1002, 2000, QUERY.FF), fc.nat(0xffff));
const message = fc.oneof(
  fc.tuple(unit, fc.nat(255), fc.oneof(bytes(12), bytes(252))).map((parts) => parts.flat()),
  fc.tuple(unit, address, fc.nat(130), fc.nat(6)).map((parts) => read(...parts)),
  fc.tuple(unit, address, fc.array(fc.integer({ min: -1, max: 40 }), { maxLength: 3 })).map((p) => write(...p.flat())),
);
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ framing: fc.constantFrom("tcp", "rtu"), message }) },
  fc.record({ framing: fc.constantFrom("tcp", "rtu"), raw: bytes(600) }),
  fc.record({
    text: fc.oneof(
      message.map(asciiFrame),
      bytes(600).map((codes) => String.fromCharCode(...codes)),
    ),
  }),
  fc.record({ ms: fc.nat(600) }),
);

function play(rig, steps) {
  const clients = {};
  for (const { framing, message, raw, text, ms } of steps) {
    if (text) rig.hear(text);
    else if (!framing) rig.advance(ms);
    else {
      if (!clients[framing] || clients[framing].isClosed) clients[framing] = rig.connect(framing);
      clients[framing].sendBytes(raw ?? (framing === "tcp" ? tcpFrame(1, message) : rtuFrame(message)));
    }
  }
}

// The rig throws on any malformed frame that the gateway writes, on either side.
rule("arbitrary bytes on either side never throw, and leave the gateway working", (t, open) => {
  const property = fc.property(fc.array(step, { maxLength: 40, size: "max" }), (steps) => {
    const rig = open(SECTIONS);
    play(rig, steps);
    rig.bridge.abandon();
    for (let i = 0; i < 50; i++) {
      rig.drain();
      rig.advance(100);
    }
    rig.drain();
    const client = rig.connect().send(read(77, QUERY.V + 2));
    rig.answer(246);
    t.deepEqual(client.take(), [valueReply(77, 246)]);
    t.true(rig.bridge.isSettled());
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
