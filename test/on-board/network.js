// What a board does without its cable. Each check throws, or gives a note of what it measured.
import assert from "node:assert/strict";
import { TRIAL_SECONDS } from "../../board/storage-format.ts";
import { VERSION } from "../../src/package-files.ts";
import { broadcastAddresses, findBridges } from "../../src/provision/network/find.ts";
import { REPORT, RUNNING_FILES } from "../../src/provision/cable/firmware-console.ts";
import { newKey } from "../../src/provision/update/key.ts";
import { EX, MG, QUERY, read, VAR, write } from "../support/frames.js";
import { programWith } from "../update/updating.js";
import { OWN_UNIT, Skipped, UNIT } from "./bench.js";

const PATIENT = { failsafe: { timeoutMs: 600_000 } };

async function find(bench) {
  if (bench.options.udp === false) throw new Skipped("--no-udp was given");
  const { mac } = await bench.console.evaluate(REPORT);
  const found = await findBridges(bench.options.address ? [bench.host] : broadcastAddresses(), bench.scaled(3000));
  const bridge = found.find((each) => each.mac === mac);
  assert.ok(bridge, `${found.length} bridges answered, and this board is not among them`);
  const { name, address, version, state } = bridge;
  assert.deepEqual([name, address, version, state], [bench.config.wifi.hostname, bench.host, VERSION, "ready"]);
}

async function newTable(bench) {
  await bench.update({ table: { read: ["VAR:9"] } }, { configOnly: true });
  const client = await bench.connect();
  await client.ask(write(UNIT, VAR + 9, 1234567));
  assert.deepEqual(await client.ask(read(OWN_UNIT, 0)), [1234567]);
}

async function refusals(bench) {
  await bench.update(PATIENT, { configOnly: true });
  const before = await bench.console.evaluate(RUNNING_FILES);
  await assert.rejects(bench.update({ update: { key: newKey() } }), /has another update\.key/);
  const driver = await bench.drive();
  try {
    await assert.rejects(bench.update({}), /is driving a motor/);
    assert.ok(bench.isMoving, "the refused update stopped the motor");
  } finally {
    for (const command of [EX, MG]) await driver.ask(write(UNIT, command, 1));
  }
  assert.deepEqual(await bench.console.evaluate(RUNNING_FILES), before);
}

async function newProgram(bench) {
  await bench.update({}, { program: programWith("global.isNewProgram=true") });
  // Only a restart shows that it was kept.
  await bench.console.evaluate("(delete global.isNewProgram,setTimeout(ESP32.reboot,100))");
  assert.ok(await bench.console.poll("global.isNewProgram", Boolean, 30_000), "the old program is back");
  await bench.untilServing();
  await (await bench.connect()).ask(read(UNIT, QUERY.FF));
}

async function rollback(bench) {
  const before = await bench.console.evaluate(RUNNING_FILES);
  const began = performance.now();
  const error = await bench.update({ wifi: { ssid: "no such network" } }).catch((thrown) => thrown);
  assert.match(error?.message ?? "it was kept", /gone back to its old bridge/);
  const seconds = (performance.now() - began) / 1000;
  assert.ok(seconds > TRIAL_SECONDS, `it went back before its trial was over: ${error.message}`);
  assert.deepEqual(await bench.console.evaluate(RUNNING_FILES), before);
  await bench.untilServing();
  return `back after ${seconds.toFixed(0)} s of this computer's; ${(await bench.console.evaluate(REPORT)).restartReason}`;
}

export const NETWORK_CHECKS = {
  find,
  "an update of the table": newTable,
  "updates that are refused": refusals,
  "an update of the program": newProgram,
  "an update to a wrong network": rollback,
};
