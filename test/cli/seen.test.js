// A command claims no more than it has seen.
import test from "ava";
import { tidyTargetVariable } from "../../src/cli/controller/from-file.ts";
import { insistOn } from "../../src/cli/controller/halt.ts";
import { wasAdopted } from "../../src/cli/controller/parent.ts";
import { realign } from "../../src/protocol/value.ts";
import { findAlignment } from "../../src/provision/doctor/byte-order.ts";
import { ConnectionError, ExceptionError, TimeoutError } from "../../src/roboteq/errors.ts";
import { CG, EX, QUERY } from "../support/frames.js";
import { callCli } from "../support/in-process.js";
import { writeConfig } from "../support/processes.js";
import { scriptedTarget, writesOf } from "../support/scripted-target.js";
import { served } from "../support/served.js";

const setpointOf = (controller) => controller.state(performance.now()).channels[0].setpoint;

test("every byte order is told at every voltage, also without the firmware's date", async (t) => {
  const wrong = [];
  for (let volts = 0; volts <= 1500; volts++) {
    for (const alignment of [0, 1, 2, 3]) {
      const values = { [QUERY.V + 2]: volts, [QUERY.V + 3]: 5020 };
      const read = async (address) => {
        if (address in values) return realign(values[address], alignment);
        throw new TimeoutError("silence");
      };
      if ((await findAlignment(read)) !== alignment) wrong.push([volts, alignment]);
    }
  }
  t.deepEqual(wrong, []);
  t.is(await findAlignment(async () => 0x12345678), undefined);
  await t.throwsAsync(findAlignment(() => Promise.reject(new TimeoutError("off"))));
});

for (const alignment of [1, 2, 3]) {
  test.serial(`in byte order ${alignment}, nothing is moved or read until that is given`, async (t) => {
    const { call, requests, controller } = await scriptedTarget(t, undefined, { alignment });
    for (const line of ["write CG:1 10", "write CG:1 10 --hold", "write AC:1 5", "release", "read V:2 FF"]) {
      const { code, stdout, stderr } = await call(line);
      t.deepEqual([code, stdout], [2, ""], line);
      t.regex(stderr, RegExp(`^Unit 1 has its bytes in order ${alignment} .* Give --alignment ${alignment}`));
    }
    t.like(await call("watch V:2 --count 1 --json"), { code: 2 });
    t.deepEqual(writesOf(requests), []);
    t.is((await call(`write CG:1 10 --alignment ${alignment}`)).code, 0);
    t.is(setpointOf(controller), 10);
  });
}

test.serial("a stop in the wrong byte order goes first, and then again in the right one", async (t) => {
  for (const line of ["stop 1", "write MS 1"]) {
    const { call, requests, controller } = await scriptedTarget(t, undefined, { alignment: 2 });
    controller.write(CG + 1, 500, performance.now());
    const { code, stderr } = await call(line);
    t.deepEqual([code, requests[0], setpointOf(controller)], [1, "MS=1", 0]);
    t.regex(stderr, /in order 2[^]*Sending the stop again/);
  }
});

test.serial("a bridge in the wrong byte order is never said to have stopped a motor", async (t) => {
  const { target } = await served(t, {}, [{ alignment: 2 }]);
  const { code, stdout, stderr } = await callCli(["stop", "1", "-t", target]);
  t.deepEqual([code, stdout], [4, ""]);
  t.regex(stderr, /may still be moving[^]*bridge has the wrong order too/);
});

test.serial("where the byte order cannot be told, only a flag lets motion go, and a zero always does", async (t) => {
  const { call, requests } = await scriptedTarget(t, (request) => (/^(V|FIN)/.test(request) ? 0x02 : undefined));
  const codes = [];
  for (const line of ["write CG:1 10", "write CG:1 0", "write CG:1 11 --alignment 0", "stop 1"]) {
    codes.push((await call(line)).code);
  }
  t.deepEqual(codes, [1, 0, 0, 1]);
  t.deepEqual(writesOf(requests), ["CG:1=0", "CG:1=11", "MS=1"]);
});

test.serial("motion is not sent to a controller that is latched, or that does not answer", async (t) => {
  let isOff = false;
  const { call, requests, controller } = await scriptedTarget(t, () => (isOff ? 0x0b : undefined));
  controller.write(EX, 1, 0);
  const latched = await call("write CG:1 10");
  isOff = true;
  const off = await call("write CG:1 10");
  t.deepEqual([latched.code, off.code, writesOf(requests)], [1, 3, []]);
  t.regex(latched.stderr + off.stderr, /emergency stop.*\nNothing was sent[^]*0B.*\nNothing was sent/);
});

