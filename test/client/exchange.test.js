// The table by name, and arming.
import test from "ava";
import { ExceptionError, InvalidRequestError, LockedError, RoboteqClient } from "../../src/index.ts";
import { createRig } from "../../src/testing/index.ts";

const TABLE = {
  read: ["STATE:1", "CAUSE:1", "STATE:2", "V:2", "A:1", "FF"],
  write: ["CG:1", "CG:2", "MS:1", "EX", "MG", "AC:1"],
};
const STRAIGHT = { "CG:1": -500, "CG:2": -500 };

async function start({ controller, failsafe, table } = {}, options = {}) {
  const rig = createRig({
    controller: { mode: "speed", ...controller },
    failsafe: { arming: true, ...failsafe },
    table: { ...TABLE, ...table },
  });
  await rig.advance(100);
  rig.frames.length = 0;
  const writes = () => rig.frames.splice(0).flatMap(({ text, value }) => (value === undefined ? [] : text));
  return { rig, writes, client: rig.client(options) };
}

for (const framing of ["tcp", "rtu+tcp"]) {
  test(`${framing}: values come by name, in their units, whatever the controller's byte order`, async (t) => {
    const { rig, client, writes } = await start({ controller: { alignment: 3 } }, { framing });
    await client.arm();
    await client.exchange({ ...STRAIGHT, "ac:1": 5000.5 });
    t.deepEqual(writes(), ["CG:1=0", "CG:2=0", "CG:1=-500", "CG:2=-500", "AC:1=50005"]);
    await rig.advance(800);
    t.deepEqual(await client.exchange(), {
      "STATE:1": "driven",
      "CAUSE:1": "bridge started",
      "STATE:2": "driven",
      "V:2": 24.4,
      "A:1": -6,
      FF: [],
    });
  });
}

test("a controller that is off gives null, not 0", async (t) => {
  const { rig, client } = await start({ table: { read: ["STATE:1", "V:2", "FF", "2/V:2"] } });
  rig.controller().switchOff();
  t.deepEqual(await client.exchange(), { "STATE:1": "no controller", "V:2": null, FF: null, "2/V:2": 24.6 });
});

test("a locked motor shows in STATE, or else is an error that says what to do; nothing arms by itself", async (t) => {
  const [seeing, blind] = [await start(), await start({ table: { read: ["V:2"] } })];
  t.is((await seeing.client.exchange(STRAIGHT))["STATE:1"], "locked");
  for (const request of [() => blind.client.exchange(STRAIGHT), () => blind.client.write("CG", 1, 500)]) {
    const error = await t.throwsAsync(request, { instanceOf: LockedError, code: 4, message: /Call arm\(\) when/ });
    t.true(error instanceof ExceptionError);
  }
  t.deepEqual([seeing.writes(), blind.writes()], [[], []]);
});

test("arm sends MS in position mode, for one motor or for those of the table", async (t) => {
  const table = { read: [], write: ["P:1", "S:1", "2/P:2"] };
  const { client, writes } = await start({ controller: { mode: "position" }, table });
  await client.arm(2);
  await client.arm();
  await client.exchange({ "P:1": 7, "S:1": 8, "2/P:2": 9 });
  t.deepEqual(writes(), ["MS=2", "MS=1", "2/MS=2", "P:1=7", "S:1=8", "2/P:2=9"]);
});

test("arm fails while another station's stop holds, and does not try again", async (t) => {
  const { rig, client } = await start();
  await rig.client().stop(2);
  await t.throwsAsync(client.arm(), { instanceOf: LockedError, message: /^Motor 2 of unit 1 was not armed.*"locked"/ });
  await rig.advance(2000);
  t.is((await client.exchange())["STATE:2"], "locked");
  await client.arm();
  t.is((await client.exchange())["STATE:2"], "ready");
});

test("stops and buttons that are left out are let go, so a press acts each time", async (t) => {
  const { client, writes } = await start();
  await client.connect();
  for (const commands of [{ EX: true }, { MG: true }, { MG: true }, { MG: false }, { MG: 1 }]) {
    await client.exchange(commands);
  }
  t.deepEqual(
    writes().filter((text) => /EX|MG/.test(text)),
    ["EX=1", "MG=1", "MG=1"],
  );
});

test("without arming a lone button that is let go is not written, since that would press it", async (t) => {
  const { client, writes } = await start({ failsafe: { arming: false }, table: { write: ["EX"] } });
  t.deepEqual([(await client.exchange({ EX: false })).FF, writes()], [[], []]);
  t.deepEqual((await client.exchange({ EX: true })).FF, ["emergency stop"]);
});

test("behind a stalled network the newest block replaces those that wait", async (t) => {
  const { rig, client, writes } = await start();
  await client.arm();
  client.network.stall();
  const replies = [1, 2, 3, 4].map((speed) => client.exchange({ "CG:1": speed, "CG:2": speed }));
  await rig.advance(300);
  client.network.restore();
  t.true((await Promise.all(replies)).every((values) => values["STATE:1"] === "driven"));
  t.deepEqual(writes().slice(2), ["CG:1=1", "CG:2=1", "CG:1=4", "CG:2=4"]);
});

test("a block's stop does not wait its turn, and a vehicle whose block it cancels is stopped whole", async (t) => {
  const { rig, client, writes } = await start();
  await client.arm();
  await client.exchange(STRAIGHT);
  const reads = Array.from({ length: 20 }, () => client.read("V", 2));
  const overtaken = t.throwsAsync(client.exchange({ "CG:1": 1, "CG:2": 1 }), { name: "CancelledError" });
  const stopped = client.exchange({ "MS:1": true });
  await rig.advance(20);
  t.deepEqual(writes().slice(4).sort(), ["MS=1", "MS=2"]);
  await Promise.all([...reads, overtaken, stopped]);
});

test("the stop in a block that is lost is repeated, and its motion is not", async (t) => {
  const { rig, client, writes } = await start({ failsafe: { arming: false } });
  await client.connect();
  client.network.cut();
  await t.throwsAsync(client.exchange({ "CG:2": 500, "MS:1": true }), { name: "TimeoutError" });
  client.network.restore();
  await rig.advance(2000);
  t.deepEqual(writes(), ["MS=1"]);
});

test("a wrong name, value or gap is named, and nothing is sent", async (t) => {
  const { rig, client } = await start();
  for (const [commands, message] of [
    [{ "CG:3": 1 }, /^table.write has no "CG:3"\. Did you mean "CG:1" or "CG:2"/],
    [{ "CG:1": 1001 }, /^CG:1 takes a whole number from -1000/],
    [{ "CG:1": undefined, "CG:2": 0 }, /^CG:1 takes .* not undefined/],
    [{ "CG:1": true }, /^CG:1 takes .* not true/],
    [{ "CG:1": 1, EX: true }, /^CG:2 needs a value too/],
  ]) {
    await t.throwsAsync(client.exchange(commands), { instanceOf: InvalidRequestError, message });
  }
  await t.throwsAsync(client.arm(3), { message: /^channel must be a whole number from 1 to 2/ });
  await t.throwsAsync(client.exchange({}, { timeout: 5 }), {
    message: /no option "timeout". Did you mean "timeoutMs"/,
  });
  await t.throwsAsync(new RoboteqClient("192.0.2.7").arm(), { message: /^arm needs controller.mode.*"config"/ });
  t.deepEqual(rig.frames, []);
});
