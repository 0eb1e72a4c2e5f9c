import { once } from "node:events";
import { readdirSync } from "node:fs";
import net from "node:net";
import test from "ava";
import { testWith } from "../support/peers.js";
import { freePort, runCli, startCli, tempDir, until, writeConfig } from "../support/processes.js";
import { controllerOnPty, exchange } from "../support/real-board.js";
import { BATTERY_VOLTS, GO, read, write } from "../support/sandbox/requests.js";

const MS_1 = ":011001C00002040000000127\r\n";

async function refusal(t, config, binary) {
  const env = { ...process.env, ESPRUINO_BIN: binary };
  const { code, stderr } = await runCli(["emulate", "--config", writeConfig(t, config)], { env });
  t.not(code, 0);
  t.is(stderr.trim().split("\n").length, 1, stderr);
  return stderr;
}

test("without a usable ESPRUINO_BIN it says what to set", async (t) => {
  // Opening it makes a pseudo-terminal, which passes for a serial port.
  const config = { serial: { path: "/dev/ptmx" }, listen: { tcp: await freePort(), http: null } };
  t.regex(await refusal(t, config, ""), /^ESPRUINO_BIN is not set/);
  t.regex(await refusal(t, config, tempDir(t)), /which is not a program/);
  t.regex(await refusal(t, config, "true"), /true does not work as the Linux build of Espruino/);
});

test("a missing device and a busy port are named before the interpreter starts", async (t) => {
  const listen = { tcp: await freePort(), http: null };
  const refusalOf = (path) => refusal(t, { serial: { path }, listen }, "true");
  t.regex(await refusalOf(null), /^serial.path is not set/);
  t.regex(await refusalOf(`${tempDir(t)}/tty`), /tty: there is no such device/);
  t.regex(await refusalOf(writeConfig(t, {})), /it is not a serial port/);
  const tcp = await freePort();
  const server = net.createServer().listen(tcp, "127.0.0.1");
  t.teardown(() => server.close());
  await once(server, "listening");
  const message = await refusal(t, { listen: { tcp, http: null } }, "true");
  t.regex(message, new RegExp(`^Cannot listen on 0.0.0.0:${tcp}: another program has that port.*listen.tcp`));
});

async function emulate(t) {
  const wire = await controllerOnPty(t);
  const listen = { tcp: await freePort(), http: await freePort() };
  const config = {
    serial: { path: wire.path, de: "D4" },
    listen,
    bus: { timeoutMs: 1000, maxWaitMs: 5000 },
    failsafe: { timeoutMs: 30000 },
    table: { read: ["V:2"] },
  };
  const folder = tempDir(t);
  const cli = startCli(t, ["emulate", "--config", writeConfig(t, config)], { env: { ...process.env, TMPDIR: folder } });
  await cli.printed(/ready/);
  return { cli, wire, listen, folder };
}

const withInterpreter = testWith("espruino", "socat");

withInterpreter("it serves Modbus and the status page, and stops a leased motor on Ctrl-C", async (t) => {
  const { cli, wire, listen, folder } = await emulate(t);
  t.regex(cli.output, /listens on every interface/);
  const volts = (await exchange(t, listen.tcp, read(BATTERY_VOLTS))).readInt32BE(9) / 10;
  t.true(volts > 10 && volts < 60);
  const status = await (await fetch(`http://127.0.0.1:${listen.http}/status.json`)).json();
  t.regex(JSON.stringify(status), new RegExp(`:${volts}[,}]`));
  t.regex(await (await fetch(`http://127.0.0.1:${listen.http}/`)).text(), /<\/html>/);

  t.is((await exchange(t, listen.tcp, write(GO(1), 500))).toString("hex"), "123400000006011000010002");
  // A terminal signals the whole group.
  process.kill(-cli.child.pid, "SIGINT");
  t.deepEqual(await cli.exited, [0, null]);
  t.true(wire.heard.includes(MS_1), wire.heard);
  t.deepEqual(readdirSync(folder), []);
});

withInterpreter("the interpreter and its Storage go when the command is killed", async (t) => {
  const { cli, listen, folder } = await emulate(t);
  const client = net.connect(listen.tcp, "127.0.0.1").on("error", () => {});
  await once(client.resume(), "connect");
  t.is(readdirSync(folder).length, 1);
  cli.child.kill("SIGKILL");
  await until("the socket to close", () => client.closed);
  await until("the folder to go", () => readdirSync(folder).length === 0);
  await t.throwsAsync(once(net.connect(listen.tcp, "127.0.0.1"), "connect"), { code: "ECONNREFUSED" });
});
