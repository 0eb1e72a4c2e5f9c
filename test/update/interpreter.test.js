// The commands, against the board's program under Espruino's Linux build.
import { KEY_VARIABLE, parseConfig } from "../../src/config/load.ts";
import { findEspruino, startInterpreter } from "../../src/provision/emulator/interpreter.ts";
import { writeStorage } from "../../src/provision/emulator/storage.ts";
import { EMPTY_STORAGE, planUpload } from "../../src/provision/storage/image.ts";
import { update } from "../../src/provision/update/update.ts";
import { release1Storage } from "../provision/flashing.js";
import { testWith } from "../support/peers.js";
import { freePort, runCli, startCli, tempDir, until, writeConfig } from "../support/processes.js";
import { controllerOnPty, exchange } from "../support/real-board.js";
import { GO, read, write } from "../support/sandbox/requests.js";
import { KEY, KEYED, OTHER_KEY, programWith } from "./updating.js";

const test = testWith("espruino", "socat");
const STORAGE_BYTES = 256 * 1024;

async function powerOn(t, files) {
  const folder = tempDir(t);
  await writeStorage(findEspruino(), folder, files);
  const log = [];
  const board = startInterpreter(findEspruino(), folder, (line) => log.push(line));
  t.teardown(() => (board.end(), board.ended));
  await until("the bridge", () => log.some((line) => line.includes("ready")));
  return log;
}

test("flash --target changes the table of an emulated board, but not with a wrong key or a running motor", async (t) => {
  const { path } = await controllerOnPty(t);
  const tcp = await freePort();
  const sections = { wifi: { ssid: "Workshop" }, serial: { path }, listen: { tcp, http: await freePort() } };
  const patient = { ...sections, bus: { timeoutMs: 1000, maxWaitMs: 5000 }, failsafe: { timeoutMs: 30000 } };
  const emulator = startCli(t, ["emulate", "--config", writeConfig(t, { ...patient, ...KEYED })]);
  await emulator.printed(/ready/);
  const config = writeConfig(t, { ...patient, target: `127.0.0.1:${tcp}`, table: { read: ["V:2"] } });
  const flash = (key) => runCli(["flash", "-c", config, "--config-only", "--target"], { env: { [KEY_VARIABLE]: key } });

  t.regex((await flash(OTHER_KEY)).stderr, /has another update\.key/);
  const { code, stdout, stderr } = await flash(KEY);
  t.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  t.regex(stdout, /Linux build[^]*100%[^]*is kept/);
  await emulator.printed(/update: restarting[^]*update: on trial[^]*update: kept/);
  t.regex((await exchange(t, tcp, read(0, { unit: 247 }))).toString("hex"), /^123400000007f70404/);
  t.is((await exchange(t, tcp, write(GO(1), 500)))[7], 0x10);
  t.regex((await flash(KEY)).stderr, /is driving a motor/);
});

test("new programs keep arriving after Storage has filled, and one that crashes is undone", async (t) => {
  const listen = { tcp: await freePort(), http: null };
  const config = parseConfig({ listen, ...KEYED }, "board", "the test");
  const { writes } = planUpload(config, EMPTY_STORAGE);
  // Room for a second program, but not for a third.
  const programBytes = Math.max(...writes.map(({ content }) => content.length));
  const filler = { name: "filler", content: Buffer.alloc(STORAGE_BYTES - Math.round(2.5 * programBytes)) };
  const log = await powerOn(t, [filler, ...writes]);
  const lines = [];
  const target = { host: "127.0.0.1", port: listen.tcp };
  const job = { config, target, say: (line) => lines.push(line), onProgress() {}, confirm: () => true };
  const send = (code) => update({ ...job, program: programWith(code) });
  for (const name of ["second", "third"]) {
    await send(`print("the ${name} program")`);
    t.true(log.includes(`the ${name} program`));
  }
  t.regex(lines.join(), /Making room/);
  await t.throwsAsync(send('setTimeout(function(){setTimeout(function(){throw "boom"},1)},1)'), {
    message: /gone back[^]*uncaught boom/,
  });
  t.is(
    log.findLast((line) => line.endsWith(" program")),
    "the third program",
  );
});

test("a board that was flashed by release 1 is told to need the cable once", async (t) => {
  await powerOn(t, release1Storage());
  const { code, stderr } = await runCli(["flash", "-c", writeConfig(t, KEYED), "--target", "tcp://127.0.0.1:9502"]);
  t.is(code, 1);
  t.regex(stderr, /flashed by 0\.1\.0 does\. It needs the cable once/);
});
