// The driver of a vehicle with a wheel on each side: channel 1 is the left one, and channel 2 the right.
import { setTimeout } from "node:timers/promises";
import { RoboteqError } from "roboteq-bridge";

/** @typedef {typeof import("./bridge.js").BRIDGE} Bridge */

const CYCLE_MS = 100;
const FLAT_VOLTS = 21;

/** @param {number} share */
const toPerMille = (share) => Math.round(1000 * Math.max(-1, Math.min(1, share)));

/**
 * Why the vehicle must not move, if there is a reason.
 * @param {import("roboteq-bridge").TableValues<Bridge>} values
 */
function troubleIn(values) {
  const { FF: faults, "V:2": volts } = values;
  if (faults === null || volts === null) return "no controller";
  if (faults.length > 0) return faults[0];
  if (volts < FLAT_VOLTS) return "flat battery";
  for (const channel of /** @type {const} */ ([1, 2])) {
    if (values[`FM:${channel}`]?.includes("stall")) return `wheel ${channel} stalled`;
    if (!["ready", "driven"].includes(values[`STATE:${channel}`])) return values[`CAUSE:${channel}`];
  }
  return undefined;
}

export class Vehicle {
  /** "running", or why it is not. Only `start` leads back to running. */
  status = "not started";
  #wheels = { "CG:1": 0, "CG:2": 0 };
  #isClosed = false;
  #client;
  #sleep;

  /**
   * @param {import("roboteq-bridge").Roboteq<Bridge>} client
   * @param {(ms: number) => Promise<unknown>} sleep A test gives the rig's.
   */
  constructor(client, sleep = setTimeout) {
    this.#client = client;
    this.#sleep = sleep;
  }

  /** For a person's start button. Gives whether the vehicle may now move. */
  async start() {
    this.drive(0, 0);
    const trouble = await this.#attempt(async () => (await this.#client.arm(), this.#client.exchange()));
    this.status = trouble ?? "running";
    return !trouble;
  }

  /**
   * @param {number} forward From -1 to 1.
   * @param {number} turn From -1, to the left, to 1.
   */
  drive(forward, turn) {
    this.#wheels = { "CG:1": toPerMille(forward + turn), "CG:2": toPerMille(forward - turn) };
  }

  /** The endless cycle, until `close`. */
  async run() {
    for (; !this.#isClosed; await this.#sleep(CYCLE_MS)) {
      if (this.status !== "running") continue;
      const trouble = await this.#attempt(() => this.#client.exchange(this.#wheels));
      if (!trouble) continue;
      this.status = trouble;
      await this.#halt();
    }
  }

  async close() {
    this.#isClosed = true;
    await this.#halt();
    await this.#client.close();
  }

  /** If this does not get through, the bridge's fail-safe does the same. */
  #halt() {
    return this.#attempt(() => this.#client.exchange({ "CG:1": 0, "CG:2": 0 }));
  }

  /** @param {() => Promise<import("roboteq-bridge").TableValues<Bridge>>} request */
  async #attempt(request) {
    try {
      return troubleIn(await request());
    } catch (error) {
      if (!(error instanceof RoboteqError)) throw error;
      return error.name === "LockedError" ? "locked" : "no bridge";
    }
  }
}