test.serial("estop and release fail unless the fault flags follow", async (t) => {
  const { call, controller } = await scriptedTarget(t);
  const write = controller.write.bind(controller);
  controller.write = () => true;
  const ignored = await call("estop");
  t.deepEqual([ignored.code, ignored.stdout], [1, ""]);
  t.regex(ignored.stderr, /fault flags do not show it/);
  write(EX, 1, performance.now());
  const held = await call("release");
  t.deepEqual([held.code, held.stdout], [1, ""]);
  t.regex(held.stderr, /still in its emergency stop/);
});

test.serial("STATE and CAUSE are read from the file's table, or it says where they would be", async (t) => {
  const table = { read: ["V:2", "CAUSE:1", "STATE:1"] };
  const given = { table, failsafe: { arming: true }, controller: { alignment: 2, channels: 1 } };
  const { target, sections } = await served(t, given, [{ alignment: 2 }]);
  const call = (line) => callCli([...line.split(" "), "-t", target, "-c", writeConfig(t, sections)]);
  t.regex((await call("read V:2 state CAUSE:1")).stdout, /\nSTATE:1 +[12] \(\w+\)\nCAUSE:1 +1 \(the bridge started\)/);
  t.regex((await call("read STATE:2")).stderr, /has no STATE:2.*table\.read.*roboteq-bridge table/);
  t.regex((await callCli(["read", "STATE:1", "-t", target])).stderr, /--config.*table\.read/);
  t.regex((await callCli(["registers", "state"])).stdout, /2 {2}locked[^]*table\.read/);
});

/** Gives the times of the tries, on a clock that only pauses move. */
async function triesAgainst(failureAt) {
  const times = [];
  let now = 0;
  const clock = { now: () => now, pause: async (ms) => void (now += ms) };
  const sendStop = async () => {
    times.push(now);
    if (failureAt(now)) throw failureAt(now);
  };
  const { error } = console;
  console.error = () => {};
  return { failure: await insistOn(sendStop, clock).finally(() => (console.error = error)), times };
}

test.serial("a stop outlasts a bridge's restart, and its tries are spread and bounded", async (t) => {
  const refused = new ConnectionError("nothing is listening there");
  t.is((await triesAgainst((now) => now < 3000 && refused)).failure, undefined);
  const inVain = await triesAgainst(() => refused);
  t.deepEqual([inVain.failure, inVain.times.at(-1)], [refused, 4000]);
  t.deepEqual((await triesAgainst(() => new ExceptionError("MS", 0x0b))).times, [0, 0, 400]);
  t.deepEqual((await triesAgainst(() => new ExceptionError("MS", 0x03))).times, [0]);
});

test("an empty target in the environment is none", (t) => {
  const tidied = (target) => {
    const env = { ROBOTEQ_BRIDGE_TARGET: target };
    return (tidyTargetVariable(env), Object.values(env));
  };
  t.deepEqual(["", " \r", "rover\r"].map(tidied), [[], [], ["rover"]]);
});

test("a process that was taken in is told from one that its parent started", (t) => {
  const kin = (pid, parent, group, session) => ({ pid, parent, group, session });
  const alive = [kin(1, 0, 1, 1), kin(20, 1, 20, 20), kin(30, 20, 30, 30)];
  const lookUp = (pid) => alive.find((one) => one.pid === pid);
  for (const [what, child, expected, isService] of [
    ["a shell's job", kin(50, 30, 50, 30), false],
    ["the end of a pipeline", kin(50, 30, 49, 30), false],
    ["a program's detached child", kin(50, 30, 50, 50), false],
    ["the child of a container's shell", kin(50, 1, 1, 1), false],
    ["a service", kin(50, 1, 50, 50), false, true],
    ["taken in by init", kin(50, 1, 49, 30), true],
    ["taken in by a user's session manager", kin(50, 20, 49, 30), true],
    ["detached, and taken in by init", kin(50, 1, 50, 50), true],
    ["taken in by a container's shell", kin(50, 1, 49, 1), true],
  ]) {
    t.is(wasAdopted(child, lookUp, isService), expected, what);
  }
});
