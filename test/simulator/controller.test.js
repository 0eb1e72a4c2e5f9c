// A controller with no operating mode, which follows its last command.
import test from "ava";
import fc from "fast-check";
import { parseReference } from "../../src/roboteq/reference.ts";
import { listRegisters } from "../../src/roboteq/registers.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { bench } from "./bench.js";

test("at rest the battery reads 24.6 V and nothing is wrong", (t) => {
  t.deepEqual(["V:2", "V:3", "A:1", "S:2", "FF", "FM:1"].map(bench().read), [246, 5020, 0, 0, 0, 0]);
});

test("open loop ramps one channel, and position, current and voltage follow", (t) => {
  const { read, write, wait } = bench();
  write("CG:1", 500);
  wait(500);
  t.deepEqual(["S:1", "A:1", "V:2"].map(read), [1000, 140, 244]);
  wait(1000);
  t.deepEqual(["S:1", "P:1", "M:1", "A:1", "BA:1", "V:2", "S:2"].map(read), [1500, 500, 500, 60, 30, 245, 0]);
  const before = read("C:1");
  wait(60_000);
  t.is(read("C:1") - before, 1500 * 1000);
});

test("AC and DC set the ramps, and a steep one meets the current limit", (t) => {
  const { read, write, wait } = bench();
  write("AC:2", 100_000);
  write("DC:2", 1000);
  write("S:2", -2000);
  wait(100);
  t.deepEqual(["S:2", "A:2", "FM:2", "E:2"].map(read), [-1000, -400, 1, -1000]);
  wait(1000);
  write("MS", 2);
  wait(1000);
  t.deepEqual(["S:2", "FM:2"].map(read), [-1900, 0]);
});

test("SFT stops the channel that is its value, in profile v2 only", (t) => {
  const { controller, read, write, wait } = bench({ profile: "v2" });
  for (const name of ["CG:1", "CG:2"]) write(name, 500);
  t.true(write("SFT", 2));
  wait(2000);
  t.deepEqual(["S:1", "S:2"].map(read), [1500, 0]);
  t.false(bench().controller.write(parseReference("command", "SFT", controller.profile).address, 2, 0));
});

test("a move ends exactly at its destination, whatever came before", (t) => {
  const ramp = fc.integer({ min: 2000, max: 500_000 });
  const target = fc.integer({ min: -50_000, max: 50_000 });
  fc.assert(
    fc.property(ramp, ramp, target, target, fc.nat(2000), (up, down, first, second, pauseMs) => {
      const { read, write, wait } = bench();
      write("AC:1", up);
      write("DC:1", down);
      write("P:1", first);
      wait(pauseMs);
      write("P:1", second);
      wait(120_000);
      t.deepEqual(["C:1", "S:1", "DR:1", "DR:1"].map(read), [second, 0, 1, 0]);
    }),
    { seed: 1 },
  );
});

test("relative moves add up, and a queued move follows at its own speed", (t) => {
  const { read, write, wait } = bench();
  write("C:1", 100);
  write("PR:1", 1000);
  write("PR:1", 1000);
  write("SX:1", 60);
  write("PRX:1", -5000);
  wait(2000);
  t.deepEqual(["S:1", "DR:1"].map(read), [-60, 0]);
  wait(10_000);
  t.deepEqual(["C:1", "DR:1"].map(read), [-2900, 1]);
});

test("S during a move sets its travel speed", (t) => {
  const { read, write, wait, state } = bench();
  write("P:1", -100_000);
  write("S:1", 120);
  wait(1000);
  t.is(read("S:1"), -120);
  t.like(state().channels[0], { mode: "position", setpoint: -100_000 });
});

