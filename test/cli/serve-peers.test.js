// Other people's Modbus on both sides of the bridge.
import { fileURLToPath } from "node:url";
import ModbusRTU from "modbus-serial";
import { long, QUERY, VAR } from "../support/frames.js";
import { peerPath, testWith } from "../support/peers.js";
import { freePort, ptyPair, run, start, startCli } from "../support/processes.js";
import { PtyController } from "../support/pty-controller.js";
import { startServe } from "../support/serving.js";

const DEVICE = fileURLToPath(new URL("../support/ascii-device.py", import.meta.url));
const OTHER_DEVICE = 9;

async function serveDevice(t, config) {
  const { near, far } = await ptyPair(t);
  await start(t, peerPath("pymodbus"), [DEVICE, far]).printed(/ready/);
  return startServe(t, near, { bus: { passthrough: [OTHER_DEVICE] }, ...config });
}

/** The values that mbpoll prints, or else its complaint. */
async function mbpoll(port, options, ...values) {
  const args = ["-1", "-0", "-o", "10", "-p", `${port}`, ...options.split(" "), "127.0.0.1", ...values];
  const { code, stdout, stderr } = await run("mbpoll", args);
  return code ? stderr.trim() : [...stdout.matchAll(/^\[\d+\]:\s+(-?\d+)/gm)].map(([, value]) => Number(value));
}

async function modbusSerial(t, connect, port) {
  const client = new ModbusRTU();
  await client[connect]("127.0.0.1", { port });
  t.teardown(() => new Promise((done) => client.destroy(done)));
  client.setTimeout(30000);
  return client;
}

testWith(
  "socat",
  "mbpoll",
  "pymodbus",
)("mbpoll reads and writes a pymodbus device", async (t) => {
  const { port } = await serveDevice(t, { table: { read: ["VAR:1", "VAR:5"] } });
  t.deepEqual(await mbpoll(port, "-r 8385 -c 2 -t 3"), [8385, 8386]);
  t.deepEqual(await mbpoll(port, "-r 8385 -c 2 -t 4"), [8385, 8386], "function 03 reads the input registers");
  t.deepEqual(await mbpoll(port, "-r 161 -t 4:int -B", "--", "-500"), [], "the device acknowledges a write");
  t.deepEqual(await mbpoll(port, "-a 247 -r 0 -c 4 -t 3"), [8385, 8386, 8389, 8390], "the table");
  t.regex(await mbpoll(port, "-r 20000 -c 2 -t 3"), /Illegal data address/, "the device's own exception");
  t.regex(await mbpoll(port, "-r 8385 -c 3 -t 3"), /Illegal data value/);
  t.regex(await mbpoll(port, "-r 161 -t 4", "7"), /Illegal function/);

  t.deepEqual(await mbpoll(port, `-a ${OTHER_DEVICE} -r 40 -t 4`, "11", "22", "33"), []);
  t.deepEqual(await mbpoll(port, `-a ${OTHER_DEVICE} -r 39 -c 5 -t 4`), [0, 11, 22, 33, 0]);
});

testWith("socat", "pymodbus")("modbus-serial reads and writes a pymodbus device, in both framings", async (t) => {
  const rtuOverTcp = await freePort();
  const { port } = await serveDevice(t, { listen: { rtuOverTcp } });
  // What that library calls Telnet is RTU frames over TCP.
  const clients = [await modbusSerial(t, "connectTCP", port), await modbusSerial(t, "connectTelnet", rtuOverTcp)];
  for (const [i, client] of clients.entries()) {
    client.setID(1);
    t.deepEqual((await client.readInputRegisters(QUERY.VAR + 1, 2)).data, [0x20c1, 0x20c2]);
    t.like(await client.writeRegisters(VAR + 1, [0, 0x1234]), { address: VAR + 1, length: 2 });
    await t.throwsAsync(client.readInputRegisters(20000, 2), { message: /exception 2/ });

    client.setID(OTHER_DEVICE);
    const longest = Array.from({ length: 123 }, (_, n) => 1000 * i + n);
    await client.writeRegisters(100, longest);
    t.deepEqual((await client.readHoldingRegisters(100, 125)).data, [...longest, 0, 0]);
  }
});

testWith("socat", "mbpoll")("mbpoll's negative value reaches the controller byte for byte", async (t) => {
  const controller = await PtyController.start(t);
  const { port } = await startServe(t, controller.path);
  await mbpoll(port, "-a 2 -r 161 -t 4:int -B", "--", "-500");
  t.deepEqual(controller.heard, [[2, 0x10, 0, 161, 0, 2, 4, ...long(-500)]]);
});

testWith("mbpoll")("the mbpoll command that the demo suggests prints a battery voltage", async (t) => {
  const port = await freePort();
  const demo = startCli(t, ["demo", "--port", `${port}`, "--http", "off"]);
  const [command] = await demo.printed(/mbpoll .*(?=\n)/);
  t.is(command, `mbpoll -1 -0 -p ${port} -r 8610 -t 3:int -B 127.0.0.1`);
  const { stdout } = await run("mbpoll", ["-o", "10", ...command.split(" ").slice(1)]);
  const decivolts = Number(/\[8610\]:\s+(\d+)/.exec(stdout)?.[1]);
  t.true(decivolts > 200 && decivolts < 300, stdout);

  demo.child.kill("SIGINT");
  t.deepEqual(await demo.exited, [0, null]);
});
