// The gateway, a simulated bus and the status page's renderer, on a virtual clock.
import { CLOCK_MASK } from "../../src/gateway/clock.ts";
import { Gateway } from "../../src/gateway/gateway.ts";
import { PIECE_BYTES, StatusRenderer } from "../../src/status/renderer.ts";
import { afterSweep } from "../../src/status/sweep.ts";
import { parseConfig } from "../../src/config/load.ts";
import { toSettings } from "../../src/config/settings.ts";
import { statusTemplate } from "../../src/status/template.ts";
import { plainByteOps } from "../../src/protocol/plain-byte-ops.ts";
import { TCP } from "../../src/protocol/tcp.ts";
import { parseReference } from "../../src/roboteq/reference.ts";
import { SimulatedBus } from "../../src/simulator/bus.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { read, tcpFrame, write } from "./frames.js";
import { Timeline } from "./sandbox/timeline.js";

export const query = (name) => parseReference("query", name, "v1").address;
export const command = (name) => parseReference("command", name, "v1").address;

/** A Timeline with the names that `afterSweep` calls. */
class VirtualClock {
  #timeline = new Timeline();

  now = () => this.ms & CLOCK_MASK;
  later = (action, delayMs) => this.#timeline.after(delayMs, action);
  advance = (ms) => this.#timeline.advance(ms);

  get ms() {
    return this.#timeline.now;
  }
}

export const writeRequest = (unit, address, value) => Buffer.from(tcpFrame(1, write(unit, address, value)));

export class StatusRig {
  clock = new VirtualClock();
  controller = new SimulatedController();
  lastRestart = null;
  /** Every request that has been on the line, with its time. */
  wire = [];
  events = [];
  faults = () => undefined;

  constructor(value, target = "board") {
    const { clock } = this;
    const config = parseConfig(value, target, "test");
    const settings = toSettings(config, target);
    const bus = new SimulatedBus({
      controllers: [this.controller],
      now: () => clock.ms,
      schedule: (delayMs, action) => clock.later(action, delayMs),
      output: (bytes) => this.gateway.receiveSerial(bytes, clock.now()),
      faults: (request) => {
        this.wire.push({ ...request, at: clock.ms });
        return this.faults(request);
      },
    });
    let wakes = 0;
    const platform = {
      bytes: plainByteOps,
      onEvent: (code, unit, detail) => this.events.push([code, unit, detail]),
      transmit(line, length) {
        bus.receive(line.subarray(0, length));
        return clock.now();
      },
      wake: (ms) => {
        const wake = ++wakes;
        clock.later(() => wake === wakes && this.gateway.tick(clock.now()), ms);
      },
    };
    this.template = statusTemplate(config, target);
    this.gateway = new Gateway(settings, platform, clock.now());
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
    const peer = { send() {}, close: () => (client.isClosed = true) };
    const connection = this.gateway.connect(peer, TCP, this.clock.now());
    client.write = (...request) => this.gateway.receive(connection, writeRequest(...request), this.clock.now());
    client.readTable = () => this.gateway.receive(connection, Buffer.from(tcpFrame(1, read(247, 0))), this.clock.now());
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