test("how often it is polled changes nothing", (t) => {
  const command = fc.tuple(
    fc.constantFrom("CG:1", "S:1", "P:1", "PR:1", "PRX:1", "AC:1", "DC:1", "SX:1"),
    fc.integer({ min: -3000, max: 3000 }),
    fc.nat(1500),
  );
  fc.assert(
    fc.property(fc.array(command), fc.integer({ min: 1, max: 50 }), (commands, pollMs) => {
      const [polled, alone] = [bench({ watchdogMs: 1000 }), bench({ watchdogMs: 1000 })];
      for (const [name, raw, pauseMs] of commands) {
        for (const one of [polled, alone]) one.write(name, raw);
        alone.wait(pauseMs);
        for (let left = pauseMs; left > 0; left -= pollMs) {
          polled.wait(Math.min(left, pollMs));
          polled.read("S:1");
        }
        t.deepEqual([polled.state(), polled.read("A:1")], [alone.state(), alone.read("A:1")]);
      }
    }),
    { seed: 2, numRuns: 50 },
  );
});

test("EX holds both motors until MG, and MG starts nothing", (t) => {
  const { read, write, wait, state } = bench();
  write("CG:1", 500);
  write("S:2", 500);
  wait(1000);
  write("EX", 1);
  write("CG:1", 800);
  wait(1000);
  t.deepEqual(["S:1", "S:2", "FF", "FS", "FM:1"].map(read), [0, 0, 0x10, 0x09, 0x80]);
  t.true(state().emergencyStop);
  write("MG", 1);
  wait(1000);
  t.deepEqual(["S:1", "FF"].map(read), [0, 0]);
});

test("MS stops the channel that its value names, queued move and all", (t) => {
  const { read, write, wait } = bench();
  write("CG:1", 100);
  write("P:2", 1e6);
  write("PX:2", 2e6);
  wait(1000);
  write("MS", 2);
  wait(1000);
  t.deepEqual(["S:1", "S:2"].map(read), [300, 0]);
});

test("queries do not feed the watchdog, and any command resumes the old speed", (t) => {
  const { read, write, wait } = bench({ watchdogMs: 1000 });
  write("CG:1", 100);
  wait(990);
  t.deepEqual(["S:1", "FS"].map(read), [300, 1]);
  wait(500);
  t.deepEqual(["S:1", "FS", "M:1", "CIS:1"].map(read), [0, 0, 0, 100]);
  write("VAR:1", 0);
  wait(500);
  t.is(read("S:1"), 300);
});

test("CR and BCR clear when read, each by itself", (t) => {
  const { read, write, wait } = bench();
  write("P:1", 2000);
  wait(5000);
  t.deepEqual(["CR:1", "CR:1", "BCR:1", "BCR:1", "C:1", "CB:1"].map(read), [2000, 0, 48, 0, 2000, 48]);
});

test("variables and outputs keep their values until a reboot", (t) => {
  const { controller, read, write, state } = bench();
  const writes = { "VAR:31": -7, "B:2": 1, DS: 0b101, D1: 8, D0: 1, EX: 1 };
  for (const [name, raw] of Object.entries(writes)) write(name, raw);
  t.deepEqual(["VAR:31", "B:2", "DO"].map(read), [-7, 1, 0b1000_0100]);
  t.is(state().variables[31], -7);
  controller.reboot(0);
  t.deepEqual(state(), bench().state());
});

test("v1 leaves a narrow value's sign unextended, and v2 extends it", (t) => {
  const bits = ["v1", "v2"].map((profile) => {
    const { controller, write } = bench({ profile });
    write("S:1", -2500);
    return controller.read(0x2001, 10_000);
  });
  t.deepEqual(bits, [65436, -100]);
});

test("it has every explained register of its profile, and two channels", (t) => {
  for (const profile of ["v1", "v2"]) {
    const controller = new SimulatedController({ profile });
    for (const { kind, name, meaning, address, index } of listRegisters(profile)) {
      const at = address + index.first;
      const isThere = kind === "query" ? Number.isInteger(controller.read(at, 0)) : controller.write(at, 0, 0);
      t.is(isThere, meaning !== null, `${profile} ${kind} ${name}`);
    }
  }
  t.is(bench().read("S:3"), undefined);
  t.false(bench().write("CG:3", 1));
});

test("a bad option is named", (t) => {
  t.throws(() => new SimulatedController({ unit: 0 }), { message: /^unit must be .* 1 to 247, not 0/ });
  t.throws(() => new SimulatedController({ profile: "v3" }), { message: 'profile must be "v1" or "v2", not "v3".' });
});
