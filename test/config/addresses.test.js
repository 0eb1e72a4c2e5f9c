import test from "ava";
import { parseAddress } from "../../src/cli/serving/listen-options.ts";
import { parseConfig } from "../../src/config/load.ts";
import { memberOf } from "../../src/config/networks.ts";
import { parseNetworkPort } from "../../src/provision/cable/port.ts";
import { parseTarget } from "../../src/roboteq/target.ts";

const READERS = {
  "a target": (host) => parseTarget(`${host}:502`).host,
  "a target with a scheme": (host) => parseTarget(`rtu+tcp://${host}`).host,
  "the file's target": (host) => parseTarget(parseConfig({ target: host }, "host", "test").target).host,
  "listen.host": (host) => parseConfig({ listen: { host } }, "host", "test").listen.host,
  "a board's port": (host) => parseNetworkPort(`tcp://${host}:23`).host,
  "--host and find": parseAddress,
};

for (const [where, read] of Object.entries(READERS)) {
  test(`${where}: padded numbers are decimal, and other numbers are no address`, (t) => {
    t.deepEqual(["192.000.002.043", "192.0.2.099", "007.example"].map(read), [
      "192.0.2.43",
      "192.0.2.99",
      "007.example",
    ]);
    for (const host of ["192.0.2", "192.0.2.256", "0xc0.0.2.7", "192.0.2.7.1"])
      t.throws(() => read(host), undefined, host);
  });
}

test("so they are in listen.allow, and at the end of an IPv6 address", (t) => {
  const { allow } = parseConfig({ listen: { allow: ["192.000.002.043"] } }, "host", "test").listen;
  t.deepEqual(["192.0.2.43", "192.0.2.35"].map(memberOf(allow)), [true, false]);
  t.is(parseTarget("[::ffff:192.0.2.043]").label, "tcp://[::ffff:192.0.2.43]:502");
  t.is(parseTarget("[2001:db8::010]").host, "2001:db8::010");
});
