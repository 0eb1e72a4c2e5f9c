import { Connection } from "./connection.js";
import { tableRequest } from "../table.js";

const LOOK_MS = 250;

/**
 * A client that goes through its `cycle` for ever, one request at a time, and reconnects by itself. That generator yields
 * what to ask of the table, and gets the request back once it is answered. Or it yields a pause.
 */
export class Station {
  connection = null;
  #cycle;
  #awaited = null;

  constructor(world) {
    const { random } = world;
    Object.assign(this, { world, random, settings: world.settings }, world.scenario.dialect);
    this.paceMs = random.pick([5, 20, 50]);
    world.after(1, () => this.#look());
  }

  /** Goes without a word, or with one. */
  leave() {
    if (this.random.chance(0.5)) this.connection.reset();
    this.connection = null;
  }

  #look() {
    const { world } = this;
    if (world.isOver) return;
    world.after(LOOK_MS, () => this.#look());
    if (this.connection?.isUsable)
      return this.#awaited && world.now - this.#awaited.at > LOOK_MS && this.connection.retry();
    if (!world.bridge) return;
    const connection = (this.connection = new Connection(world, this.framing));
    connection.onReply = (request) => world.after(0, () => this.#go(connection, request));
    this.#cycle = this.#forEver();
    this.#go(connection);
  }

  *#forEver() {
    for (;;) {
      yield* this.cycle();
      yield this.paceMs;
    }
  }

  #go(connection, answered) {
    const isCurrent = () => connection === this.connection && connection.isUsable && !this.world.isOver;
    if (!isCurrent()) return;
    this.#awaited = null;
    const { value: next } = this.#cycle.next(answered);
    if (!isCurrent()) return;
    if (typeof next === "number") return this.world.after(next, () => this.#go(connection));
    this.#awaited = tableRequest({ ...next, isNarrow: this.isNarrow }, this.settings);
    connection.send([this.#awaited], false);
    if (this.random.chance(0.1)) connection.retry();
  }
}
