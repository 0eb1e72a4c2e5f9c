// From a new controller to a motor that runs and stops, by the commands alone.
import { join } from "node:path";
import { setKeys } from "../../src/config/edit.ts";
import { testWith } from "../support/peers.js";
import { freePort, run, runCli, start, startCli, tempDir, until } from "../support/processes.js";

testWith("socat", "mbpoll")("init, setup, serve, doctor and table lead to a motor that mbpoll drives", async (t) => {
  const [cwd, relay] = [tempDir(t), await freePort()];
  const [port, http] = [await freePort(), await freePort()];
  async function cli(line) {
    const { code, stdout, stderr } = await runCli(line.split(" "), { cwd });
    t.is(code, 0, `${line}\n${stdout}${stderr}`);
    return stdout;
  }
  const simulator = startCli(t, "simulate --console --alignment 3 --watchdog 60000".split(" "), { cwd });
  await cli("init --serial ./sim-rs485 --unit 5");
  await simulator.printed(/Ctrl-C/);
  await cli("setup --port ./sim-usb --yes");
  // Nothing times out by itself, however busy the machine is.
  const patient = { "failsafe.timeoutMs": 600000, "bus.timeoutMs": 30000, "bus.maxWaitMs": 60000 };
  setKeys(join(cwd, "bridge.json"), {
    ...patient,
    "listen.tcp": port,
    "listen.http": http,
    target: `127.0.0.1:${port}`,
  });
  await startCli(t, ["serve"], { cwd }).printed(/is serving/);
  await cli("doctor");
  const tags = JSON.parse(await cli("table --json"));
  const addressOf = (name) => tags.find((tag) => tag.name === name).bits32.address;

  // mbpoll connects anew for each command, and arming belongs to a connection. This keeps one open for it.
  const addresses = [`TCP:127.0.0.1:${port},shut-none`, `TCP-LISTEN:${relay},bind=127.0.0.1,fork,max-children=1`];
  await start(t, "socat", ["-d", "-d", "-t0", ...addresses]).printed(/listening/);
  async function mbpoll(name, ...values) {
    const args = `-1 -0 -o 10 -p ${relay} -a 247 -t 4:int -B -r ${addressOf(name)} 127.0.0.1`.split(" ");
    const { code, stdout } = await run("mbpoll", [...args, ...values]);
    return code || Number(/\]:\s+(\d+)/.exec(stdout)?.[1] ?? 0);
  }
  t.is(await mbpoll("STATE:1"), 2);
  t.deepEqual([await mbpoll("CG:1", "0"), await mbpoll("CG:1", "300"), await mbpoll("STATE:1")], [0, 0, 4]);
  await until("the motor to turn", async () => /[1-9]\d* rpm/.test(await cli("read S:1")));
  t.deepEqual([await mbpoll("MS:1", "1"), await mbpoll("STATE:1"), await mbpoll("CAUSE:1")], [0, 2, 5]);
});
