// The client in front of the real core, on a virtual clock: a stop of the client's own arms nothing.
import { setImmediate as settle } from "node:timers/promises";
import test from "ava";
import { Session } from "../../src/client/session.ts";
import { parseReference } from "../../src/roboteq/reference.ts";
import { SimulatedBus } from "../../src/simulator/bus.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { startCore } from "../support/bridges.js";
import { Timeline } from "../support/sandbox/timeline.js";

function startRig(sections, mode = "tcp") {
  const [timeline, controller] = [new Timeline(), new SimulatedController()];
  const rig = { disconnects: 0, networkMs: 1 };
  const bus = new SimulatedBus({
    controllers: [controller],
    now: () => timeline.now,
    schedule: (ms, action) => timeline.after(ms, action),
    output: (bytes) => core.receiveSerial(Buffer.from(bytes).toString("latin1")),
  });
  const core = startCore(sections, { timeline, onTransmit: (text) => bus.receive(Buffer.from(text, "latin1")) });
  const session = new Session({
    target: { mode, label: "there" },
    alignment: 0,
    guardMs: 250,
    onDisconnect: () => rig.disconnects++,
    after(ms, action) {
      let isDue = true;
      timeline.after(ms, () => isDue && action());
      return () => (isDue = false);
    },
    async openLink({ onData, onEnd }) {
      const receive = (bytes) => timeline.after(rig.networkMs, () => onData(bytes));
      const socket = core.connect(mode === "tcp" ? "tcp" : "rtu", { receive, close: onEnd });
      return { write: (bytes) => timeline.after(1, () => socket.send(bytes)), close: async () => socket.reset() };
    },
  });
  rig.wait = async (ms) => {
    for (const end = timeline.now + ms; timeline.now < end; timeline.advance(5)) await settle();
  };
  const send = (name, raw) => {
    const { address, register } = parseReference("command", name, "v1");
    const outcome = session.request({ what: name, unit: 1, address, command: { register, raw } }, 5000);
    return outcome.then(() => "ok").catch((error) => error.exception ?? error.name);
  };
  rig.write = async (name, raw) => (await Promise.all([send(name, raw), rig.wait(100)]))[0];
  /** One reply is held up for so long that the client drops the next setpoint, and stops its motor. */
  rig.stall = async () => {
    rig.networkMs = 1500;
    const outcomes = [send("VAR:1", 1), send("P:1", 2000)];
    await rig.wait(50);
    rig.networkMs = 1;
    await rig.wait(2000);
    return outcomes[1];
  };
  rig.setpoint = () => controller.state(timeline.now).channels[0].setpoint;
  return rig;
}

for (const [mode, timeoutMs] of [
  ["tcp", 500],
  ["tcp", 60000],
  ["rtu+tcp", 500],
]) {
  test(`${mode}, with a lease of ${timeoutMs} ms: only the program's own MS lets its next setpoint through`, async (t) => {
    const rig = startRig({ failsafe: { arming: true, timeoutMs } }, mode);
    await rig.wait(100);
    t.deepEqual([await rig.write("MS", 1), await rig.write("P:1", 1000)], ["ok", "ok"]);
    t.is(await rig.stall(), "CancelledError");
    t.deepEqual([await rig.write("P:1", 3000), rig.setpoint(), rig.disconnects], ["ServerDeviceFailure", 0, 1]);
    await rig.wait(timeoutMs > 500 ? 0 : timeoutMs);
    await rig.write("MS", 1);
    // The MS of the connection before holds off arming for a lease's time.
    t.is(await rig.write("P:1", 3000), timeoutMs > 500 ? "ServerDeviceFailure" : "ok");
  });
}

test("a program that arms again after the client's own stop keeps its connection", async (t) => {
  const rig = startRig({ failsafe: { arming: true } });
  await rig.wait(100);
  for (const [name, raw] of Object.entries({ MS: 1, "P:1": 1000 })) await rig.write(name, raw);
  await rig.stall();
  t.deepEqual([await rig.write("MS", 1), await rig.write("P:1", 3000), rig.disconnects], ["ok", "ok", 0]);
});

test("without arming the next setpoint goes, on the same connection", async (t) => {
  const rig = startRig({});
  await rig.write("P:1", 1000);
  t.deepEqual([await rig.stall(), rig.setpoint()], ["CancelledError", 0]);
  t.deepEqual([await rig.write("P:1", 3000), rig.setpoint(), rig.disconnects], ["ok", 3000, 0]);
});
