// The gateway, a simulated bus and the status page's renderer, on a virtual clock.
import { CLOCK_MASK } from "../../src/gateway/clock.ts";
import { EmbeddedBridge } from "../../src/host/embedded.ts";
import { PIECE_BYTES, StatusRenderer } from "../../src/status/renderer.ts";
import { afterSweep } from "../../src/status/sweep.ts";
import { parseConfig } from "../../src/config/load.ts";
import { toSettings } from "../../src/config/settings.ts";
import { statusTemplate } from "../../src/status/template.ts";
import { TCP } from "../../src/protocol/tcp.ts";
import { parseReference } from "../../src/roboteq/reference.ts";
import { SimulatedBus } from "../../src/simulator/bus.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { read, tcpFrame, write } from "./frames.js";
import { Timeline } from "./sandbox/timeline.js";

export const query = (name) => parseReference("query", name, "v1").address;
export const command = (name) => parseReference("command", name, "v1").address;

/** A Timeline with the names that `afterSweep` and the bridge call. */
class VirtualClock {
  #timeline = new Timeline();

  now = () => this.ms & CLOCK_MASK;
  later = (action, delayMs) => this.#timeline.after(delayMs, action);
  advance = (ms) => this.#timeline.advance(ms);

  after(delayMs, action) {
    let isCancelled = false;
    this.later(() => isCancelled || action(), delayMs);
    return () => (isCancelled = true);
  }

  get ms() {
    return this.#timeline.now;
  }
}

export const writeRequest = (unit, address, value) => Buffer.from(tcpFrame(1, write(unit, address, value)));

export class StatusRig {
  clock = new VirtualClock();
  lastRestart = null;
  /** Every request that has been on the line, with its time. */
  wire = [];
  events = [];
  faults = () => undefined;
  #settings;
  #bus;

  constructor(value, target = "board", units = [1]) {
    const { clock } = this;
    const config = parseConfig(value, target, "test");
    this.controllers = units.map((unit) => new SimulatedController({ unit }));
    [this.controller] = this.controllers;
    this.template = statusTemplate(config, target);
    this.#settings = toSettings(config, target);
    this.#bus = new SimulatedBus({
      controllers: this.controllers,
      now: () => clock.ms,
      schedule: (delayMs, action) => clock.later(action, delayMs),
      output: (bytes) => this.gateway.receiveSerial(bytes, clock.now()),
      faults: (request) => {
        this.wire.push({ ...request, at: clock.ms });
        return this.faults(request);
      },
    });
    this.restart();
  }

  restart() {
    this.bridge?.halt();
    this.bridge = new EmbeddedBridge(this.#settings, {
      timers: this.clock,
      transmit: (frame) => this.#bus.receive(frame),
      onEvent: (code, unit, detail) => this.events.push([code, unit, detail]),
    });
    this.gateway = this.bridge.gateway;
    this.renderer = new StatusRenderer(this.gateway, {
      readTemplate: (offset) => this.template.slice(offset, offset + PIECE_BYTES),
      rssi: () => -61,
      freeBytes: () => 12345,
      lastRestart: () => this.lastRestart,
      receive: () => "off",
    });
  }

  /** A Modbus client. */
  connect() {
    const client = { isClosed: false };
    const socket = this.bridge.connect(TCP, { onData() {}, onEnd: () => (client.isClosed = true) });
    client.write = (...request) => socket.write(writeRequest(...request));
    client.read = (...request) => socket.write(Buffer.from(tcpFrame(1, read(...request))));
    client.readTable = () => client.read(247, 0);
    client.leave = socket.reset;
    return client;
  }

  sweep() {
    this.gateway.sweep(this.clock.now());
  }

  pieces() {
    this.renderer.rewind();
    const pieces = [];
    for (let piece; (piece = this.renderer.nextPiece());) pieces.push(piece);
    return pieces;
  }

  /** What a request for /status.json gets, after as long as that takes. */
  look() {
    let isSwept = false;
    afterSweep(this.gateway, this.clock, () => (isSwept = true));
    for (let ms = 0; !isSwept; ms++) {
      if (ms > 10000) throw new Error("the sweep never ended");
      this.clock.advance(1);
    }
    return JSON.parse(this.pieces().join(""));
  }
}
