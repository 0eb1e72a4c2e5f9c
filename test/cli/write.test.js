// The commands that act: write, stop, estop and release.
import test from "ava";
import { CLI, start as startProgram, until, WITH_SIGBREAK } from "../support/processes.js";
import { scriptedTarget, writesOf } from "../support/scripted-target.js";

test.serial("a negative value just works, and the fail-safe is mentioned for motion only", async (t) => {
  const { run, requests } = await scriptedTarget(t);
  const motion = await run("write cg:1 -500");
  t.like(motion, { code: 0, stdout: "CG:1  -500 ‰\n" });
  t.regex(motion.stderr, /fail-safe will stop this motor/);
  t.like(await run("write 2/DS 0x1F"), { code: 0, stderr: "" });
  t.deepEqual(writesOf(requests), ["CG:1=-500", "2/DS=31"]);
});

test.serial("a value is in its unit unless --raw says otherwise, and both forms are shown", async (t) => {
  const { call, requests } = await scriptedTarget(t);
  t.is((await call("write AC:1 200")).stdout, "AC:1  200.0 rpm/s (raw 2000)\n");
  t.is((await call("write AC:1 200 --raw")).stdout, "AC:1  20.0 rpm/s (raw 200)\n");
  t.deepEqual(writesOf(requests), ["AC:1=2000", "AC:1=200"]);
});

test.serial("an unanswered write is not repeated, and its outcome is called unknown", async (t) => {
  const { call, requests } = await scriptedTarget(t, (request) => (request.startsWith("PR") ? 0x0b : undefined));
  const { code, stdout, stderr } = await call("write PR:1 100");
  t.deepEqual([code, stdout, writesOf(requests)], [3, "", ["PR:1=100"]]);
  t.regex(stderr, /may have been carried out/);
});

test.serial("what is wrong is refused before anything is sent", async (t) => {
  const { call, requests } = await scriptedTarget(t);
  const lines = ["CG:1 1001", "CG:1 0.5", "CG:1 5O0", "CG:1", "VAR:32 1", "VAR:1 1 --hold", "CG:4 1 --hold"];
  for (const line of lines) t.like(await call(`write ${line}`), { code: 2, stdout: "" }, line);
  t.deepEqual(requests, []);
});

test.serial("a comma in a value is named", async (t) => {
  const { call } = await scriptedTarget(t);
  for (const value of ["-12,5", "12,5", "1,000"]) {
    const { code, stderr } = await call(`write AC:1 ${value}`);
    t.is(code, 2);
    t.regex(stderr, RegExp(`'${value}'.* It has a comma`));
  }
});

for (const [launcher, script, more] of [
  ["its parent", '"$@"; :', {}],
  ["the npx above its shell", `sh -c '"$@"; :' sh "$@"; :`, { npm_lifecycle_event: "npx" }],
]) {
  test.serial(`--hold stops the motor when ${launcher} is killed`, async (t) => {
    const { env, requests } = await scriptedTarget(t);
    const args = ["-c", script, "sh", process.execPath, CLI, ..."write CG:1 500 --hold --timeout 20000".split(" ")];
    const hold = startProgram(t, "sh", args, { env: { ...env, npm_lifecycle_event: undefined, ...more } });
    await until("two renewals", () => requests.length > 4);
    hold.child.kill("SIGKILL");
    await hold.printed(/stop acknowledged/);
    t.deepEqual(writesOf(requests), ["CG:1=500", "MS=1"]);
  });
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP", "SIGBREAK"]) {
  test.serial(`--hold writes once, renews by reading, and stops on ${signal}`, async (t) => {
    const { start, requests } = await scriptedTarget(t);
    const hold = start("write PR:2 1000 --hold", WITH_SIGBREAK);
    await until("two renewals", () => requests.length > 4);
    // As when its terminal has gone.
    if (signal === "SIGHUP") hold.child.stderr.destroy();
    hold.child.kill(signal.replace("SIGBREAK", "SIGUSR2"));
    t.deepEqual(await hold.exited, [0, null]);
    t.deepEqual(writesOf(requests), ["PR:2=1000", "MS=2"]);
  });
}

for (const [what, request, fault] of [
  ["its write goes unanswered", "CG:1=500", 0x0b],
  ["a renewal goes unanswered", "FF", 0x0b],
  ["its connection ends", "FF", "hang up"],
]) {
  test.serial(`--hold stops the motor and fails when ${what}`, async (t) => {
    const { call, requests } = await scriptedTarget(t, (asked) =>
      asked === request && writesOf(requests).length > 0 ? fault : undefined,
    );
    t.is((await call("write CG:1 500 --hold")).code, 3);
    t.deepEqual(writesOf(requests), ["CG:1=500", "MS=1"]);
  });
}

test.serial("stop tries every channel, insists on one that fails, and says which may be moving", async (t) => {
  const { call, requests } = await scriptedTarget(t, (request) => (request === "MS=1" ? 0x0b : undefined));
  const { code, stdout, stderr } = await call("stop");
  t.deepEqual([code, stdout], [3, "Channel 2: stop acknowledged.\nChannel 3: stop acknowledged.\n"]);
  t.regex(stderr, /^Channel 1 may still be moving/);
  t.deepEqual(writesOf(requests), ["MS=1", "MS=2", "MS=3", "MS=1", "MS=1"]);
});

test.serial("a controller may refuse a channel that it lacks, unless that channel was named", async (t) => {
  const { call } = await scriptedTarget(t, (request) => (request === "MS=3" ? 0x03 : undefined));
  t.is((await call("stop")).code, 0);
  t.like(await call("stop 1 3"), { code: 4, stdout: "Channel 1: stop acknowledged.\n" });
});

test.serial("estop is sent again when unanswered, and release is not", async (t) => {
  const faults = ["hang up", undefined, 0x0b];
  const { call, requests } = await scriptedTarget(t, (request) => (request.includes("=") ? faults.shift() : undefined));
  const codes = [];
  for (const line of ["estop --unit 2", "release", "release"]) codes.push((await call(line)).code);
  t.deepEqual(codes, [0, 3, 0]);
  t.deepEqual(writesOf(requests), ["2/EX=1", "2/EX=1", "MG=1", "MG=1"]);
});
