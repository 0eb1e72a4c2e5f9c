// A controller that pauses, and then answers all that it has heard.
import { settingsOf } from "../support/bridges.js";
import { acknowledgement, asciiFrame, QUERY, read, VAR, valueReply, write } from "../support/frames.js";
import { SETTLE_MS } from "../support/gateway-rig.js";
import { forEach, rule } from "../support/rules.js";

const NO_RETRIES = { bus: { retries: 0, passthrough: [9] } };
const variable = (index, unit = 1) => read(unit, QUERY.VAR + index);

/** A read of VAR:1 has timed out, and one of VAR:2 is on the bus. */
function pause(open, { unit = 1, pollMs = 0 } = {}) {
  const rig = open(NO_RETRIES, { settings: { ...settingsOf(NO_RETRIES), pollMs } });
  const client = rig.connect().send(variable(1, unit), variable(2, unit));
  rig.timeOut();
  rig.awaitFrame();
  client.take();
  return { rig, client };
}

rule("after a timeout, the last reply before a silence counts, and the next needs no silence", (t, open) => {
  const cases = [1, 9].flatMap((unit) => [0, 4, SETTLE_MS - 1].map((gapMs) => ({ unit, gapMs })));
  forEach(t, cases, ({ unit, gapMs }) => {
    const { rig, client } = pause(open, { unit });
    rig.hear(valueReply(unit, 1));
    rig.advance(gapMs);
    rig.hear(valueReply(unit, 2));
    rig.advance(SETTLE_MS - 1);
    t.deepEqual(client.take(), []);
    rig.advance(1);
    t.deepEqual(client.take(), [valueReply(unit, 2)]);
    client.send(variable(3, unit));
    rig.hear(valueReply(unit, 3));
    t.deepEqual(client.take(), [valueReply(unit, 3)]);
  });
});

rule("a burst goes on for as long as any frames come", (t, open) => {
  const { rig, client } = pause(open);
  rig.hear(valueReply(1, 1));
  for (let i = 0; i < 10; i++) (rig.advance(4), rig.hear(acknowledgement(write(1, VAR + 1, 5))));
  rig.hear(valueReply(1, 2));
  rig.advance(SETTLE_MS);
  t.deepEqual(client.take(), [valueReply(1, 2)]);
});

rule("a burst in one piece is read to its end, and an exception in it is no different", (t, open) => {
  const { rig, client } = pause(open);
  rig.hear(asciiFrame([1, 0x84, 2]) + asciiFrame(valueReply(1, 2)) + "V=135:246:4730\r");
  rig.advance(SETTLE_MS);
  t.deepEqual(client.take(), [valueReply(1, 2)]);
});

rule("where the serial port is polled, the silence outlasts a poll", (t, open) => {
  const { rig, client } = pause(open, { pollMs: 100 });
  rig.hear(valueReply(1, 1));
  rig.advance(105);
  rig.hear(valueReply(1, 2));
  rig.advance(100 + SETTLE_MS);
  t.deepEqual(client.take(), [valueReply(1, 2)]);
});

rule("a burst whose last frame is damaged or cut short gives no value", (t, open) => {
  const last = asciiFrame(valueReply(1, 2));
  forEach(t, [last.replace("0002", "0003"), last.slice(0, 7)], (end) => {
    const { rig, client } = pause(open);
    rig.hear(asciiFrame(valueReply(1, 1)) + end);
    rig.timeOut();
    t.deepEqual(client.outcomes(), ["0B"]);
  });
});

rule("replies that never end do not hold the bus", (t, open) => {
  const { rig, client } = pause(open);
  for (let ms = 0; ms < 280; ms += 10) (rig.hear(valueReply(1, 1)), rig.advance(10));
  t.deepEqual(client.outcomes(), ["0B"]);
});

rule("a write's acknowledgement cannot be a read's reply, so it needs no silence and ends the burst", (t, open) => {
  const rig = open(NO_RETRIES);
  const set = write(1, VAR + 1, 5);
  const client = rig.connect().send(variable(1), set, variable(2));
  rig.timeOut();
  rig.hear(valueReply(1, 1));
  rig.hear(acknowledgement(set));
  rig.awaitFrame();
  rig.hear(valueReply(1, 2));
  t.deepEqual(client.outcomes(), ["0B", "ok", "ok"]);
});
