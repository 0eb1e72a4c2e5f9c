// Here the process itself is the subject.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { init } from "../../src/provision/init/init.ts";
import { CLI, run, start, tempDir, until, writeConfig } from "../support/processes.js";
import { scriptedTarget, writesOf } from "../support/scripted-target.js";
import { served } from "../support/served.js";

const linuxTest = existsSync("/proc/self/fd") ? test.serial : test.skip;
/** In `script`, "$@" is the command. */
const shell = (script) => ["-c", script, "sh", process.execPath, CLI];

linuxTest("monitor ends when its reader goes, though it has nothing more to print", async (t) => {
  const { target, sections } = await served(t);
  const script = `"$@" monitor -t ${target} -c ${writeConfig(t, sections)} | head -1`;
  const pipeline = start(t, "sh", shell(script));
  await until("the end", () => pipeline.child.exitCode !== null);
  t.regex(pipeline.output, /started/);
});

test.serial("--hold stops its motor when its reader goes", async (t) => {
  const { start, requests } = await scriptedTarget(t);
  const hold = start("write CG:1 500 --hold");
  await hold.printed(/Holding/);
  hold.child.stdout.destroy();
  t.deepEqual(await hold.exited, [0, null]);
  t.deepEqual(writesOf(requests), ["CG:1=500", "MS=1"]);
});

linuxTest("watch ends on SIGTERM while its reader takes nothing", async (t) => {
  const { env, requests } = await scriptedTarget(t);
  // The pipe is full before it starts.
  const script = `{ head -c 65536 /dev/zero; "$@" watch V:2 & echo "pid $!" >&2; wait $!; echo "ended $?" >&2; } | sleep 60`;
  const pipeline = start(t, "sh", shell(script), { env });
  const [, pid] = await pipeline.printed(/pid (\d+)/);
  await until("two samples", () => requests.length > 2);
  process.kill(Number(pid), "SIGTERM");
  t.truthy(await pipeline.printed(/ended 0/));
});

linuxTest("--hold moves nothing if its parent has gone before it has started", async (t) => {
  const { env, requests } = await scriptedTarget(t);
  const script = `(while kill -0 $$; do sleep 0.01; done; exec "$@" write CG:1 500 --hold) &`;
  const { stderr } = await run("setsid", ["sh", ...shell(script)], { env, timeout: 20000 });
  t.regex(stderr, /has gone.*Nothing was sent/);
  t.deepEqual(requests, []);
});

linuxTest("a file that cannot be written whole is not left in part", async (t) => {
  const cwd = tempDir(t);
  const { code, stderr } = await run("sh", shell('trap "" XFSZ; ulimit -f 1; "$@" init --ssid Shop'), { cwd });
  t.deepEqual([code, readdirSync(cwd)], [1, []]);
  t.regex(stderr, /^Could not write bridge\.json: .*\n$/);
});

test("a bad path for a new file is named", (t) => {
  for (const [file, message] of [
    [join(writeConfig(t, {}), "bridge.json"), /part of its path is no folder/],
    [join(tempDir(t), "x".repeat(300)), /its name is too long/],
    [join(tempDir(t), "none/bridge.json"), /its folder does not exist/],
  ]) {
    t.throws(() => init(file, { ssid: "Shop" }), { name: "UserError", message });
  }
});
