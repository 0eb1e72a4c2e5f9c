// A controller whose modes are configured, and the world around it.
import test from "ava";
import fc from "fast-check";
import { OPERATING_MODES } from "../../src/roboteq/modes.ts";
import { bench } from "./bench.js";

/** Plays "CG:1=500 1000 EX=1", in which a number is a wait, and gives the controller's bench. */
function play(options, script, one = bench({ profile: "v2", operatingMode: "speed", ...options })) {
  one.play = (more) => {
    for (const [name, raw] of more.split(" ").map((word) => word.split("="))) {
      if (raw === undefined) one.wait(Number(name));
      else one.write(name, Number(raw));
    }
    return one;
  };
  one.speeds = () => one.state().channels.map(({ rpm }) => rpm);
  return one.play(script);
}

test("each mode takes its own commands, and acknowledges the others", (t) => {
  const effectOf = (operatingMode, command) => {
    const { read } = play({ operatingMode }, `${command} 10000`);
    return read("S:1") ? `${read("S:1")} rpm` : read("C:1");
  };
  t.deepEqual(
    OPERATING_MODES.map((mode) => ["CG:1=100", "S:1=200", "P:1=700"].map((command) => effectOf(mode, command))),
    [
      ["300 rpm", 0, 0],
      ["300 rpm", "200 rpm", 0],
      [1000, 0, 0],
      [0, 0, 700],
      [1000, 0, 0],
      ["1000 rpm", 0, 0],
      ["300 rpm", "200 rpm", 0],
    ],
  );
});

test("where CG is a destination, 0 is a way back and S only the speed of travel", (t) => {
  const one = play({ operatingMode: ["position tracking"] }, "CG:1=1000 5000 S:1=60 CG:1=0 1000");
  t.deepEqual([one.speeds(), one.read("M:1"), one.read("S:2")], [[-60], 0, undefined]);
});

test("mixing drives both wheels from either channel, and MS halts only one", (t) => {
  const one = play({ mixed: true, channels: 3 }, "CG:1=400 CG:2=100 CG:3=100 2000");
  t.deepEqual(one.speeds(), [1500, 900, 300]);
  t.deepEqual(one.play("MS=1 5000").speeds(), [0, 900, 300]);
  t.deepEqual(one.play("CG:2=0 5000").speeds(), [1200, 1200, 300]);
});

test("EX coasts, and MG brings back the newest command unless a test says that none is kept", (t) => {
  for (const [keepsCommand, resumed] of [
    [undefined, [1500, 600]],
    [false, [0, 0]],
  ]) {
    const one = play({ keepsCommand }, "CG:1=500 1000 EX=1 CG:2=200 1000");
    t.deepEqual([one.speeds(), one.read("A:1")], [[1000, 0], 0]);
    t.deepEqual(one.play("5000 MG=1 2000").speeds(), resumed);
  }
});

test("MS coasts unless a zero went first or a test says that it brakes, and MG undoes it", (t) => {
  t.deepEqual(play({}, "CG:1=500 CG:2=500 1000 CG:2=0 MS=1 MS=2 1000").speeds(), [1000, 0]);
  t.deepEqual(play({ motorStop: "brake" }, "CG:1=500 1000 MS=1 1000").speeds(), [0, 0]);
  t.deepEqual(play({}, "CG:1=500 1000 MS=1 5000 MG=1 1000").speeds(), [1500, 0]);
  t.is(play({ operatingMode: "count position" }, "P:1=90000 500 MS=1 5000 MG=1 20000").read("C:1"), 90000);
});

test("SFT brakes hard, and holds until a command of 0", (t) => {
  const one = play({}, "CG:1=500 1000 SFT=1 300");
  t.deepEqual([one.speeds(), one.play("CG:1=600 MG=1 1000").speeds(), one.read("FM:1")], [[0, 0], [0, 0], 0x08]);
  t.deepEqual([one.play("CG:1=0 CG:1=100 1000").speeds(), one.read("FM:1")], [[300, 0], 0]);
});

test("the watchdog passes control to the inputs, goes to 0 where that is a destination, and spares counted moves", (t) => {
  const operatingMode = ["speed", "relative position", "count position"];
  const one = play({ watchdogMs: 1000, operatingMode }, "0");
  one.setMotor(1, { inputCommand: -100 });
  one.play("CG:1=500 CG:2=200 P:3=90000 900");
  t.deepEqual(["S:1", "C:2"].map(one.read), [1500, 2000]);
  t.deepEqual(["S:1", "C:2", "C:3"].map(one.play("10000").read), [-300, 0, 90000]);
  t.deepEqual(["S:1", "C:2"].map(one.play("VAR:1=0 990").read), [1500, 2000]);
});

