// The fast receive, if the configuration asks for it. The check throws, or gives a note of what it measured.
import assert from "node:assert/strict";
import { hasFastReceive } from "../../board/storage-format.ts";
import { REPORT } from "../../src/provision/cable/firmware-console.ts";
import { QUERY, read } from "../support/frames.js";
import { Skipped, UNIT } from "./bench.js";

const PROOF_LIMIT_MS = 15_000;
const READS_A_LOOK = 5;

/** Reads until the fast receive is in use. Gives false at once where it does not apply. */
export async function untilProven(bench) {
  if (!bench.config.serial.fastReceive || !hasFastReceive(await bench.console.evaluate("process.env"))) return false;
  const client = await bench.connect();
  const isProven = async () => {
    for (let i = 0; i < READS_A_LOOK; i++) await client.ask(read(UNIT, QUERY.FF));
    return (await bench.console.evaluate(REPORT)).receive === "fast";
  };
  await bench.until("the fast receive to prove itself", isProven, PROOF_LIMIT_MS).finally(() => client.close());
  return true;
}

async function fastReceive(bench) {
  const isFast = await untilProven(bench);
  const { serial, counters } = JSON.parse(await bench.fetchPage("/status.json"));
  assert.equal(serial.receive, isFast ? "fast" : bench.config.serial.fastReceive ? "unavailable" : "off");
  if (!isFast) throw new Skipped(`it is ${serial.receive}`);
  assert.equal(counters.noise + counters.timeouts, 0, "a reply was lost, or came twice");
  return `in use ${counters.uptimeSeconds} s after the start`;
}

export const RECEIVE_CHECKS = { "the fast receive": fastReceive };
