// The commands that only look: read, watch, scan and registers.
import { existsSync } from "node:fs";
import test from "ava";
import { liveTable } from "../../src/cli/controller/views.ts";
import { parseReference } from "../../src/roboteq/reference.ts";
import { callCli } from "../support/in-process.js";
import { testWith } from "../support/peers.js";
import { CLI, freePort, ptyPair, run, runCli, start, startCli } from "../support/processes.js";
import { scriptedTarget } from "../support/scripted-target.js";

test.serial("read prints units and the names of flags, for names in any case", async (t) => {
  const { run, controller } = await scriptedTarget(t);
  controller.write(0x41, -2500, 0);
  controller.state(performance.now() + 1e6);
  t.like(await run("read 2/V:2 a:1 Fs"), { code: 0, stdout: "2/V:2  24.6 V\nA:1    -10.0 A\nFS     serial mode\n" });
  t.like(await run("read A:1 --raw"), { stdout: "A:1  -100\n" });
});

test.serial("a name without an index is every voltage, or every motor", async (t) => {
  const { call } = await scriptedTarget(t);
  t.is((await call("read V 2/a")).stdout, "V:1    12.0 V\nV:2    24.6 V\nV:3    5.020 V\n2/A:1  0.0 A\n2/A:2  0.0 A\n");
  t.regex((await call("read AI")).stderr, /AI needs an index/);
});

(existsSync("/dev/full") ? test.serial : test.skip)(
  "output that cannot be written is one line and a failure",
  async (t) => {
    const { env, requests } = await scriptedTarget(t);
    for (const line of ["read V:2", "watch", "registers", "--help", "write CG:1 5 --hold"]) {
      const result = await run("sh", ["-c", `"$@" ${line} >/dev/full`, "sh", process.execPath, CLI], { env });
      t.is(result.code, 1, line);
      t.regex(result.stderr, /^The output could not be written: the disk is full.$/m);
      t.notRegex(result.stderr, /^\s+at /m);
    }
    t.is(requests.at(-1), "MS=1");
  },
);

testWith("socat")("the live table blanks its values when the bridge freezes, long before a timeout", async (t) => {
  let isFrozen = false;
  const { env } = await scriptedTarget(t, () => (isFrozen ? "silence" : undefined));
  const command = `EXEC:${process.execPath} ${CLI} watch --timeout 600000,pty,setsid,ctty`;
  const terminal = start(t, "socat", ["-", command], { env });
  await terminal.printed(/24\.6 V/);
  isFrozen = true;
  t.truthy(await terminal.printed(/V:2 +no value[^]*Waiting for an answer/));
});

test.serial("a failed read is no zero, spares the others and sets the exit code", async (t) => {
  const { call } = await scriptedTarget(t, (request) => (request === "A:1" ? 0x0b : undefined));
  const refused = await call("read S:3 V:2");
  t.like(refused, { code: 4, stdout: "V:2  24.6 V\n" });
  t.regex(refused.stderr, /^Reading S:3 from unit 1 got exception 02 \(IllegalDataAddress\).*\n$/);
  const { code, stdout } = await call("read A:1 V:2 --json");
  const [failed, volts] = JSON.parse(stdout);
  t.deepEqual([code, Object.keys(failed)], [3, ["name", "error"]]);
  t.deepEqual(volts, { name: "V:2", value: 24.6, unit: "V", raw: 246, text: "24.6 V" });
});

test.serial("a wrong name sends nothing, and --target overrides the environment", async (t) => {
  const { run, requests } = await scriptedTarget(t);
  t.like(await run("read V:2 FNI:1"), { code: 2, stderr: 'There is no query named "FNI". Did you mean "FIN"?\n' });
  const nobody = `tcp://127.0.0.1:${await freePort()}`;
  t.like(await run(`read V:2 --target ${nobody}`), {
    code: 3,
    stderr: `Cannot connect to ${nobody}: nothing is listening there.\n`,
  });
  t.deepEqual(requests, []);
});

