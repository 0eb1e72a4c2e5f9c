import test from "ava";
import fc from "fast-check";
import { parseReference } from "../../src/roboteq/reference.ts";
import { checkRaw, toRaw, toReading } from "../../src/roboteq/values.ts";

const reading = (name, bits, profile = "v1") => toReading(parseReference("query", name, profile), bits);
const command = (name) => parseReference("command", name, "v1");

test("a reading has its scale, its unit and its sign, extended or not", (t) => {
  t.deepEqual(reading("V:2", 246), { value: 24.6, unit: "V", raw: 246, text: "24.6 V" });
  for (const bits of [65436, -100]) t.like(reading("A:1", bits), { value: -10, raw: -100, text: "-10.0 A" });
  t.is(reading("V:3", 5020).text, "5.020 V");
  t.is(reading("ANG:1", 128).value, 0.25);
  t.is(reading("T:1", 0xf6).text, "-10 °C");
  t.is(reading("SCC", -1).value, 0xffffffff);
  t.deepEqual([reading("S:1", 40000).value, reading("S:1", 40000, "v2").value], [-25536, 40000]);
});

test("flags are named, and a bit without a name still shows", (t) => {
  t.like(reading("FF", 0), { flags: [], text: "none" });
  t.is(reading("FF", 0x1011).text, "overheat, emergency stop, bit 12");
  t.deepEqual(reading("FS", 0x140, "v2").flags, ["bit 6", "tuning"]);
  t.deepEqual(reading("D", 1 << 31).flags, ["input 32"]);
});

test("a register that nobody explains is raw, and says so", (t) => {
  t.like(reading("RMA:7", -70000), { value: -70000, text: "-70000 (raw: its format is unknown)" });
});

test("every tenth of a scaled command reaches the wire exactly", (t) => {
  fc.assert(
    fc.property(fc.integer({ min: -(2 ** 31), max: 2 ** 31 - 1 }), (raw) => {
      t.is(toRaw(command("DC:1"), raw / 10), raw);
    }),
    { seed: 3 },
  );
});

test("a value is refused, never rounded, clamped or converted", (t) => {
  const refused = { name: "InvalidRequestError" };
  for (const value of [1001, -1001, 0.5, NaN, Infinity, "500", null, undefined, 5n]) {
    t.throws(() => toRaw(command("CG:1"), value), refused);
    t.throws(() => checkRaw(command("CG:1"), value), refused);
  }
  t.throws(() => toRaw(command("VAR:1"), 2 ** 31), refused);
  t.throws(() => toRaw(command("DS"), 256), refused);
  t.throws(() => toRaw(command("AC:1"), 1.25), {
    message: "AC:1 takes a multiple of 0.1 from 0.0 rpm/s to 50000.0 rpm/s, not 1.25.",
  });
  t.deepEqual([toRaw(command("CG:1"), -1000), toRaw(command("VAR:1"), -(2 ** 31))], [-1000, -(2 ** 31)]);
});
