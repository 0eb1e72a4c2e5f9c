import test from "ava";
import { lastStopOf, motorsOf } from "../../src/status/motors.ts";
import { verdictsOn } from "../../src/status/verdict.ts";
import { command, query, StatusRig } from "../support/status-rig.js";

const PATIENT = { failsafe: { timeoutMs: 3600000 } };

function lookAfter(rig, ms = 600) {
  rig.clock.advance(ms);
  return rig.look();
}
const verdicts = (rig, ms) =>
  verdictsOn(lookAfter(rig, ms), ({ atSeconds }) => `at ${atSeconds} s`).map((one) => `${one.level}: ${one.sentence}`);

test("a motor shows its driver and the setpoint that was last sent, directly or through the table", (t) => {
  for (const alignment of [0, 3]) {
    const rig = new StatusRig({ ...PATIENT, controller: { alignment }, table: { write: ["CG:1"] } });
    const raw = (value) => (alignment ? Buffer.from(Int32Array.of(value).buffer).readInt32BE() : value);
    const shown = () => motorsOf(lookAfter(rig))[0];
    rig.connect();
    const client = rig.connect();
    t.like(shown(), { unit: 1, channel: 1, state: 3, client: null, command: null, setpoint: null });
    for (const value of [500, -200]) {
      client.write(1, command("CG:1"), raw(value));
      t.like(shown(), { state: 4, client: 2, command: command("CG:1"), setpoint: value });
    }
    client.write(247, 1000, 77);
    t.like(shown(), { setpoint: 77 });
    client.leave();
    t.like(shown(), { state: 4, client: null, setpoint: 77 });
  }
});

test("a motor's last stop has its own cause, time and client", (t) => {
  const rig = new StatusRig({ controller: { channels: 2 } });
  const [driver, panel] = [rig.connect(), rig.connect()];
  for (const name of ["CG:1", "CG:2"]) driver.write(1, command(name), 100);
  rig.clock.advance(100);
  panel.write(1, command("MS"), 2);
  const status = lookAfter(rig, 3000);
  const [first, second] = motorsOf(status).map((motor) => lastStopOf(status, motor));
  t.like(first, { what: "Its driver fell silent or left", event: { atSeconds: 1, client: 1 } });
  t.like(second, { what: "A client's stop", event: { atSeconds: 0, client: 2 } });
});

test("a latch is put down to whoever sent it, and to nobody once that one has been released", (t) => {
  const rig = new StatusRig({});
  const client = rig.connect();
  rig.clock.advance(2000);
  client.write(1, command("EX"), 1);
  t.deepEqual(verdicts(rig), ["bad: Unit 1 is latched in an emergency stop, last sent by client 1 at 2 s."]);
  client.write(1, command("MG"), 1);
  t.deepEqual(verdicts(rig), ["good: No client is driving a motor, and no fault is reported."]);
  rig.controller.write(command("EX"), 1, rig.clock.ms);
  t.regex(verdicts(rig).join(), /^bad: .* no record of who sent it/);
});

test("a second EX has its own sender, though the controller's restart went unseen", (t) => {
  const rig = new StatusRig({});
  for (const client of [rig.connect(), rig.connect()]) (client.write(1, command("EX"), 1), rig.clock.advance(60000));
  t.regex(verdicts(rig).join(), /last sent by client 2 at 60 s/);
});

test("a broadcast setpoint shows on the motor that it drives", (t) => {
  const rig = new StatusRig(PATIENT);
  rig.connect().write(0, command("CG:1"), 100);
  t.like(motorsOf(lookAfter(rig)), [{ unit: 1, state: 4, setpoint: 100 }]);
  t.regex(verdicts(rig).join(), /^good: Motor 1 is running/);
});

test("the fail-safe's latch is not put down to the client that it stopped", (t) => {
  const rig = new StatusRig({ failsafe: { action: "estop" } });
  rig.connect().write(1, command("CG:1"), 100);
  t.deepEqual(verdicts(rig, 1500), ["bad: Unit 1 is latched in an emergency stop, last sent by the fail-safe at 1 s."]);
});

test("a unit that is driven or latched but not configured is never green", (t) => {
  const rig = new StatusRig(PATIENT, "board", [1, 2, 3]);
  const client = rig.connect();
  client.read(3, query("V:2"));
  t.regex(verdicts(rig).join(), /^good/);
  rig.controllers[2].write(command("EX"), 1, rig.clock.ms);
  client.read(3, query("FF"));
  t.regex(verdicts(rig).join(), /^warn: Unit 3 is in use/);
  client.write(2, command("CG:1"), 100);
  t.regex(verdicts(rig).join(), /^warn: Unit 2 is in use, but not in the configuration/);
});

test("flags that a busy bus has kept the page from reading are unknown, not clear", (t) => {
  const rig = new StatusRig({ bus: { timeoutMs: 5000 } });
  t.regex(verdicts(rig).join(), /^good/);
  rig.faults = () => ({ delayMs: 4000 });
  t.deepEqual(verdicts(rig, 6000), ["warn: The fault flags of unit 1 have not been read just now."]);
});

test("a stop that a PLC holds is not pending, however it falls between the looks", (t) => {
  const rig = new StatusRig({});
  const plc = rig.connect();
  plc.write(1, command("MS"), 1);
  const before = lookAfter(rig);
  rig.faults = () => ({ delayMs: 50 });
  plc.write(1, command("MS"), 1);
  const { pendingStops } = JSON.parse(rig.pieces().join(""));
  t.deepEqual(pendingStops, [{ unit: 1, stops: 2, unheard: 0 }]);
  t.is(verdictsOn({ ...before, pendingStops })[0].level, "good");
});

test("at 100 ms a frame and with a neighbour that is off, looking costs a driver no lease", (t) => {
  const rig = new StatusRig({ controller: { channels: 2 }, table: { write: ["CG:1", "CG:2", "2/VAR:1"] } });
  rig.faults = () => ({ delayMs: 100 });
  const plc = rig.connect();
  const cycle = () => {
    for (const name of ["CG:1", "CG:2"]) plc.write(1, command(name), 300);
    rig.clock.later(cycle, 300);
  };
  cycle();
  const looks = Array.from({ length: 40 }, () => lookAfter(rig));
  t.is(looks.at(-1).counters.failsafeStops, 0);
  t.true(looks.slice(5).every(({ controllers: [one] }) => one.faults.value === 0 && one.battery.value > 20));
  t.is(verdictsOn(looks.at(-1))[0].sentence, "Unit 2 is not answering.");
  t.is(looks.at(-1).counters.timeouts, looks[10].counters.timeouts);
});
