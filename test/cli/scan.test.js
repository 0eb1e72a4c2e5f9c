import { readFileSync, writeFileSync } from "node:fs";
import test from "ava";
import { Asker } from "../../src/cli/scan/asker.ts";
import { keysToSave } from "../../src/cli/scan/save.ts";
import { Search, SPEEDS } from "../../src/cli/scan/search.ts";
import { parseConfig } from "../../src/config/load.ts";
import { ExceptionError, TimeoutError } from "../../src/roboteq/errors.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { callCli } from "../support/in-process.js";
import { writeConfig } from "../support/processes.js";
import { scriptedTarget } from "../support/scripted-target.js";
import { served } from "../support/served.js";

const UNITS = [1, 2, 3, 4, 5, 6];
const signal = new AbortController().signal;
const controller = new SimulatedController();
const valueAt = (address) => controller.read(address, 0) ?? new ExceptionError("It", 0x02);
const timeout = () => new TimeoutError("No reply.");

/** `answer` gives a value or an error for a unit, an address and a speed. */
async function search(target, speeds, answer, units = UNITS) {
  const asked = [];
  const clientAt = (baud) => ({
    async readAddress(address, { unit }) {
      const result = answer(unit, address, baud);
      if (result instanceof Error) throw result;
      return result;
    },
  });
  // No silence is then fast enough to be from a bridge's memory.
  const bridge = { bus: { ownUnit: 247, timeoutMs: 0, guardMs: 0, retries: 0 } };
  const found = new Search(units, speeds, {
    signal,
    withAsker: (baud, use) => use(new Asker(clientAt(baud), { target, bridge }, signal)),
    onAsk: (unit, baud) => asked.push(`${unit}@${baud}`),
    onAnswer() {},
  });
  const { error } = console;
  console.error = () => {};
  const failure = await found.run().catch((thrown) => thrown);
  console.error = error;
  return { found, asked, failure, units: found.findings.map(({ unit }) => unit) };
}

test.serial("on a serial port the likely units are tried at every speed first, and an answer settles it", async (t) => {
  const line = (units, speed) => (unit, address, baud) =>
    units.includes(unit) && baud === speed ? valueAt(address) : timeout();
  const early = await search("./adapter", SPEEDS, line([2, 6], 57600));
  t.deepEqual([early.units, early.found.baud], [[2, 6], 57600]);
  t.deepEqual(early.asked, [...[1, 2, 3, 4].map((unit) => `${unit}@115200`), ...UNITS.map((unit) => `${unit}@57600`)]);
  const late = await search("./adapter", SPEEDS, line([6], 9600));
  t.deepEqual([late.units, late.found.baud, late.asked.length], [[6], 9600, UNITS.length * SPEEDS.length]);
});

test.serial("a bridge that stalls is not taken for silent units", async (t) => {
  const midway = await search("rover", [0], (unit) => (unit < 3 ? new ExceptionError("It", 0x0b) : timeout()));
  t.regex(midway.failure.message, /has stalled/);
  t.is(midway.found.asked.size, 2);
  const throughout = await search("rover", [0], timeout);
  t.regex(throughout.found.muteness, /has answered nothing.*stalled/);
  const atFirst = await search("rover", [0], (unit) => (unit === 3 ? new ExceptionError("It", 0x0b) : timeout()));
  t.regex(atFirst.failure.message, /has stalled/);
});

test.serial("a controller's own port may be silent for other units, but not for its own", async (t) => {
  const port = await search("rover", [0], (unit, address) => (unit === 2 ? valueAt(address) : timeout()));
  t.deepEqual([port.units, port.failure, port.found.muteness], [[2], undefined, undefined]);
  let isFrozen = false;
  const frozen = await search("rover", [0], (unit, address) => {
    isFrozen ||= unit > 1;
    return isFrozen ? timeout() : valueAt(address);
  });
  t.regex(frozen.failure.message, /has stalled/);
});

test.serial("exception 06 is no device: it is asked again, or the rest is called unknown", async (t) => {
  const codes = [0x06];
  const { call } = await scriptedTarget(t, (request) => (request === "2/FF" ? 0x06 : codes.shift()));
  const { code, stdout, stderr } = await call("scan 1-3 --json");
  t.deepEqual([code, JSON.parse(stdout).map(({ unit, kind }) => [unit, kind])], [4, [[1, "controller"]]]);
  t.regex(stderr, /too busy to ask unit 2[^]*1 of 3\. The others are unknown/);
});

test.serial("what it finds is offered, and --save puts it in the file", async (t) => {
  const found = { unit: 3, profile: "v2", alignment: 2, unknownAddress: "exception" };
  const { target } = await served(t, {}, [found]);
  const file = writeConfig(t, {});
  const before = `{ "extend": ${JSON.stringify(writeConfig(t, { controller: { alignment: 2 } }))} // the fleet\n}`;
  writeFileSync(file, before);
  const scan = (...flags) => callCli(["scan", "3", "-t", target, "-c", file, ...flags]);
  t.regex((await scan()).stderr, /With --save it gets bus\.defaultUnit 3, controller\.profile "v2"\.\n$/);
  t.is(readFileSync(file, "utf8"), before);
  t.is((await scan("--save")).code, 0);
  t.regex(readFileSync(file, "utf8"), /the fleet\n"bus": { "defaultUnit": 3 },\n"controller": { "profile": "v2" }/);
  t.regex((await scan()).stderr, /already agrees/);
});

test("of several controllers, only what they agree on is saved", (t) => {
  const controllers = [0, 2].map((alignment, i) => ({ unit: 4 + i, profile: "v2", alignment }));
  t.deepEqual(keysToSave(parseConfig({}, "host", "test"), controllers, { path: "COM3", baud: 9600 }), {
    "serial.path": "COM3",
    "serial.baud": 9600,
    "bus.defaultUnit": 4,
    "controller.profile": "v2",
  });
});
