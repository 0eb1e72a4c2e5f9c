// What a bridge in good order does. Each check throws, or gives a note of what it measured.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { estimateBlocks, FAST_RECEIVE_BLOCKS } from "../../src/provision/fit/capacity.ts";
import { CG, EX, MG, QUERY, read, VAR, write } from "../support/frames.js";
import { OWN_UNIT, UNIT, VARIABLES } from "./bench.js";

const MAX_BLOCKS = 3150;
const TABLE_WRITE_ADDRESS = 1000;
const valueOf = (index) => -1000003 * index;
const fiveClients = (bench) => Promise.all(Array.from({ length: 5 }, () => bench.connect()));
const readTable = (client) => client.ask(read(OWN_UNIT, 0, 2 * VARIABLES.length));

async function setVariables(client) {
  for (const index of VARIABLES) await client.ask(write(UNIT, VAR + index, valueOf(index)));
}

async function reads(bench) {
  const clients = await fiveClients(bench);
  await setVariables(clients[0]);
  const start = await bench.clock();
  await Promise.all(
    clients.map(async (client, i) => {
      for (const index of VARIABLES.slice(i, i + 10)) {
        assert.deepEqual(await client.ask(read(UNIT, QUERY.VAR + index)), [valueOf(index)]);
      }
    }),
  );
  return `${(50 / ((await bench.clock()) - start)).toFixed(1)} a second, for five clients at once`;
}

async function table(bench) {
  const client = await bench.connect();
  await setVariables(client);
  await client.ask(write(OWN_UNIT, TABLE_WRITE_ADDRESS, 7, -8));
  const start = await bench.clock();
  assert.deepEqual(await readTable(client), [7, -8, ...VARIABLES.slice(2).map(valueOf)]);
  return `16 values in ${((await bench.clock()) - start).toFixed(1)} s`;
}

async function stop(bench) {
  await bench.drive();
  const other = await bench.connect();
  await other.ask(write(UNIT, EX, 1));
  assert.ok(bench.state.emergencyStop && !bench.isMoving, "EX was acknowledged, but the controller has not stopped");
  await other.ask(write(UNIT, MG, 1));
  assert.ok(!bench.state.emergencyStop, "MG did not release the controller");
}

async function failsafe(bench) {
  const leaseSeconds = bench.config.failsafe.timeoutMs / 1000;
  const driver = await bench.drive();
  let renewedAt = await bench.clock();
  for (const end = renewedAt + 3 * leaseSeconds; renewedAt < end; renewedAt = await bench.clock()) {
    await driver.ask(read(UNIT, QUERY.FF));
    assert.ok(bench.isMoving, "the motor was stopped while its driver kept asking");
  }
  await driver.ask(write(UNIT, CG + 1, 400));
  renewedAt = await bench.clock();
  await bench.until("the motor to stop", () => !bench.isMoving, 5000 * leaseSeconds);
  const seconds = (await bench.clock()) - renewedAt;
  assert.ok(seconds < leaseSeconds + 0.5, `the stop took ${seconds.toFixed(1)} s`);
  assert.ok(!bench.state.emergencyStop, "the stop was EX");
  return `a silent driver's motor stopped after ${seconds.toFixed(1)} s`;
}

async function statusPage(bench) {
  await setVariables(await bench.connect());
  assert.match(await bench.fetchPage("/"), /<\/html>\s*$/);
  // The first answer may come before every value has been read.
  let status;
  const isFilled = async () => {
    await sleep(200);
    status = JSON.parse(await bench.fetchPage("/status.json"));
    return status.table.every(({ value }, i) => value === valueOf(i + 1));
  };
  await bench.until("the table's values in status.json", isFilled, 20000);
  assert.ok(status.wifi.rssi < 0, "there is no signal strength");
}

async function freeRam(bench) {
  const clients = await fiveClients(bench);
  for (const client of clients) await readTable(client);
  await bench.fetchPage("/status.json");
  const memory = () => bench.memory();
  const { usage, total, blocksize } = await memory();
  const estimate = estimateBlocks(bench.config);
  const figures = `${usage} of ${total} blocks of ${blocksize} bytes are used, and flash estimates ${estimate}`;
  const limit = MAX_BLOCKS + (bench.config.serial.fastReceive ? FAST_RECEIVE_BLOCKS : 0);
  assert.ok(usage <= limit && Math.abs(estimate / usage - 1) < 0.05, figures);

  for (let round = 0; round < 20; round++) for (const client of clients) await client.ask(read(UNIT, QUERY.FF));
  const growth = (await memory()).usage - usage;
  // A timer or a chunk of input more or less, where a leak would be at least one block a request.
  assert.ok(growth < 50, `100 requests took ${growth} blocks`);
  return figures;
}

export const SERVING_CHECKS = {
  reads,
  "the table": table,
  "a stop": stop,
  "the fail-safe": failsafe,
  "the status page": statusPage,
  "free RAM": freeRam,
};
