// The built package, as its users meet it.
import { fileURLToPath } from "node:url";
import test from "ava";
import ts from "typescript";
import * as library from "../dist/index.js";
import { run } from "./support/processes.js";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

test("the exports are these and no more", (t) => {
  const client = "RoboteqClient listRegisters ExceptionCode";
  const errors =
    "RoboteqError InvalidRequestError CancelledError TimeoutError ConnectionError ExceptionError LockedError";
  const core = "Gateway settingsFrom plainByteOps TCP RTU_REQUESTS CLOCK_MASK EVENT_NAMES";
  const expected = `${client} ${errors} ${core} SimulatedBus SimulatedController`.split(" ");
  t.deepEqual(Object.keys(library), expected.sort());
});

test("serialport is loaded only when a serial port is opened", async (t) => {
  const script = `
    import { createRequire } from "node:module";
    import { RoboteqClient } from "roboteq-bridge";
    const isLoaded = () => Object.keys(createRequire(process.cwd()).cache).some((file) => file.includes("serialport"));
    const before = isLoaded();
    await new RoboteqClient("./no-such-port").connect().catch(() => {});
    console.log(before, isLoaded());`;
  t.like(await run(process.execPath, ["--input-type=module", "-e", script], { cwd: ROOT }), { stdout: "false true\n" });
});

test("the compiler knows the names of the registers and of the table", (t) => {
  const right = [
    'import { RoboteqClient } from "roboteq-bridge";',
    'const client = new RoboteqClient("tcp://localhost");',
    'const volts: number = (await client.read("V", 2)).value;',
    'await client.write("CG", 1, 500);',
    'import { createRig } from "roboteq-bridge/testing";',
    'const typed = createRig({ table: { read: ["2/state:1", "FF", "V:2"], write: ["CG:1"] } }).client();',
    'const values = await typed.exchange({ "CG:1": 500 });',
    'const all: [string, readonly string[] | null, number | null] = [values["2/STATE:1"], values.FF, values["V:2"]];',
    'const fake: import("roboteq-bridge").Roboteq = { ...({} as RoboteqClient as Omit<RoboteqClient, "arm">), arm: async () => {} };',
  ];
  const wrong = [
    'client.read("VOLTS", 2);',
    'client.read("CG", 1);',
    'client.write("V", 2, 0);',
    'client.write("CG", 500);',
    'new RoboteqClient("COM3", { alignment: 4 });',
    'typed.exchange({ "CG:2": 500 });',
    'values["A:1"];',
    'values["2/STATE:1"] === "running";',
  ];
  const file = `${ROOT}test/user.ts`;
  const options = { strict: true, module: ts.ModuleKind.NodeNext, lib: ["lib.es2022.d.ts"], skipLibCheck: true };
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => (name === file ? [...right, ...wrong].join("\n") : ts.sys.readFile(name));
  const program = ts.createProgram([file], { ...options, types: [] }, host);
  const source = program.getSourceFile(file);
  const lines = program.getSemanticDiagnostics(source).map(({ start }) => source.getLineAndCharacterOfPosition(start));
  t.deepEqual(
    lines.map(({ line }) => [...right, ...wrong][line]),
    wrong,
  );
});

test("the exports are enough to run a gateway with a simulated controller", (t) => {
  const { Gateway, plainByteOps, settingsFrom, SimulatedBus, SimulatedController, TCP } = library;
  const [due, replies] = [[], []];
  const bus = new SimulatedBus({
    controllers: [new SimulatedController({ unit: 3 })],
    now: () => 0,
    schedule: (_, action) => due.push(action),
    output: (bytes) => gateway.receiveSerial(bytes, 0),
  });
  const transmit = (line, length) => (bus.receive(line.subarray(0, length)), 0);
  const settings = settingsFrom({ bus: { defaultUnit: 3 } });
  const gateway = new Gateway(settings, { bytes: plainByteOps, transmit, wake() {} }, 0);
  const send = (packet, from, to) => replies.push(Buffer.from(packet.subarray(from, to)).toString("hex"));
  gateway.receive(gateway.connect({ send, close() {} }, TCP, 0), Buffer.from("000700000006ff0421a20002", "hex"), 0);
  for (const action of due) action();
  t.deepEqual(replies, ["000700000007ff0404000000f6"]);
  t.throws(() => settingsFrom({ bus: { timeoutMS: 1 } }), { message: /timeoutMs/ });
});
