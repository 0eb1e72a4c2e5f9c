import test from "ava";
import fc from "fast-check";
import { getWord, setWord } from "../../src/protocol/modbus.ts";
import { getValue, narrow, setValue } from "../../src/protocol/value.ts";
import { fromHex } from "../support/frames.js";
import { forAll } from "../support/property.js";

const ORDERS = ["A1 B2 C3 D4", "B2 A1 D4 C3", "C3 D4 A1 B2", "D4 C3 B2 A1"];

for (const [alignment, order] of ORDERS.entries()) {
  test(`alignment ${alignment} has the bytes of A1B2C3D4 as ${order}, and leaves its neighbours alone`, (t) => {
    const packet = new Uint8Array(6).fill(0xee);
    setValue(packet, 1, alignment, 0xa1b2c3d4);
    t.deepEqual([...packet], fromHex(`EE ${order} EE`));
    t.is(getValue(packet, 1, alignment), 0xa1b2c3d4 | 0);
  });
}

test("every value comes back as it was set", (t) => {
  forAll(t, [fc.integer(), fc.nat(3), fc.nat(4)], (value, alignment, at) => {
    const packet = new Uint8Array(8);
    setValue(packet, at, alignment, value);
    return getValue(packet, at, alignment) === value;
  });
});

test("a word has its high byte first", (t) => {
  const packet = new Uint8Array(4);
  setWord(packet, 1, 0xfedc);
  t.deepEqual([...packet], [0, 0xfe, 0xdc, 0]);
  t.is(getWord(packet, 1), 0xfedc);
});

test("a narrow value is the same whether or not the controller extended its sign", (t) => {
  t.deepEqual([narrow(65436, -16), narrow(-100, -16)], [-100, -100]);
  t.deepEqual([narrow(65436, 16), narrow(-100, 16)], [65436, 65436]);
});

test("narrowing agrees with BigInt's, except that 32 bits are always signed", (t) => {
  forAll(t, [fc.integer(), fc.constantFrom(-32, -16, -8, 8, 16, 32)], (value, width) => {
    const cut = width < 0 || width === 32 ? BigInt.asIntN : BigInt.asUintN;
    return narrow(value, width) === Number(cut(Math.abs(width), BigInt(value)));
  });
});
