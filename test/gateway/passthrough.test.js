import { CG, EX, fromHex, QUERY, read, valueReply, write } from "../support/frames.js";
import { forEach, rule } from "../support/rules.js";

const bus = { passthrough: [5] };
const counting = (length) => Array.from({ length }, (_, i) => i);
const SET_REGISTER = fromHex("05 06 0001 0203");

rule("a passthrough unit takes any function and size, untouched", (t, open) => {
  const rig = open({ bus, controller: { alignment: 3 } });
  const exchanges = [
    [read(5, 0, 10, 1), fromHex("05 01 02 CD01")],
    [read(5, 0, 125, 3), [5, 3, 250, ...counting(250)]],
    [SET_REGISTER, SET_REGISTER],
    [[...read(5, 7, 123, 0x10), 246, ...counting(246)], read(5, 7, 123, 0x10)],
    [fromHex("05 11"), fromHex("05 11 03 0102FF")],
    [fromHex("05 2B 0E 01 00"), fromHex("05 AB 01")],
  ];
  forEach(t, ["tcp", "rtu"], (framing) => {
    const client = rig.connect(framing);
    forEach(t, exchanges, ([request, reply]) => {
      client.send(request, read(1, QUERY.V + 2));
      t.deepEqual(rig.lastFrame, request);
      rig.hear(reply);
      rig.hear(valueReply(1, 246));
      t.deepEqual(client.take(), [reply, valueReply(1, 246)]);
    });
  });
});

rule("a passthrough reply must match in unit and function and nothing else, and the echo is none", (t, open) => {
  const rig = open({ bus });
  const client = rig.connect().send(read(5, 0, 1, 3));
  for (const other of [read(5, 0, 1, 3), fromHex("06 03 02 0001"), valueReply(5, 1)]) rig.hear(other);
  t.deepEqual(client.take(), []);
  rig.hear(fromHex("05 03 04 00010002"));
  t.deepEqual(client.take(), [fromHex("05 03 04 00010002")]);
});

rule("with serial.echo, the first copy of a function 05 or 06 is the echo and the second the reply", (t, open) => {
  const rig = open({ bus, serial: { echo: true } });
  forEach(t, [SET_REGISTER, fromHex("05 05 0001 FF00")], (request) => {
    const client = rig.connect().send(request);
    rig.hear(request);
    t.deepEqual(client.take(), []);
    rig.hear(request);
    t.deepEqual(client.take(), [request]);
  });
});

rule("a passthrough read is retried, and a passthrough write is not", (t, open) => {
  const cases = [read(5, 0, 1, 1), read(5, 0, 1, 3), SET_REGISTER, write(5, 0x00a1, 1), fromHex("05 41 00")];
  forEach(t, cases, (request) => {
    const rig = open({ bus });
    const client = rig.connect().send(request);
    rig.advance(5000);
    t.is(rig.frames.length, request[1] <= 4 ? 2 : 1);
    t.deepEqual(client.outcomes(), ["0B"]);
  });
});

rule("a passthrough unit's addresses mean neither motion nor a stop", (t, open) => {
  const rig = open({ bus });
  rig.occupy();
  rig.connect().send(write(5, CG + 1, 5), write(5, EX, 1), write(5, CG + 1, 6));
  t.deepEqual(rig.drain(), ["5/CG:1=5", "5/EX=1", "5/CG:1=6"]);
  rig.advance(5000);
  t.deepEqual(rig.sent(), []);
});
