// One run: a bridge between made-up clients and a bad line, on a virtual clock, with the judge looking on.
import { startBundle } from "../support/bridges.js";
import { Rig } from "../support/gateway-rig.js";
import { Timeline } from "../support/sandbox/timeline.js";
import { checkCapacity } from "./capacity.js";
import { Client } from "./clients/client.js";
import { moves } from "./commands.js";
import { checkCounters } from "./counters.js";
import { HealthyDriver } from "./clients/healthy-driver.js";
import { Judge } from "./judge/judge.js";
import { Line } from "./line/line.js";
import { Network } from "./network.js";
import { Panel } from "./clients/panel.js";
import { Plant } from "./line/plant.js";
import { Plc } from "./clients/plc.js";
import { Random } from "./random.js";
import { Requests } from "./clients/requests.js";
import { chooseScenario, CONTROLLERS, MISTYPED_UNIT } from "./scenario.js";
import { Violation } from "./violation.js";

/** Longer than any pause that the bridge takes with work still to do. */
const QUIET_MS = 11000;
/** Ample for a controller to come back, and for what was pending to end. */
const START_MS = 60000;
const LIMIT_MS = 3_600_000;
const DOWN_MS = 2500;

export class World {
  timeline = new Timeline();
  /** Null while it restarts. */
  bridge = null;
  plcs = [];
  /** While it is, the clients misbehave. */
  isBusy = true;
  /** Until it is, PLCs and panels go on with their cycles. */
  isOver = false;
  totals = { requests: 0, framesSent: 0, connections: 0, restarts: 0, armedMoves: 0, outcomes: {} };
  #startedAt;
  #onTransmit = (text) => this.#noteFrame(text);

  constructor(seed, start) {
    this.start = start;
    this.random = new Random(seed);
    this.scenario = chooseScenario(this.random, start === startBundle);
    this.settings = this.scenario.settings;
    this.plant = new Plant(MISTYPED_UNIT);
    this.plant.setPower(MISTYPED_UNIT, false);
    this.requests = new Requests(this.random, this.scenario);
    this.line = new Line(this, this.scenario);
  }

  get now() {
    return this.timeline.now;
  }

  after(ms, action) {
    this.timeline.after(ms, action);
  }

  run() {
    this.#boot();
    if (this.scenario.hasHealthyDriver) this.healthyDriver = new HealthyDriver(this, () => this.#addClients());
    else this.#addClients();
    this.#runUntil(() => this.bridge && (this.totals.requests >= this.scenario.requests || this.#upset()));
    this.isBusy = false;
    this.line.mend();
    this.#setPort(true);
    this.#awaitPlcs();
    this.isOver = true;
    const calmAt = this.now;
    this.#runUntil(() => this.now - Math.max(calmAt, this.line.latest.at(-1).at) > QUIET_MS);
    this.#checkEnd();
  }

  #addClients() {
    const { clients, plcs, hasPanel } = this.scenario;
    for (let i = 0; i < clients; i++) new Client(this);
    this.plcs = plcs.map((machine) => new Plc(this, machine));
    if (hasPanel) new Panel(this);
  }

  /** Liveness: once the line is good and nobody else holds a stop, every PLC gets going. */
  #awaitPlcs() {
    const calmAt = this.now;
    if (!this.scenario.doCyclesFit) return;
    this.#runUntil(() => this.plcs.every((plc) => plc.isGoing) || this.now - calmAt > START_MS);
    const stuck = this.plcs.find((plc) => !plc.isGoing);
    if (stuck) throw new Violation("gets going", `the PLC of unit ${stuck.unit} still reads STATE ${stuck.states}`);
  }

  #boot() {
    const { sections, settings, clock, countersAt } = this.scenario;
    const { timeline } = this;
    this.#startedAt = this.now;
    this.line.isUp = true;
    this.judge = new Judge(settings, this.plant, timeline);
    this.network = new Network(this, this.start === startBundle);
    const onTransmit = (text) => this.#onTransmit(text);
    this.bridge = this.start(sections, { settings, clock, countersAt, timeline, onTransmit });
  }

  #noteFrame(text) {
    this.network.count("framesSent");
    const frame = this.line.transmit(text);
    this.healthyDriver?.checkFrame(frame);
    if (this.settings.arming && moves(frame)) this.totals.armedMoves++;
  }

  #runUntil(isDone) {
    while (!isDone()) {
      if (this.now > LIMIT_MS) throw new Violation("all free", "the run does not come to an end");
      this.timeline.advance(this.random.between(1, 200));
      if (this.bridge) this.judge.update();
    }
  }

  /** Now and then the controllers lose their power, or the serial port is lost, or the network, or the bridge's power. */
  #upset() {
    const { random, line } = this;
    const { upsetRate, blackoutRate, lookRate } = this.scenario;
    if (random.chance(lookRate)) this.bridge.sweep?.();
    if (random.chance(blackoutRate)) line.switchOff(random.pick([[1], CONTROLLERS]));
    if (random.chance(line.isUp ? upsetRate : 0.2)) this.#setPort(!line.isUp);
    if (random.chance(upsetRate)) return this.#loseNetwork();
    if (random.chance(upsetRate) && this.bridge.halt) this.#restart();
  }

  #loseNetwork() {
    this.judge.noteAbandoned();
    this.network.mayDrop(() => this.bridge.abandon());
  }

  #restart() {
    this.bridge.halt();
    this.bridge = null;
    this.totals.restarts++;
    for (const { session } of this.network.connections) this.judge.noteClosed(session);
    this.after(DOWN_MS, () => this.#boot());
  }

  #setPort(isUp) {
    if (!this.bridge.setLineUp || isUp === this.line.isUp) return;
    this.judge.notePort((this.line.isUp = isUp));
    this.bridge.setLineUp(isUp);
  }

  #checkEnd() {
    const { scenario, bridge, network } = this;
    const open = network.listening;
    this.judge.checkAtRest(open.map(({ session }) => session));
    if (network.losesEnded) delete network.seen.replies;
    checkCounters(bridge.counters(), scenario.countersAt, network.seen, this.now - this.#startedAt);
    for (const connection of open) connection.end();
    const takeOver = (_, { onTransmit }) => ((this.#onTransmit = onTransmit), bridge);
    checkCapacity(new Rig(scenario.sections, { start: takeOver }), this.settings);
  }
}
