// One run: a gateway between made-up clients and a bad line, on a virtual clock, with every check looking on.
import { startBundle, startCore } from "../support/bridges.js";
import { hex } from "../support/frames.js";
import { Rig } from "../support/gateway-rig.js";
import { checkCapacity } from "./checks/capacity.js";
import { checkCounters } from "./checks/counters.js";
import { checkFrame } from "./checks/frames.js";
import { Leases } from "./checks/leases.js";
import { Replies } from "./checks/replies.js";
import { Stops } from "./checks/stops.js";
import { Client } from "./client.js";
import { isStop } from "./commands.js";
import { Line } from "./line.js";
import { Random } from "./random.js";
import { Requests } from "./requests.js";
import { chooseScenario } from "./scenario.js";
import { showFrame, Violation } from "./violation.js";

const REQUESTS_PER_RUN = 2000;
/** Longer than any pause that the gateway takes with work still to do. */
const QUIET_MS = 6000;
const LIMIT_MS = 3_600_000;

class World {
  sessions = [];
  isBusy = true;
  lineUpSince = 0;
  seen = { requests: 0, replies: 0, framesSent: 0, connections: 0 };
  /** How many replies were "ok", and how many had each exception. */
  outcomes = {};
  /** When each step arrived, in their order. */
  #arrivals = [0];
  #mayDrop = false;
  #onTransmit = (text) => this.#noteFrame(text);

  constructor(seed, start) {
    this.random = new Random(seed);
    const scenario = (this.scenario = chooseScenario(this.random, start === startBundle));
    const { sections, settings, clock, countersAt } = scenario;
    this.settings = settings;
    this.requests = new Requests(this.random, scenario);
    this.line = new Line(this, scenario);
    this.replies = new Replies(this);
    this.stops = new Stops(this);
    this.leases = new Leases(this, this.stops);
    this.bridge = start(sections, { settings, clock, countersAt, onTransmit: (text) => this.#onTransmit(text) });
  }

  get now() {
    return this.bridge.timeline.now;
  }

  after(ms, action) {
    this.bridge.timeline.after(ms, action);
  }

  run() {
    for (let i = 0; i < this.scenario.clients; i++) new Client(this);
    this.#runUntil(() => {
      this.#upset();
      return this.seen.requests >= REQUESTS_PER_RUN;
    });
    this.isBusy = false;
    this.line.mend();
    this.#setLineUp(true);
    const calmAt = this.now;
    this.#runUntil(() => this.now - Math.max(calmAt, this.line.last?.at ?? 0) > QUIET_MS);
    this.#checkEnd();
  }

  connect(framing, peer) {
    const socket = this.mayDrop(() => this.bridge.connect(framing, peer));
    if (socket) this.seen.connections++;
    return socket;
  }

  /** Does something for which the gateway may close a connection that is waiting for replies. */
  mayDrop(action) {
    this.#mayDrop = true;
    const result = action();
    this.#mayDrop = false;
    return result;
  }

  /** Hands the gateway a segment, which completes `requests`. */
  deliver(session, requests, bytes) {
    const { now } = this;
    this.leases.update();
    for (const request of requests) {
      request.session = session;
      request.at = session.lastRequestAt = now;
      for (const step of request.steps) step.order = this.#arrivals.push(now) - 1;
      if (!request.isBroadcast) session.waiting.push(request);
    }
    this.seen.requests += requests.length;
    if (requests.length) this.leases.renew(session);
    session.socket.send(bytes);
    for (const { steps } of this.line.isUp ? requests : [])
      for (const step of steps) if (isStop(step)) this.stops.expect(step, now, step.order, "stop first");
  }

  lastOrderBefore(time) {
    return this.#arrivals.findLastIndex((at) => at < time);
  }

  noteReply(session, bytes) {
    const { request, exception } = this.replies.take(session, bytes);
    this.stops.checkReply(request, exception);
    this.seen.replies++;
    const outcome = exception ? hex([exception]) : "ok";
    this.outcomes[outcome] = (this.outcomes[outcome] ?? 0) + 1;
  }

  /** `idleMs` may close a client that waits only for stops, since those go whether it stays or not. */
  noteDropped(session) {
    const awaitsOnlyStops = session.waiting.every(({ steps }) => steps.length > 0 && steps.every(isStop));
    if (!this.#mayDrop && !awaitsOnlyStops) this.replies.assertNoneOwed(session);
  }

  #noteFrame(text) {
    this.leases.update();
    const previous = this.line.last;
    const frame = this.line.transmit(text);
    if (!frame) throw new Violation("asked for", `${JSON.stringify(text)} is no frame`);
    const step = this.requests.trace(frame);
    step?.frames.push(frame);
    this.seen.framesSent++;
    this.stops.checkFrame(frame, step, previous);
    checkFrame(frame, step, this.settings);
    this.leases.noteFrame(frame, step);
  }

  #runUntil(isDone) {
    while (!isDone()) {
      if (this.now > LIMIT_MS) throw new Violation("all free", "the run does not come to an end");
      this.bridge.timeline.advance(this.random.between(1, 200));
    }
  }

  /** Now and then the network is lost, or the serial port. */
  #upset() {
    const { random, line } = this;
    if (random.chance(line.isUp ? 0.003 : 0.2)) this.#setLineUp(!line.isUp);
    if (!random.chance(0.003)) return;
    this.leases.update();
    this.leases.abandon();
    this.mayDrop(() => this.bridge.abandon());
  }

  #setLineUp(isUp) {
    if (!this.bridge.setLineUp || isUp === this.line.isUp) return;
    this.line.isUp = isUp;
    this.lineUpSince = this.now;
    this.bridge.setLineUp(isUp);
  }

  #checkEnd() {
    const { scenario, bridge } = this;
    const open = this.sessions.filter(({ isOpen }) => isOpen);
    for (const session of open) this.replies.assertNoneOwed(session);
    this.leases.update();
    this.stops.assertNoneDue();
    this.leases.assertAtRest();
    checkCounters(bridge.counters(), scenario.countersAt, this.seen, this.now);
    for (const session of open) session.close();
    const takeOver = (_, { onTransmit }) => ((this.#onTransmit = onTransmit), bridge);
    checkCapacity(new Rig(scenario.sections, { start: takeOver }), this.settings);
  }
}

/** Runs one seed and says what happened in it. An error names the seed, and shows the last frames. */
export function simulate(seed, start = startCore) {
  const world = new World(seed, start);
  try {
    world.run();
  } catch (error) {
    const { bus, failsafe } = world.scenario.sections;
    const context = [JSON.stringify({ bus, failsafe }), ...world.line.frames.slice(-12).map(showFrame)];
    error.message = [`seed ${seed}, at ${world.now} ms: ${error.message}`, ...context].join("\n  ");
    throw error;
  }
  return { ...world.seen, outcomes: world.outcomes, faults: world.line.faultCounts, virtualMs: world.now };
}

/** Adds one run's figures to the totals. */
export function addUp(totals, figures) {
  for (const [name, figure] of Object.entries(figures))
    totals[name] = typeof figure === "object" ? addUp(totals[name] ?? {}, figure) : (totals[name] ?? 0) + figure;
  return totals;
}
