// The commands and a bridge that arms. A scripted target shows what they send; the demo shows that it works.
import test from "ava";
import { CG, EX, read, write } from "../support/frames.js";
import { freePort, runCli, startCli, until, writeConfig } from "../support/processes.js";
import { scriptedTarget, writesOf } from "../support/scripted-target.js";
import { connectClient } from "../support/serving.js";

const LOCKED = 4;
const armingIn = (mode, more) => ({
  controller: { mode },
  failsafe: { arming: true },
  listen: { http: null },
  ...more,
});

/** Refuses all motion until it has had `means`. */
function lockedUntil(means) {
  let isArmed = false;
  return (request) => {
    isArmed ||= request === means;
    return isArmed || request.startsWith("MS") || !request.includes("=") ? undefined : LOCKED;
  };
}

for (const [what, sections, expected] of [
  ["in speed mode with a zero", armingIn("speed"), ["CG:2=0"]],
  ["in position mode with MS", armingIn("position"), ["MS=2"]],
  ["without a file with a zero that is no destination", {}, ["S:2=0"]],
  ["with MS if that zero is refused", {}, ["S:2=0", "MS=2"]],
  ["as without a file if that is about another target", armingIn("speed", { target: "192.0.2.7" }), ["S:2=0"]],
]) {
  test.serial(`write arms a locked motor ${what}`, async (t) => {
    const { call, requests } = await scriptedTarget(t, lockedUntil(expected.at(-1)));
    const { code, stdout, stderr } = await call(`write CG:2 300 -c ${writeConfig(t, sections)}`);
    t.deepEqual([code, stdout, writesOf(requests)], [0, "CG:2  300 ‰\n", ["CG:2=300", ...expected, "CG:2=300"]]);
    t.regex(stderr, /^Channel 2 was locked.* Sent \S+ \d to arm it/);
  });
}

test.serial("write sends again only once and only motion, and names what holds off arming", async (t) => {
  const { call, requests } = await scriptedTarget(t, (request) => (/=[^0]/.test(request) ? LOCKED : undefined));
  const { code, stderr } = await call("write PR:1 100 --hold");
  t.is(code, 4);
  t.regex(stderr, /MS.* holds off arming for failsafe\.timeoutMs/);
  t.is((await call("write VAR:1 5")).code, 4);
  t.deepEqual(writesOf(requests), ["PR:1=100", "S:1=0", "PR:1=100", "VAR:1=5"]);
});

test.serial("--hold ends when it reads the emergency stop", async (t) => {
  const { call, requests, controller } = await scriptedTarget(t, (request) => {
    if (request.startsWith("CG")) controller.write(EX, 1, performance.now());
  });
  const { code, stderr } = await call("write CG:1 500 --hold");
  t.deepEqual([code, writesOf(requests)], [1, ["CG:1=500", "MS=1"]]);
  t.regex(stderr, /no longer held.*emergency stop/);
});

/** No lease runs out, however busy the machine is. */
async function startDemo(t, { failsafe, listen, ...sections }) {
  const [tcp, http] = [await freePort(), await freePort()];
  const file = writeConfig(t, {
    target: `127.0.0.1:${tcp}`,
    listen: { tcp, http, ...listen },
    failsafe: { timeoutMs: 600000, ...failsafe },
    ...sections,
  });
  await startCli(t, ["demo", "-c", file, "--port", `${tcp}`, "--http", `${http}`]).printed(/Ctrl-C/);
  const words = (line) => [...line.split(" "), "-c", file, "--timeout", "20000"];
  return { tcp, run: (line) => runCli(words(line)), start: (line) => startCli(t, words(line)) };
}

const TABLE = { read: ["V:2", "CAUSE:1", "STATE:1"], write: ["CG:1"] };

test.serial("--hold ends with the table's cause, and does not arm again", async (t) => {
  const sections = armingIn("speed", { table: TABLE, bus: { defaultUnit: 2, ownUnit: 255 } });
  const { tcp, run, start } = await startDemo(t, { ...sections, controller: { mode: "speed", alignment: 2 } });
  const hold = start("write CG:1 500 --hold");
  await hold.printed(/Sent CG:1 0 to arm it[^]*Holding/);
  t.like(await run("stop 1"), { code: 0, stderr: "" });
  t.deepEqual(await hold.exited, [1, null]);
  t.regex(hold.output, /Channel 1 is no longer held, because a client stopped it\./);
  t.deepEqual((await (await connectClient(t, tcp))(read(255, 2, 4))).slice(3), [0, 0, 0, 5, 0, 0, 0, 2]);
  t.is((await run("estop")).code, 0);
  t.is((await run("read FF")).stdout, "FF  emergency stop\n");
});

test.serial("--hold leaves a motor to the connection that has armed it", async (t) => {
  const { tcp, start } = await startDemo(t, armingIn("speed", { table: TABLE }));
  const hold = start("write CG:1 500 --hold");
  await hold.printed(/Holding/);
  const plc = await connectClient(t, tcp);
  await plc(write(247, 1000, 0));
  t.deepEqual(await hold.exited, [1, null]);
  t.notRegex(hold.output, /stop acknowledged/);
  t.deepEqual(await plc(write(247, 1000, 100)), write(247, 1000, 100).slice(0, 6));
});

test.serial("without STATE, --hold has the cause from the status page", async (t) => {
  const { run, start } = await startDemo(t, { failsafe: { arming: true } });
  const hold = start("write P:1 5000 --hold");
  await hold.printed(/Sent MS 1 to arm it[^]*Holding/);
  await run("release");
  t.deepEqual(await hold.exited, [1, null]);
  t.regex(hold.output, /no longer held, because of a release \(MG\)/);
});

for (const [where, table] of Object.entries({ "the table": TABLE, "the status page": {} })) {
  test.serial(`stop sees in ${where} that a PLC drives the motor again`, async (t) => {
    const { tcp, run } = await startDemo(t, { table });
    const plc = await connectClient(t, tcp);
    let stop;
    void run("stop 1 2").then((result) => (stop = result));
    await until("the command's end", async () => (await plc(write(1, CG + 1, 300)), stop));
    t.like(stop, { code: 1, stdout: "Channel 1: stop acknowledged.\nChannel 2: stop acknowledged.\n" });
    t.regex(stop.stderr, /^Channel 1: another connection drives it again\.\nStop that program/);
  });
}
