import test from "ava";
import { CLOCK_PERIOD_MS } from "../support/bridges.js";
import { CG, QUERY, read, write } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { forEach, rule } from "../support/rules.js";

const volts = (unit) => read(unit, QUERY.V + 2);

/** Uses every deadline that there is, and gives all that could be seen of it. */
function history(rig) {
  const [driver, poller] = [rig.connect(), rig.connect("rtu")];
  driver.send(write(1, CG + 1, 5), write(0, CG + 2, 5));
  rig.drain();
  for (let i = 0; i < 12; i++) {
    poller.send(...(i === 2 ? [write(3, CG + 1, 5)] : []), volts(2));
    rig.advance(700);
  }
  const closed = [driver.isClosed, poller.isClosed];
  return { frames: rig.frames, replies: [driver.replies, poller.replies], closed, counters: rig.counters };
}

rule("wherever the clock wraps, everything happens at the same time", (t, open) => {
  const sections = { listen: { idleMs: 4000 }, bus: { retries: 0 } };
  const expected = history(open(sections));
  t.like(expected, { closed: [true, false], counters: { failsafeStops: 3, uptimeSeconds: 8 } });
  const wraps = [1, 50, 200, 450, 999, 1000, 1001, 1500, 2600, 3999, 4000, 5100, 6300, 7700];
  const clocks = [...wraps.map((ms) => CLOCK_PERIOD_MS - ms), CLOCK_PERIOD_MS / 2 - 900, 2 ** 31 - 900, 2 ** 32 - 900];
  forEach(t, clocks, (clock) => t.deepEqual(history(open(sections, { clock })), expected));
});

rule("the longest idle connection is found across the wrap", (t, open) => {
  const rig = open({ listen: { maxClients: 2 } }, { clock: CLOCK_PERIOD_MS - 10 });
  const older = rig.connect();
  rig.advance(20);
  const newer = rig.connect();
  rig.connect();
  t.deepEqual([older.isClosed, newer.isClosed], [true, false]);
});

test("after more than a whole turn of the clock at rest, uptime is right and the fail-safe works", (t) => {
  const rig = new Rig();
  rig.advance(CLOCK_PERIOD_MS + 5000);
  t.is(rig.counters.uptimeSeconds, Math.floor(rig.now / 1000));
  rig.connect().send(write(1, CG + 1, 5));
  rig.drain();
  t.is(rig.awaitFrame(), 1000);
});
