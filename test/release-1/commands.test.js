// Release 1's output fields and exit codes.
import test from "ava";
import { freePort, runCli, startCli, tempDir } from "../support/processes.js";

test.serial("what scripts parse keeps its fields, and failures their exit codes", async (t) => {
  const target = `tcp://127.0.0.1:${await freePort()}`;
  const options = { cwd: tempDir(t), env: { ROBOTEQ_BRIDGE_TARGET: target } };
  const run = (line) => runCli(`${line} --timeout 20000`.split(" "), options);
  const json = async (line) => JSON.parse((await run(`${line} --json`)).stdout);
  t.is((await run("read V:2")).code, 3);
  await startCli(t, ["simulate", target, "--unknown-address", "exception"], options).printed(/Ctrl-C/);

  t.like(await json("read V:2 FF"), [
    { name: "V:2", value: 24.6, unit: "V", raw: 246, text: "24.6 V" },
    { name: "FF", value: 0, flags: [], text: "none" },
  ]);
  t.like(await run("read V:2 --raw"), { code: 0, stdout: "V:2  246\n" });
  t.like(await json("watch V:2 FF --count 1"), { "V:2": 24.6, FF: [] });
  t.regex((await run("watch V:2 --count 1")).stdout, /^time,V:2 \(V\)\n[\d-]+T[\d:.]+Z,24.6\n$/);
  t.like(await json("scan 1"), [
    { unit: 1, kind: "controller", firmware: { version: 18, date: "2017-12-21" }, profile: "v1", alignment: 0 },
  ]);
  t.is((await run("stop")).stdout, [1, 2, 3].map((n) => `Channel ${n}: stop acknowledged.\n`).join(""));
  t.is((await run("write CG:1 1001")).code, 2);
  t.is((await run("read S:3")).code, 4);
});
