import { Connection } from "./connection.js";

/** Connects, works, stalls, floods, pauses, and leaves with or without a word, over and over. */
export class Client {
  constructor(world) {
    Object.assign(this, { world, random: world.random });
    this.#later(50);
  }

  #later(limitMs) {
    this.world.after(this.random.between(1, limitMs), () => this.world.isBusy && this.#later(this.#act()));
  }

  /** Does one thing, and gives the longest pause before the next. */
  #act() {
    const { random, connection, world } = this;
    if (!connection?.isUsable) return this.#connect();
    const room = this.window - connection.session.waiting.length;
    // While it waits, a client does the rarer things more rarely still.
    const roll = random.below(room > 0 ? 1000 : 4000);
    const writes = !this.role.onlyReads;
    if (roll < 5) connection.end();
    else if (roll < 10) connection.reset();
    else if (roll < 14) this.connection = null;
    else if (roll < 16) connection.sendDamage();
    else if (roll < 26) return 2 * world.settings.failsafeMs;
    else if (roll < 29) this.#send(random.between(9, 30), this.role);
    else if (roll < 30 && writes) this.#send(random.between(4, 20), { name: "stopper" });
    else if (roll < 34 && writes) connection.send(world.requests.backlog(random.between(9, 80), this.role), false);
    else if (room > 0) this.#send(random.between(1, room), this.role);
    else if (roll < 200) connection.retry();
    return room > 0 ? this.paceMs : 100;
  }

  #connect() {
    const { random, world } = this;
    if (!world.bridge) return 1000;
    const role = (this.role = world.requests.chooseRole());
    this.connection = new Connection(world, random.pick(["tcp", "rtu"]));
    this.connection.onReply = ({ exception }) => (role.isLockedOut ||= exception === 4);
    this.window = random.pick([1, 1, 2, 4, 8]);
    this.paceMs = random.pick([5, 30, 150]);
    return this.connection.isUsable ? 10 : 1000;
  }

  #send(count, role) {
    const requests = [];
    while (requests.length < count) requests.push(this.world.requests.next(role));
    this.connection.send(requests, this.random.chance(0.05));
  }
}
