import test from "ava";
import { BLUETOOTH_BLOCKS } from "../../src/provision/cable/bluetooth.ts";
import { estimateBlocks, fitToRam } from "../../src/provision/fit/capacity.ts";
import { measureMemory } from "../bench/board.js";
import { testWith } from "../support/peers.js";
import { configOf, runFlash } from "./flashing.js";
import { ScriptedBoard } from "./scripted-board.js";

const variables = (count) => Array.from({ length: count }, (_, i) => `VAR:${1 + (i % 16)}`);

/** What the ESP32 firmware counts on top of the Linux build, whose sockets and Wi-Fi are stubs. */
const FIRMWARE_BLOCKS = 220;

const CASES = {
  "five clients and a short table": { table: { read: variables(16) } },
  "eight clients, passthrough and a long table": {
    listen: { http: null, maxClients: 8 },
    bus: { passthrough: [9] },
    table: { read: variables(100), write: variables(10) },
  },
};

for (const [name, sections] of Object.entries(CASES)) {
  testWith("espruino")(`the estimate of RAM is near what the bundle takes with ${name}`, async (t) => {
    const config = configOf(sections);
    const { blocks, extraBlocks } = await measureMemory(sections, config.listen.maxClients);
    const [estimate, measured] = [estimateBlocks(config), blocks + extraBlocks + FIRMWARE_BLOCKS];
    t.log(`estimated ${estimate} blocks, measured ${measured}`);
    t.true(Math.abs(estimate / measured - 1) < 0.04, "refit the constants in capacity.ts");
  });
}

/** Of 2v29 on a classic ESP32, with Bluetooth off. */
const BLOCKS = 5060;
const CROWDED = CASES["eight clients, passthrough and a long table"];
const fit = (sections, total = BLOCKS) => fitToRam(configOf(sections), { total, blocksize: 14 });
const leastFor = (sections) => Number(/about (\d+)/.exec(fit(sections, 0).problems[0])[1]);

test("the defaults fit with room to spare", (t) => {
  t.deepEqual(fit({}), { queueLength: 8, problems: [], warnings: [] });
});

test("a thin margin is a warning, and one block less is a refusal", (t) => {
  const least = leastFor({});
  t.deepEqual(fit({}, least).problems, []);
  t.regex(fit({}, least).warnings.join(), /the bridge stops the motors and restarts/);
  t.regex(fit({}, least - 1).problems[0], new RegExp(`about ${least} blocks of RAM, and the board has ${least - 1}`));
});

test("a board that takes updates needs room for the updater", (t) => {
  t.regex(fit({ update: { key: "ab".repeat(32) } }, leastFor({})).problems[0], /is to remove update\.key\.$/);
});

test("a refusal names the smallest change, which fits where a smaller one would not", (t) => {
  const total = leastFor(CROWDED) - 200;
  const [problem] = fit(CROWDED, total).problems;
  const [, clients] = /lower listen\.maxClients to (\d)/.exec(problem);
  const withClients = (maxClients) => fit({ ...CROWDED, listen: { http: null, maxClients } }, total).problems;
  t.deepEqual(withClients(+clients), []);
  t.is(withClients(+clients + 1).length, 1);
  t.regex(problem, /smallest change that fits is to (lower|shorten).*empty bus\.passthrough\.$/);
  t.regex(fit(CROWDED, 1000).problems[0], /No one setting frees that much/);
});

const TAKEN_BY_RELEASE_1 = {
  "--keep-bluetooth": { keepBluetooth: true, sections: { table: { read: variables(16) } } },
  "eight clients, passthrough and 100 values": { sections: CROWDED },
};

for (const [name, job] of Object.entries(TAKEN_BY_RELEASE_1)) {
  test(`2v29 takes ${name}, and is given the queues that it has room for`, async (t) => {
    const blocks = job.keepBluetooth ? BLOCKS - BLUETOOTH_BLOCKS : BLOCKS;
    // Bluetooth is off already in the second case, so it frees less than flash expects.
    const board = await ScriptedBoard.start(t, { blocks, blocksWithoutBluetooth: BLOCKS });
    const { error, output } = await runFlash(board, job);
    t.is(error, undefined);
    const [, settings] = [...board.files].find(([file]) => file.startsWith("settings."));
    const { queueLength } = JSON.parse(settings).gateway;
    t.is(queueLength, fit(job.sections, blocks).queueLength);
    t.regex(output, new RegExp(`Warning: to fit the RAM, each client can have ${queueLength} requests waiting`));
  });
}
