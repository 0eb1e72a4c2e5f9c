import test from "ava";
import { command, query, StatusRig } from "../support/status-rig.js";

const variables = (count) => Array.from({ length: count }, (_, i) => `VAR:${i + 1}`);
/** Each entry's value, or its exception in hex. */
const outcomes = ({ table }) => table.map(({ value, exception }) => value ?? exception?.toString(16));
const UNREAD = undefined;
const VITALS = ["FF", "V:2"];

test("the bus is silent while nobody looks", (t) => {
  const rig = new StatusRig({ table: { read: variables(2) } });
  rig.clock.advance(60000);
  t.is(rig.wire.length, 0);
  rig.look();
  rig.clock.advance(600000);
  t.deepEqual(
    rig.wire.map(({ address }) => address),
    [...variables(2), ...VITALS].map(query),
  );
});

test("each controller's vitals are read once for the page, in the table or not, and for no client", (t) => {
  const table = { read: ["FF"], write: ["2/VAR:1"], maxAgeMs: 1000 };
  const rig = new StatusRig({ table, bus: { passthrough: [9] } }, "board", [1, 2]);
  const sent = () => rig.wire.splice(0).map(({ unit, address }) => [unit, address]);
  rig.connect().readTable();
  rig.clock.advance(20000);
  t.deepEqual(new Set(sent().map(String)), new Set([`1,${query("FF")}`]));
  const { controllers } = rig.look();
  t.deepEqual(
    sent(),
    [1, 2].flatMap((unit) => VITALS.map((name) => [unit, query(name)])),
  );
  t.like(controllers[1], { unit: 2, faults: { value: 0, exception: null }, battery: { value: 24.6 } });
  rig.clock.advance(300);
  t.true(rig.look().controllers[0].faults.ageMs >= 300);
});

test("however often it is asked, sweeps are 500 ms apart", (t) => {
  const rig = new StatusRig({ table: { read: VITALS } });
  for (let ms = 0; ms < 5000; ms++) {
    rig.sweep();
    rig.clock.advance(1);
  }
  t.is(rig.wire.length, 20);
  t.true(rig.wire.every(({ at }, i) => i < 2 || at - rig.wire[i - 2].at >= 500));
});

test("one failure does not blank the rest", (t) => {
  const rig = new StatusRig({ table: { read: ["VAR:1", "9/FF", "VAR:2"] } });
  rig.controller.write(command("VAR:2"), 7, 0);
  t.deepEqual(outcomes(rig.look()), [0, "b", 7]);
});

test("a value does not outlive a failed read or a lost line", (t) => {
  const rig = new StatusRig({ table: { read: variables(1) } });
  const lookLater = () => {
    rig.clock.advance(1000);
    return outcomes(rig.look())[0];
  };
  rig.controller.write(command("VAR:1"), 7, 0);
  t.is(lookLater(), 7);
  rig.faults = () => ({ loseReply: true });
  t.is(lookLater(), "b");
  rig.faults = () => undefined;
  // The first look asks after a unit that was found dead.
  lookLater();
  t.is(lookLater(), 7);
  rig.gateway.setLineUp(false, rig.clock.now());
  t.is(lookLater(), "a");
});

test("on a slow bus the page is answered in time, and the next look has the rest unless it is too old", (t) => {
  const rig = new StatusRig({ table: { read: variables(10) } });
  variables(10).forEach((name, i) => rig.controller.write(command(name), i + 1, 0));
  rig.faults = () => ({ delayMs: 200 });
  t.deepEqual(outcomes(rig.look()), [1, 2, 3, 4, 5, 6, 7, UNREAD, UNREAD, UNREAD]);
  t.is(rig.clock.ms, 1500);
  t.deepEqual(outcomes(rig.look()), [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  rig.clock.advance(60000);
  t.is(rig.wire.length, 10 + VITALS.length);
  t.deepEqual(outcomes(rig.look()), [1, 2, 3, 4, 5, 6, 7, UNREAD, UNREAD, UNREAD]);
});

test("a read that outlasts its sweep is not sent again, and lands on its own entry", (t) => {
  const rig = new StatusRig({ bus: { timeoutMs: 5000 }, table: { read: variables(2) } });
  variables(2).forEach((name, i) => rig.controller.write(command(name), i + 1, 0));
  rig.faults = ({ sequence }) => (sequence === 0 ? { delayMs: 2500 } : undefined);
  t.deepEqual(outcomes(rig.look()), [UNREAD, UNREAD]);
  rig.clock.advance(500);
  t.deepEqual(outcomes(rig.look()), [1, 2]);
  t.is(rig.wire.length, 2 + VITALS.length);
});

test("looking renews no lease", (t) => {
  const rig = new StatusRig({ table: { read: ["S:1"] } });
  rig.connect().write(1, command("CG:1"), 500);
  for (let i = 0; i < 30; i++) {
    rig.look();
    rig.clock.advance(50);
  }
  const stop = rig.wire.find(({ address }) => address === command("MS"));
  t.true(stop.at >= 1000 && stop.at <= 1010);
});

test("a stop waits for no more than the read that is on the bus", (t) => {
  const rig = new StatusRig({ table: { read: variables(10) } });
  rig.sweep();
  rig.connect().write(1, command("EX"), 1);
  rig.clock.advance(100);
  t.is(rig.wire[1].address, command("EX"));
  t.is(rig.wire.length, 11 + VITALS.length);
});

test("the sweep takes no client's place, and survives idleness and the loss of the network", (t) => {
  const rig = new StatusRig({ listen: { maxClients: 1, idleMs: 1000 }, table: { read: variables(1) } });
  const client = rig.connect();
  t.is(rig.look().clients.connected, 1);
  t.false(client.isClosed);
  rig.clock.advance(5000);
  rig.sweep();
  rig.gateway.abandon(rig.clock.now());
  t.deepEqual(outcomes(rig.look()), [0]);
});

test("beside a driver, the page makes do with a sweep that the scan began in the last 2 s", (t) => {
  const rig = new StatusRig({ table: { read: variables(2), maxAgeMs: 60000 }, failsafe: { timeoutMs: 60000 } });
  const framesToLookAfter = (ms) => {
    rig.clock.advance(ms);
    const before = rig.wire.length;
    t.deepEqual(outcomes(rig.look()), [0, 0]);
    return rig.wire.length - before;
  };
  const plc = rig.connect();
  plc.readTable();
  t.is(framesToLookAfter(600), 4);
  plc.write(1, command("CG:1"), 500);
  t.deepEqual([framesToLookAfter(1000), framesToLookAfter(1000)], [0, 4]);
});

test("beside a driver, the vitals join the scan's next sweep, and the page does not wait for it", (t) => {
  const rig = new StatusRig({ table: { read: variables(2), maxAgeMs: 1000 }, failsafe: { timeoutMs: 60000 } });
  const plc = rig.connect();
  plc.readTable();
  plc.write(1, command("CG:1"), 500);
  rig.look();
  for (let looks = 0; looks < 8; looks++) {
    rig.clock.advance(700);
    const askedAt = rig.clock.ms;
    const { ageMs } = rig.look().controllers[0].faults;
    t.deepEqual([rig.clock.ms - askedAt, ageMs < 1000], [0, true]);
  }
});