test("a load slows an open loop, a closed one holds its speed, and both draw its current", (t) => {
  const one = play({ operatingMode: ["open loop", "speed"] }, "CG:1=500 CG:2=500");
  for (const channel of [1, 2]) one.setMotor(channel, { loadAmps: 20 });
  t.deepEqual(["S:1", "S:2", "A:1", "A:2"].map(one.play("2000").read), [1200, 1500, 248, 260]);
});

test("a blocked motor meets the current limit, and is then cut off until a command of 0", (t) => {
  const one = play({}, "CG:1=100 1000");
  one.setMotor(1, { stalled: true });
  t.deepEqual(["S:1", "A:1", "P:1", "FM:1", "FS"].map(one.play("490").read), [0, 400, 1000, 0x01, 0x01]);
  t.deepEqual(["A:1", "FM:1", "FS"].map(one.play("10").read), [0, 0x82, 0x11]);
  one.setMotor(1, { stalled: false });
  t.deepEqual([one.play("CG:1=100 1000").speeds()[0], one.play("CG:1=0 CG:1=100 1000").speeds()[0]], [0, 300]);
});

test("with little power in open loop, or no stall detection, it is never cut off", (t) => {
  for (const [options, amps] of [
    [{ operatingMode: "open loop" }, 200],
    [{ stallMs: 0 }, 400],
  ]) {
    const one = play(options, "CG:1=100");
    one.setMotor(1, { stalled: true });
    t.is(one.play("60000").read("A:1"), amps);
  }
});

test("a fault sets its flag and cuts the power, and the motor runs again when it is over", (t) => {
  for (const [conditions, flags] of [
    [{ batteryVolts: 17 }, 0x04],
    [{ batteryVolts: 61 }, 0x02],
    [{ temperature: 81 }, 0x01],
    [{ faults: ["short circuit", "motor or sensor setup fault"] }, 0x28],
  ]) {
    const one = play({ minVolts: 18 }, "CG:1=500 1000");
    one.set(conditions);
    t.deepEqual(["S:1", "FF", "FS"].map(one.play("5000").read), [0, flags, 0x09]);
    one.set({ batteryVolts: 24.6, temperature: 27, faults: [] });
    t.deepEqual(["S:1", "FF"].map(one.play("1000").read), [1500, 0]);
  }
});

test("a low battery takes the top off the speed", (t) => {
  const one = play({}, "CG:1=1000 CG:2=100");
  one.set({ batteryVolts: 12.3 });
  t.deepEqual(one.play("5000").speeds(), [1500, 300]);
});

test("inputs read as they are set", (t) => {
  const { set, read } = play({}, "0");
  set({ digitalInputs: { 1: true, 3: true }, analogInputs: { 2: 3.75 } });
  set({ digitalInputs: { 1: false } });
  t.deepEqual(["D", "DI:3", "AI:2", "AIC:2", "AI:1"].map(read), [0b100, 1, 3750, 500, 0]);
});

test("switched off it coasts, and it starts again with no command in the same surroundings", (t) => {
  const one = play({}, "CG:1=500 EX=1 MG=1 VAR:1=7 1000");
  one.set({ batteryVolts: 22 });
  one.setPower(false);
  t.deepEqual(one.play("1000").speeds(), [1000, 0]);
  one.setPower(true);
  t.deepEqual([one.speeds()[0], ...["S:1", "VAR:1", "V:2"].map(one.play("1000").read)], [1000, 0, 0, 220]);
});

test("how often it is polled changes nothing, in any mode", (t) => {
  const command = fc.oneof(
    fc.tuple(fc.constantFrom("CG:1", "S:1", "P:1", "PRX:1", "DC:1"), fc.integer({ min: -900, max: 900 })),
    fc.tuple(fc.constantFrom("EX", "MG", "MS", "SFT"), fc.constant(1)),
    fc.record({ stalled: fc.boolean(), loadAmps: fc.nat(45), inputCommand: fc.nat(300) }),
  );
  const script = fc.array(fc.tuple(command, fc.nat(1500)));
  fc.assert(
    fc.property(fc.constantFrom(...OPERATING_MODES), script, (operatingMode, steps) => {
      const [polled, alone] = [0, 1].map(() => play({ operatingMode, watchdogMs: 1000 }, "0"));
      for (const [action, pauseMs] of steps) {
        for (const one of [polled, alone]) {
          if (Array.isArray(action)) one.write(...action);
          else one.setMotor(1, action);
        }
        alone.wait(pauseMs);
        for (let left = pauseMs; left > 0; left -= 17) polled.play(`${Math.min(left, 17)}`).read("S:1");
        t.deepEqual([polled.state(), polled.read("FM:1")], [alone.state(), alone.read("FM:1")]);
      }
    }),
    { seed: 3 },
  );
});

test("modes that cannot be are named", (t) => {
  t.throws(() => bench({ operatingMode: ["speed"], channels: 2 }), { message: /lists 1 modes, and channels is 2/ });
  t.throws(() => bench({ operatingMode: "count position", mixed: true }), { message: /^mixed needs two channels/ });
});
