import test from "ava";
import { RoboteqClient } from "../../dist/index.js";
import { FAILSAFE_STOPS } from "../../src/gateway/counters.ts";
import { freePort, runCli, startCli, until } from "../support/processes.js";

async function startDemo(t) {
  const [port, http] = [await freePort(), await freePort()];
  await startCli(t, ["demo", "--port", `${port}`, "--http", `${http}`]).printed(/Ctrl-C/);
  return { target: `tcp://127.0.0.1:${port}`, statusUrl: `http://127.0.0.1:${http}/status.json` };
}

test.serial(
  "a held motor speeds up in watch and the status, and the fail-safe stops it when its holder is killed",
  async (t) => {
    const { target, statusUrl } = await startDemo(t);
    const bridge = new RoboteqClient(target, { unit: 247, timeoutMs: 20000 });
    t.teardown(() => bridge.close());
    const failsafeStops = () => bridge.readAddress(2000 + 2 * FAILSAFE_STOPS);
    const watch = startCli(t, ["watch", "S:1", "--interval", "50", "-t", target]);
    const speeds = () => [...watch.output.matchAll(/Z,(\d+)\n/g)].map(([, rpm]) => Number(rpm));
    const speedInStatus = async () =>
      (await (await fetch(statusUrl)).json()).table.find(({ name }) => name === "S:1").value;
    await watch.printed(/Z,0\n/);

    const hold = startCli(t, ["write", "CG:1", "500", "--hold", "-t", target]);
    await until("longer at full speed than a lease lasts", () => speeds().filter((rpm) => rpm === 1500).length > 25);
    t.deepEqual(
      speeds(),
      speeds().sort((a, b) => a - b),
    );
    await until("full speed in the status", async () => (await speedInStatus()) === 1500);
    t.is(await failsafeStops(), 0);

    hold.child.kill("SIGKILL");
    await until("rest, though watch goes on polling", () => speeds().at(-1) === 0);
    await until("rest in the status", async () => (await speedInStatus()) === 0);
    t.is(await failsafeStops(), 1);
  },
);

test.serial("scan tells the bridge's own unit from a controller", async (t) => {
  const { target } = await startDemo(t);
  const scan = (units) => runCli(["scan", units, "-t", target, "--timeout", "20000"]);
  const { code, stdout } = await scan("1,2,247");
  t.is(code, 0);
  t.deepEqual(stdout.split("\n"), [
    "Unit 1: Roboteq, firmware 18 of 2017-12-21, profile v1, alignment 0",
    "Unit 247: the bridge's own table and counters, not a controller",
    "",
  ]);
  t.is((await scan("247")).code, 3);
});
