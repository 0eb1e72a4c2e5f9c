// A long run on a bad line, through a controller's power cut and a Wi-Fi loss. The check throws, or gives its counts.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { REPORT } from "../../src/provision/cable/firmware-console.ts";
import { CG, QUERY, read, write } from "../support/frames.js";
import { OWN_UNIT, UNIT, VARIABLES } from "./bench.js";
import { untilProven } from "./receive.js";

/** A timer or a chunk of input more or less. */
const MAX_GROWTH_BLOCKS = 50;
const LEAST_ANSWERED = 0.8;
const POWER_CUT_FRAMES = 12;
const LOSS_LIMIT_MS = 30_000;
/** The controller's power is cut, and then Wi-Fi is lost, after these shares of the run. */
const [WARM, POWER_CUT, WIFI_LOSS] = [0.02, 0.4, 0.9];

/** Each befalls one frame in so many. The periods are primes, so that every order of them occurs. */
const FAULTS = [
  // More than the driver's buffer and the UART's FIFO hold together.
  [1009, { loseRequest: true, noise: "\xfe:0104?".repeat(175) }],
  [503, { loseReply: true }],
  [499, { corrupt: true }],
  [251, { delayMs: 300 }],
  [53, { noise: "V=246:12\r\0:01" }],
  [47, { echo: true }],
];

class Run {
  counts = { answered: 0, failed: 0, values: 0 };
  /** The frames before this one find the controller off. */
  poweredFrom = 0;

  constructor(bench) {
    this.bench = bench;
    this.frames = bench.watchLine(() => this.#fault(this.frames.length));
  }

  /** A panel reads the table and a driver drives, until that many frames have been on the line. */
  async until(frames) {
    const repeat = async (turn) => {
      const client = await this.bench.connect();
      for (let i = 0; this.frames.length < frames; i++) await turn(client, i);
    };
    await Promise.all([
      repeat((panel) => this.#ask(panel, read(OWN_UNIT, 0, 2 * VARIABLES.length), VARIABLES)),
      repeat(async (driver, i) => {
        const index = VARIABLES[i % VARIABLES.length];
        await this.#ask(driver, write(UNIT, CG + 1, 1 + (i % 1000)), []);
        await this.#ask(driver, read(UNIT, QUERY.VAR + index), [index]);
        // Most frames are then the table's, which are the quickest.
        await sleep(this.bench.scaled(100));
      }),
    ]).finally(() => this.bench.closeClients());
  }

  async usedBlocks() {
    await this.bench.until("the motor to stop", () => !this.bench.isMoving, LOSS_LIMIT_MS);
    return (await this.bench.memory()).usage;
  }

  #fault(frame) {
    if (frame === this.poweredFrom) return { reboot: true };
    return frame < this.poweredFrom ? { loseRequest: true } : FAULTS.find(([period]) => frame % period === 0)?.[1];
  }

  /** Each value must answer a frame for its own address, which left after it was asked for. */
  async #ask(client, request, indexes) {
    const firstFrame = this.frames.length;
    const values = await client.ask(request).catch((error) => {
      if (!/exception 0[6B]/.test(error.message)) throw error;
    });
    this.counts[values ? "answered" : "failed"]++;
    if (!values) return sleep(this.bench.scaled(100));
    const addresses = values.map((frame) => frame >= firstFrame && this.frames[frame]?.address);
    const asked = indexes.map((index) => QUERY.VAR + index);
    assert.deepEqual(addresses, asked, `a wrong value after frame ${firstFrame}: ${values}`);
    this.counts.values += values.length;
  }
}

async function loseWifi(bench) {
  const isLost = async () => (await bench.console.poll(REPORT, Boolean, LOSS_LIMIT_MS))?.state !== "ready";
  await bench.options.wifiOff();
  await bench.until("the loss to be noticed", isLost, LOSS_LIMIT_MS).finally(bench.options.wifiOn);
  await bench.untilServing();
}

async function endure(bench) {
  const total = bench.options.endurance;
  const isFast = await untilProven(bench);
  const run = new Run(bench);
  const expectSameWay = async () =>
    assert.equal((await bench.console.evaluate(REPORT)).receive === "fast", isFast, "the fast receive was given up");
  await run.until(WARM * total);
  const blocks = [await run.usedBlocks()];
  await bench.console.evaluate("global.isSameRun=true");
  await run.until(POWER_CUT * total);
  run.poweredFrom = run.frames.length + POWER_CUT_FRAMES;
  await run.until(WIFI_LOSS * total);
  // The loss may end in a restart, which would hide any growth.
  assert.ok(await bench.console.evaluate("global.isSameRun&&delete global.isSameRun"), "the board restarted");
  blocks.push(await run.usedBlocks());
  await expectSameWay();
  await loseWifi(bench);
  await run.until(total);
  blocks.push(await run.usedBlocks());
  await expectSameWay();

  const { answered, failed, values } = run.counts;
  const figures =
    `${run.frames.length} transactions, ${values} values all right, ${failed} of ${answered + failed} requests failed; ` +
    `blocks used at first, before the Wi-Fi loss and at last: ${blocks.join(", ")}`;
  assert.ok(Math.max(...blocks) - blocks[0] < MAX_GROWTH_BLOCKS, figures);
  assert.ok(answered > LEAST_ANSWERED * (answered + failed), figures);
  return figures;
}

export const ENDURANCE_CHECKS = { endurance: (bench) => bench.withSettings({}, () => endure(bench)) };
