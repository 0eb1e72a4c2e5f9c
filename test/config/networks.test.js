import test from "ava";
import { parseConfig } from "../../src/config/load.ts";
import { memberOf } from "../../src/config/networks.ts";

const allowOf = (allow, target = "host") => parseConfig({ listen: { allow } }, target, "test").listen.allow;

test("addresses and networks match in either family, and an IPv4 client of an IPv6 socket too", (t) => {
  const isMember = memberOf(allowOf([" 192.0.2.7", "198.51.100.0/25", "2001:db8::/32", "fe80::1"]));
  const members = ["192.0.2.7", "::ffff:192.0.2.7", "198.51.100.127", "2001:db8:1::5", "fe80::1%eth0"];
  const others = ["192.0.2.70", "::ffff:192.0.2.8", "198.51.100.128", "2001:db9::5", "127.0.0.1", "unknown"];
  t.deepEqual([...members, ...others].filter(isMember), members);
});

test("an empty list is nobody, and no list is everyone", (t) => {
  t.false(memberOf(allowOf([]))("127.0.0.1"));
  t.is(allowOf(undefined), null);
});

test("what is no address is refused, with an example", (t) => {
  for (const wrong of [
    "plc.local",
    "192.0.2",
    "192.0.2.*",
    "192.0.2.0/33",
    "192.0.2.0/",
    "192.0.2.7:502",
    "192.0.2.256",
    7,
  ]) {
    t.throws(() => allowOf([wrong]), { message: /listen\.allow must be a list .* "192\.0\.2\.0\/24"/ }, String(wrong));
  }
});

test("a board, which would let everyone write, refuses the key", (t) => {
  t.throws(() => allowOf(["192.0.2.7"], "board"), { message: /listen\.allow works only with serve/ });
});