test.serial("watch leaves a gap where a read fails, says so once, and reconnects", async (t) => {
  // The second read checks the byte order.
  const faults = [undefined, undefined, 0x0b, 0x0b, "hang up"];
  const { call } = await scriptedTarget(t, (request) => (request === "V:2" ? faults.shift() : undefined));
  const { code, stdout, stderr } = await call("watch V:2 FS --count 5 --interval 1");
  t.is(stdout.replace(/^\d{4}-.*?Z/gm, "T"), "time,V:2 (V),FS\nT,24.6,1\nT,,1\nT,,1\nT,,1\nT,24.6,1\n");
  t.deepEqual([code, stderr.match(/exception 0B/g).length], [3, 1]);
  const line = JSON.parse((await call("watch V:2 FS S:3 --count 1 --json")).stdout);
  t.deepEqual(line, { time: line.time, "V:2": 24.6, FS: ["serial mode"], "S:3": null });
});

test.serial("watch ends when its reader leaves", async (t) => {
  const watch = (await scriptedTarget(t)).start("watch --interval 1");
  await watch.printed(/24\.6/);
  watch.child.stdout.destroy();
  t.deepEqual(await watch.exited, [0, null]);
});

test("the live table fits its terminal, and redraws exactly what it drew", (t) => {
  const view = liveTable("tcp://localhost:5020", { columns: 30, rows: 5 });
  const outcome = { query: parseReference("query", "V:2", "v1"), error: new Error("why it failed ".repeat(9)) };
  const lines = view(new Date(), [outcome]).split("\x1b[K\n").slice(0, -1);
  t.deepEqual([lines.length, Math.max(...lines.map(({ length }) => length))], [4, 29]);
  t.regex(lines.join("|"), /\|V:2 +no value .*\|why it failed/);
  t.true(view(new Date(), [outcome]).startsWith("\r\x1b[4A"));
  t.regex(liveTable("", {})(new Date(), [outcome]), /V:2 +no value +Battery voltage/);
});

testWith("socat")("scan finds the profile and the alignment of controllers on a serial line", async (t) => {
  const { near, far } = await ptyPair(t);
  const options = "--unit 2,3 --profile v2 --alignment 3 --unknown-address exception".split(" ");
  await startCli(t, ["simulate", far, ...options]).printed(/Simulating/);
  const { code, stdout, stderr } = await runCli(["scan", "1-3", "-t", near, "--json", "--timeout", "1500"]);
  const found = { kind: "controller", firmware: { version: 21, date: "2019-12-03" }, profile: "v2", alignment: 3 };
  t.deepEqual([code, ...JSON.parse(stdout)], [0, { unit: 2, ...found }, { unit: 3, ...found }]);
  t.regex(stderr, /Asking unit 1 \(1 of 3\)/);
});

test.serial("scan claims no more than it was told, and gives up when the bridge has no line", async (t) => {
  const codes = { "2/FF": 0x01, "2/undefined:16": 0x01, "3/FF": 0x0a, "FIN:1": 0x02, "DI:1": 0x02 };
  const { code, stdout, stderr } = await (await scriptedTarget(t, (request) => codes[request])).call("scan");
  t.deepEqual(stdout.split("\n"), [
    "Unit 1: Roboteq, firmware unknown, profile unknown, alignment 0",
    "Unit 2: a Modbus device that is not a Roboteq",
    "",
  ]);
  t.is(code, 3);
  t.regex(stderr, /lost its serial port/);
});

test.serial("registers lists all 92, and searches by name, address and meaning", async (t) => {
  const find = async (...words) => JSON.parse((await callCli(["registers", ...words, "--json"])).stdout);
  const all = await find();
  t.is(all.length, 92);
  t.like(all[0], { kind: "command", name: "CG", address: 0 });
  const searches = [await find("s:1"), await find("8610"), await find("battery", "current")];
  t.deepEqual(
    searches.map((rows) => rows.map(({ kind, name }) => `${kind} ${name}`).join()),
    ["command S,query S", "query V", "query BA"],
  );
  t.regex((await callCli(["registers", "ao"])).stdout, /AO .* Meaning unknown; works raw/);
  t.like(await callCli(["registers", "zzzz"]), { code: 1, stdout: "" });
});
