import test from "ava";
import { SimulatedBus } from "../../src/simulator/bus.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";

function frame(hex) {
  const bytes = Buffer.from(hex.replaceAll(" ", ""), "hex");
  const lrc = -bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
  return `:${Buffer.from([...bytes, lrc])
    .toString("hex")
    .toUpperCase()}\r\n`;
}

const WRITE = frame("01 10 00A1 0002 04 00001234");
const WRITTEN = frame("01 10 00A1 0002");
const READ = ":010420C1000218\r\n";

/** `send` gives what came back, each with its delay. */
function line({ units = [{}], faults } = {}) {
  const controllers = units.map((options) => new SimulatedController(options));
  const due = [];
  let heard;
  const bus = new SimulatedBus({
    controllers,
    faults,
    now: () => 0,
    schedule: (delayMs, action) => due.push({ delayMs, action }),
    output: (bytes) => (heard = Buffer.from(bytes).toString("latin1")),
  });
  function send(...chunks) {
    for (const chunk of chunks) bus.receive(Buffer.from(chunk));
    return due.splice(0).map(({ delayMs, action }) => (action(), [delayMs, heard]));
  }
  return { send, variables: () => controllers.map((controller) => controller.state(0).variables[1]) };
}

test("it answers the manual's example, however the request is split", (t) => {
  const { send } = line();
  t.deepEqual(send(`V=135:246\r${WRITE}${READ}`), [
    [2, WRITTEN],
    [2, ":01040400001234B1\r\n"],
  ]);
  t.deepEqual(send(...READ), [[2, ":01040400001234B1\r\n"]]);
});

test("a count other than 2, a bad LRC and another unit get silence and change nothing", (t) => {
  const { send, variables } = line({ units: [{ unknownAddress: "exception" }] });
  const ignored = ["01 04 20C1 0001", "01 04 20C1 0004", "01 10 00A1 0001 02 1234", "02 04 20C1 0002", "01 84 02"];
  t.deepEqual(send(...ignored.map(frame), WRITE.replace("1234", "1235")), []);
  t.deepEqual(variables(), [0]);
});

test("an unknown address gets silence or 02, and another function 01", (t) => {
  const { send } = line({ units: [{ unit: 1 }, { unit: 2, unknownAddress: "exception" }] });
  t.deepEqual(send(frame("01 04 7000 0002")), []);
  t.deepEqual(send(frame("02 04 7000 0002")), [[2, frame("02 84 02")]]);
  t.deepEqual(send(frame("02 10 7000 0002 04 00000000")), [[2, frame("02 90 02")]]);
  t.deepEqual(send(frame("01 03 20C1 0002")), [[2, frame("01 83 01")]]);
});

test("a broadcast reaches every controller, each in its own alignment, and none answers", (t) => {
  const { send, variables } = line({ units: [0, 1, 2, 3].map((alignment) => ({ unit: alignment + 1, alignment })) });
  t.deepEqual(send(frame("00 10 00A1 0002 04 11223344"), frame("00 04 20C1 0002")), []);
  t.deepEqual(variables(), [0x11223344, 0x22114433, 0x33441122, 0x44332211]);
  t.deepEqual(send(frame("04 04 20C1 0002")), [[2, frame("04 04 04 11223344")]]);
});

// prettier-ignore
for (const [fault, heard, stored] of [
  [{ loseRequest: true }, [], 0],
  [{ loseReply: true }, [], 0x1234],
  [{ delayMs: 300 }, [[300, WRITTEN]], 0x1234],
  [{ corrupt: true }, [[2, WRITTEN.replace("0002", "0000")]], 0x1234],
  [{ noise: "V=1:2\r" }, [[0, "V=1:2\r"], [2, WRITTEN]], 0x1234],
  [{ echo: true }, [[0, WRITE], [2, WRITTEN]], 0x1234],
  [{ duplicateAfterMs: 5 }, [[2, WRITTEN], [7, WRITTEN]], 0x1234],
]) {
  test(`the fault ${Object.keys(fault)} strikes its own request only`, (t) => {
    const { send, variables } = line({ faults: [fault] });
    t.deepEqual(send(WRITE), heard);
    t.deepEqual(variables(), [stored]);
    t.deepEqual(send(WRITE), [[2, WRITTEN]]);
  });
}

test("a function sees each request, and can reboot its controller", (t) => {
  const seen = [];
  const { send, variables } = line({ faults: (request) => ({ reboot: seen.push(request) === 2 }) });
  send(WRITE);
  t.regex(send(READ).join(), /^0,\0Starting/);
  t.deepEqual(variables(), [0]);
  t.deepEqual(seen, [
    { sequence: 0, unit: 1, functionCode: 0x10, address: 0xa1, value: 0x1234 },
    { sequence: 1, unit: 1, functionCode: 0x04, address: 0x20c1, value: undefined },
  ]);
});

test("two controllers cannot share a unit", (t) => {
  t.throws(() => line({ units: [{}, {}] }), { message: /both unit 1/ });
});
