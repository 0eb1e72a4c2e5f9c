// What the commands take from bridge.json.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { freePort, runCli, startCli, tempDir, until } from "../support/processes.js";
import { scriptedTarget, writesOf } from "../support/scripted-target.js";

/** A folder with a bridge.json, and a target that only the file or a flag can name. */
async function inFolder(t, sectionsFor, controller) {
  const { env, requests } = await scriptedTarget(t, undefined, controller);
  const { ROBOTEQ_BRIDGE_TARGET: target, ...rest } = env;
  const cwd = tempDir(t);
  const sections = sectionsFor(target);
  writeFileSync(join(cwd, "bridge.json"), typeof sections === "string" ? sections : JSON.stringify(sections));
  const run = (line, more) => runCli(line.split(" "), { cwd, env: { ...rest, ...more } });
  return { target, requests, run, start: (line) => startCli(t, line.split(" "), { cwd, env: rest }) };
}

test.serial("the alignment, the profile and the channels come from the file, unless a flag gives them", async (t) => {
  const controller = { alignment: 2, profile: "v2", channels: 2 };
  const { run, requests, target } = await inFolder(t, () => ({ controller, bus: { defaultUnit: 2 } }), controller);
  const codes = [];
  for (const line of ["write CG:1 10", "stop", "write CG:1 10 --alignment 0", "write CG:1 11 --no-config"]) {
    codes.push((await run(`${line} -t ${target}`)).code);
  }
  t.deepEqual(codes, [0, 0, 2, 2]);
  t.deepEqual(writesOf(requests), [`CG:1=${10 << 16}`, `MS=${1 << 16}`, `MS=${2 << 16}`]);
  t.regex((await run("registers SFT")).stdout, /Safety stop/);
});

test.serial("the file's target brings its default unit, and gives way to the environment", async (t) => {
  const other = await scriptedTarget(t);
  const sectionsFor = (target) => ({ target: target.replace("tcp://", ""), bus: { defaultUnit: 2 } });
  const { run, requests, target } = await inFolder(t, sectionsFor);
  for (const line of ["read FF", "read FF -u 1", `estop -t ${target}`]) await run(line, { ROBOTEQ_BRIDGE_TARGET: "" });
  await run("read FF", other.env);
  const withoutChecks = (asked) => asked.filter((request) => !request.endsWith("V:2"));
  t.deepEqual([requests, other.requests].map(withoutChecks), [["2/FF", "FF", "2/EX=1", "2/FF"], ["FF"]]);
});

test.serial("in mixed mode --hold stops both motors", async (t) => {
  const { start, requests } = await inFolder(t, (target) => ({ target, controller: { mixed: true } }));
  const hold = start("write CG:1 500 --hold");
  await until("a renewal", () => requests.length > 3);
  hold.child.kill("SIGINT");
  await hold.exited;
  t.deepEqual(requests.slice(-2), ["MS=1", "MS=2"]);
});

test.serial("a mistake in the file keeps motion from being sent, but not a stop", async (t) => {
  const { run, requests } = await inFolder(t, (target) => ({ target, controller: { alignmnet: 2 } }));
  const refused = await run("write CG:1 10");
  t.is(refused.code, 2);
  t.regex(refused.stderr, /Did you mean "alignment"/);
  const stop = await run("stop 1");
  t.is(stop.code, 1);
  t.regex(stop.stderr, /Sending the stop all the same/);
  t.deepEqual(writesOf(requests), ["MS=1"]);

  const unreadable = await inFolder(t, (target) => `{ "target": "${target}", "bus": { "defaultUnit": 2 } oops`);
  await unreadable.run("estop");
  t.deepEqual(writesOf(unreadable.requests), ["2/EX=1"]);
});

test.serial("the demo follows the file, and what it suggests cannot reach the file's target", async (t) => {
  const { start, run, requests } = await inFolder(t, (target) => ({ target, controller: { alignment: 2 } }));
  const port = await freePort();
  const demo = start(`demo --port ${port} --http off`);
  const [, suggestion] = await demo.printed(/roboteq-bridge (read .*)\n/);
  t.regex((await run(suggestion)).stdout, /^V:2 +2\d\.\d V/);
  t.deepEqual(requests, []);
});

test.serial("doctor goes where the environment or the file says, and leaves the cable alone", async (t) => {
  const nobody = `tcp://127.0.0.1:${await freePort()}`;
  const http = await freePort();
  const { run, requests } = await inFolder(t, (target) => ({ target, bus: { ownUnit: 2 }, listen: { http } }));
  t.regex((await run("doctor", { ROBOTEQ_BRIDGE_TARGET: nobody })).stderr, RegExp(`^Cannot connect to ${nobody}`));
  t.like(await run("doctor", { ROBOTEQ_BRIDGE_TARGET: "./adapter" }), { code: 2 });
  t.regex((await run("doctor --port ./none", { ROBOTEQ_BRIDGE_TARGET: nobody })).stderr, /^Cannot open .\/none/);
  t.deepEqual(requests, []);
  await run("doctor");
  t.true(requests.length > 0);
});
