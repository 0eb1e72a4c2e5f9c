// A board on its three connections: the console, the RS485 line with a simulated controller on it, and the network.
import { setTimeout as sleep } from "node:timers/promises";
import { parseConfig } from "../../src/config/load.ts";
import { openDevice } from "../../src/host/serial-device.ts";
import { BoardConsole } from "../../src/provision/cable/console.ts";
import { REPORT } from "../../src/provision/cable/firmware-console.ts";
import { flash } from "../../src/provision/cable/flash.ts";
import { identify } from "../../src/provision/cable/identify.ts";
import { newKey } from "../../src/provision/update/key.ts";
import { update } from "../../src/provision/update/update.ts";
import { SimulatedBus } from "../../src/simulator/bus.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { CG, QUERY, read, VAR, write } from "../support/frames.js";
import { Client } from "./client.js";

export const [UNIT, OWN_UNIT] = [1, 247];
export const VARIABLES = Array.from({ length: 16 }, (_, i) => i + 1);
const KEY = newKey();
const REPLY_LIMIT_MS = 5000;
/** An attempt that has just failed, a restart as the last resort, and the join. */
const RETURN_LIMIT_MS = 90_000;

/** Thrown by a check that this board cannot take. */
export class Skipped extends Error {}

/** The configuration that the limit on RAM is stated for, on the user's network and pins. */
function testConfig({ wifi, serial, listen }, sections) {
  const table = { read: VARIABLES.map((index) => `VAR:${index}`), write: ["VAR:1", "VAR:2"] };
  const ports = { tcp: listen.tcp ?? 502, http: listen.http ?? 80, maxClients: 5 };
  const config = parseConfig({ listen: ports, table, ...sections }, "board", "the test");
  return { ...config, wifi: { ...wifi, ...sections.wifi }, serial, update: sections.update ?? { key: KEY } };
}

export class Bench {
  controller = new SimulatedController();
  #clients = [];

  static async open(userConfig, options) {
    const bench = Object.assign(new Bench(), { userConfig, options });
    bench.rs485 = await openDevice(options.rs485, userConfig.serial);
    bench.bus = new SimulatedBus({
      controllers: [bench.controller],
      now: () => performance.now(),
      schedule: (delayMs, action) => setTimeout(action, delayMs),
      output: (bytes) => bench.rs485.write(bytes),
    });
    bench.rs485.listen({ onData: (bytes) => bench.bus.receive(bytes), onLost() {} });
    return bench;
  }

  async flash(sections = {}, flags = {}) {
    const { port, clockFactor, config: configFile } = this.options;
    this.config = testConfig(this.userConfig, sections);
    await this.console?.close();
    await flash({ config: this.config, configFile, port, clockFactor, ...flags, say() {}, onProgress() {} });
    // Opening the console may reset the board, so it stays open from here on.
    this.console = await BoardConsole.open(port, clockFactor);
    this.label = (await identify(this.console)).label;
    await this.untilServing();
  }

  /** Runs a check under other settings, and leaves the usual ones and a good line for the next. */
  async withSettings(sections, check) {
    await this.flash(sections, { configOnly: true });
    try {
      return await check();
    } finally {
      this.bus.faults = [];
      this.closeClients();
      await this.flash({}, { configOnly: true });
    }
  }

  /** As `flash`, over the network. */
  async update(sections, flags = {}) {
    const { clockFactor, config: configFile } = this.options;
    const config = testConfig(this.userConfig, sections);
    const target = { host: this.host, port: config.listen.tcp };
    await update({ config, configFile, target, clockFactor, ...flags, confirm: () => true, say() {}, onProgress() {} });
    this.config = config;
  }

  /** A time on the board's clock, as the longest that it may take on this computer's. */
  scaled(ms) {
    return ms * this.options.clockFactor;
  }

  async until(what, condition, limitMs) {
    for (const end = performance.now() + this.scaled(limitMs); performance.now() < end; await sleep(20)) {
      if (await condition()) return;
    }
    throw new Error(`gave up waiting for ${what}`);
  }

  /** Waits for the bridge to say that it is ready, and for a read to prove it. */
  async untilServing() {
    const isServing = async () => {
      const report = await this.console.poll(REPORT, Boolean, REPLY_LIMIT_MS);
      if (report?.state !== "ready") return sleep(500);
      this.host = this.options.address ?? report.ip;
      try {
        return await (await this.connect()).ask(read(UNIT, QUERY.FF));
      } catch {
        return sleep(500);
      } finally {
        this.closeClients();
      }
    };
    await this.until("the bridge to serve", isServing, RETURN_LIMIT_MS);
  }

  /** In seconds. A restart does not set it back. */
  clock() {
    return this.console.evaluate("getTime()");
  }

  /** Taken from a timer, since a question on the console holds blocks of its own until it is answered. */
  async memory() {
    await this.console.evaluate('setTimeout("global.noted=process.memory()",200)');
    await sleep(this.scaled(300));
    const memory = await this.console.poll("global.noted", Boolean, REPLY_LIMIT_MS);
    await this.console.evaluate("delete global.noted");
    return memory;
  }

  get state() {
    return this.controller.state(performance.now());
  }

  get isMoving() {
    return this.state.channels[0].setpoint !== 0;
  }

  async connect() {
    const client = await Client.connect(this.host, this.config.listen.tcp, this.scaled(REPLY_LIMIT_MS));
    this.#clients.push(client);
    return client;
  }

  /** Lists each frame that reaches the line, and makes each variable that is read hold the number of its frame. */
  watchLine(faultOf = () => undefined) {
    const frames = [];
    this.bus.faults = ({ address, value }) => {
      const at = performance.now();
      if (address >> 5 === QUERY.VAR >> 5) this.controller.write(VAR + address - QUERY.VAR, frames.length, at);
      frames.push({ at, address, value });
      return faultOf();
    };
    return frames;
  }

  async fetchPage(path) {
    const url = `http://${this.host}:${this.config.listen.http}${path}`;
    const response = await fetch(url, { signal: AbortSignal.timeout(this.scaled(10000)) });
    if (response.status !== 200) throw new Error(`${path} got status ${response.status}`);
    return response.text();
  }

  /** Connects a client that has set motor 1 going. */
  async drive() {
    const driver = await this.connect();
    await driver.ask(write(UNIT, CG + 1, 500));
    if (!this.isMoving) throw new Error("the setpoint was acknowledged, but the motor does not run");
    return driver;
  }

  closeClients() {
    for (const client of this.#clients.splice(0)) client.close();
  }

  async close() {
    this.closeClients();
    await this.console?.close();
    await this.rs485.close();
  }
}
