// A stop of the client's own arms nothing.
import test from "ava";
import { createRig } from "../../src/testing/index.ts";

function start(failsafe, framing) {
  const rig = createRig({ controller: { mode: "position" }, failsafe });
  const driver = { rig, disconnects: 0 };
  const client = rig.client({ framing, timeoutMs: 5000, onDisconnect: () => driver.disconnects++ });
  const outcomeOf = (request) => request.then(() => "ok").catch(({ name }) => name);
  return Object.assign(driver, {
    stop: () => outcomeOf(client.stop(1)),
    move: (position) => outcomeOf(client.write("P", 1, position)),
    /** One reply is held up for so long that the client drops the next setpoint, and stops its motor. */
    async stall() {
      client.network.stall();
      const outcomes = [outcomeOf(client.write("VAR", 1, 1)), driver.move(2000)];
      await rig.advance(1500);
      client.network.restore();
      await rig.advance(500);
      return outcomes[1];
    },
  });
}

for (const [framing, timeoutMs] of [
  ["tcp", 500],
  ["tcp", 60000],
  ["rtu+tcp", 500],
]) {
  test(`${framing}, with a lease of ${timeoutMs} ms: only the program's own MS lets its next setpoint through`, async (t) => {
    const driver = start({ arming: true, timeoutMs }, framing);
    t.deepEqual([await driver.stop(), await driver.move(1000)], ["ok", "ok"]);
    t.is(await driver.stall(), "CancelledError");
    t.deepEqual([await driver.move(3000), driver.rig.motor(1).setpoint, driver.disconnects], ["LockedError", 1000, 1]);
    await driver.rig.advance(500);
    await driver.stop();
    // The MS of the connection before holds off arming for a lease's time.
    t.is(await driver.move(3000), timeoutMs > 500 ? "LockedError" : "ok");
  });
}

test("a program that arms again after the client's own stop keeps its connection", async (t) => {
  const driver = start({ arming: true });
  await driver.stop();
  await driver.move(1000);
  await driver.stall();
  t.deepEqual([await driver.stop(), await driver.move(3000), driver.disconnects], ["ok", "ok", 0]);
});

test("without arming the next setpoint goes, on the same connection", async (t) => {
  const driver = start({ timeoutMs: 60000 });
  await driver.move(1000);
  t.deepEqual([await driver.stall(), driver.rig.frames.at(-1).text], ["CancelledError", "MS=1"]);
  t.deepEqual([await driver.move(3000), driver.rig.motor(1).setpoint, driver.disconnects], ["ok", 3000, 0]);
});
