// The real core between two clients and a wire, with the simulation's judge and plant.
// Every field is plain data, so that a Snapshot can take it back.
import { Gateway } from "../../src/gateway/gateway.ts";
import { plainByteOps } from "../../src/protocol/plain-byte-ops.ts";
import { TCP } from "../../src/protocol/tcp.ts";
import { parseRequest } from "../simulation/line/ascii.js";
import { Judge } from "../simulation/judge/judge.js";
import { Plant } from "../simulation/line/plant.js";
import { newSession } from "../simulation/request.js";
import { showStep } from "../simulation/violation.js";
import { settingsOf } from "../support/bridges.js";
import { hex, tcpFrame } from "../support/frames.js";
import { Wire } from "./wire.js";

/** Longer than any pause that the bridge takes with work still to do. */
const QUIET_MS = 6000;

const deepFreeze = (object) =>
  Object.freeze((Object.values(object).filter(Array.isArray).forEach(Object.freeze), object));

export class Stage {
  now = 0;
  wakeAt = 0;
  wire = new Wire(this);
  /** What the PLC holds MG with. */
  heldValue = 0;
  /** How many frames and replies the bridge has sent. */
  outputs = 0;
  /** Set to an array, it gets a line for each of those. */
  log = null;

  /** `lies` are settings that only the gateway is told. */
  constructor({ sections, pollMs = 0, units = 2 }, lies = {}) {
    const settings = { ...settingsOf({ listen: { maxClients: 2 }, ...sections }), takesRtu: false, pollMs };
    this.plant = new Plant(units);
    this.judge = new Judge(deepFreeze(settings), this.plant, this);
    const platform = Object.freeze({
      bytes: plainByteOps,
      transmit: (line, length) => this.#noteFrame(String.fromCharCode(...line.subarray(0, length))),
      wake: (ms) => (this.wakeAt = this.now + ms),
    });
    this.gateway = new Gateway(deepFreeze({ ...settings, ...lies }), platform, 0);
    this.clients = [0, 1].map(() => ({ ...this.#connect(), lastId: 0 }));
    const { counters, view } = this.gateway;
    /** These have no say in what the bridge does next. */
    this.bookkeeping = Object.freeze(new Set([counters, view.events(), view.eventSeconds(), view.eventTags()]));
  }

  /** `make` gets a value that no other write has, and gives the request. */
  ask(who, make) {
    const client = this.clients[who];
    if (!client.session.isOpen) return false;
    const id = ++client.lastId;
    const request = Object.assign(make(1000 * (who + 1) + 3 * id, this), { id });
    const bytes = Uint8Array.from(tcpFrame(id, request.message));
    this.judge.deliver(client.session, request, () => this.gateway.receive(client.connection, bytes, this.now));
    return true;
  }

  disconnect(who) {
    const { session, connection } = this.clients[who];
    if (!session.isOpen) return false;
    this.judge.noteClosed(session);
    this.gateway.disconnect(connection, this.now);
    return true;
  }

  reconnect(who) {
    this.disconnect(who);
    Object.assign(this.clients[who], this.#connect());
    return true;
  }

  /** Lets time pass, but only until the bridge does something. */
  wait(ms) {
    const { outputs, now } = this;
    this.wire.loseUndecided();
    while (this.outputs === outputs && this.wakeAt <= now + ms) this.gateway.tick((this.now = this.wakeAt));
    if (this.outputs === outputs) this.now = now + ms;
    this.judge.update();
    this.wire.dropOverdue();
    return true;
  }

  advanceTo(time) {
    while (this.now < time && this.wakeAt <= time) this.gateway.tick((this.now = this.wakeAt));
    this.now = Math.max(this.now, time);
  }

  /** The clients fall silent and the line is good, until all has come to rest. */
  settle() {
    this.wire.mend();
    for (let outputs = -1; outputs !== this.outputs; this.wait(QUIET_MS)) {
      this.wire.answerAll();
      outputs = this.outputs;
    }
    this.judge.checkAtRest(this.clients.map(({ session }) => session));
  }

  #connect() {
    const session = newSession("tcp");
    const send = (packet, from, to) => {
      const { steps } = this.judge.noteReply(session, packet.subarray(from, to));
      this.#output(() => `reply to ${steps.map(showStep)}: ${hex(packet.subarray(from + 7, to))}`);
    };
    const peer = Object.freeze({ send, close: () => this.judge.noteClosed(session) });
    return { session, connection: this.gateway.connect(peer, TCP, this.now) };
  }

  #noteFrame(text) {
    this.wire.loseUndecided();
    const frame = this.judge.noteFrame(...parseRequest(text, 0));
    this.#output(() => `frame ${showStep(frame)}`);
    this.wire.noteFrame(frame);
    return this.now;
  }

  #output(describe) {
    this.outputs++;
    this.log?.push(`    ${this.now} ms: ${describe()}`);
  }
}
