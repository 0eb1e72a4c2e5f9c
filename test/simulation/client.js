import { rtuFrame, tcpFrame } from "../support/frames.js";

const ROLES = ["poller", "poller", "driver", "driver", "mixed", "mixed", "mixed"];

/** One connection, from its client's side. */
class Session {
  /** The requests that have yet to be answered, oldest first. */
  waiting = [];
  lastRequestAt = 0;
  isOpen = false;
  /** A request of which only the start has been sent, and the rest of its bytes. */
  #unfinished = null;
  #lastId;

  constructor(world, framing) {
    Object.assign(this, { world, framing });
    this.#lastId = world.random.pick([0, 0xfff0]);
    const peer = {
      receive: (bytes) => world.noteReply(this, bytes),
      close: () => {
        world.noteDropped(this);
        this.#end();
      },
    };
    this.socket = world.connect(framing, peer);
    this.isOpen = !!this.socket;
  }

  /** Sends the requests in one segment, which may end within the last of them. */
  send(requests, isCut) {
    const bytes = this.#unfinished?.rest ?? [];
    const whole = this.#unfinished ? [this.#unfinished.request, ...requests] : requests;
    let frame;
    for (const request of requests) {
      request.id = this.#lastId = (this.#lastId + 1) & 0xffff;
      frame = this.framing === "tcp" ? tcpFrame(request.id, request.message) : rtuFrame(request.message);
      bytes.push(...frame);
    }
    this.#unfinished = null;
    if (isCut) {
      const rest = bytes.splice(-this.world.random.between(1, frame.length - 1));
      this.#unfinished = { request: whole.pop(), rest };
    }
    this.world.deliver(this, whole, bytes);
  }

  /** A wrong protocol id, which closes the connection; or a bad CRC, which does so only as the first frame. */
  sendDamage() {
    if (this.#unfinished) return;
    const message = [1, 4, 0x20, 0xc1, 0, 2];
    const bytes = this.framing === "tcp" ? tcpFrame(0, message).with(3, 1) : [...message, 0, 0];
    this.world.mayDrop(() => this.socket.send(bytes));
  }

  close() {
    this.#end();
    this.socket.close();
  }

  #end() {
    this.isOpen = false;
    for (const request of this.waiting) request.isOver = true;
  }
}

/** Connects, works, floods, pauses, and leaves with or without a word, over and over. */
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
    const { random, session, world } = this;
    if (!session?.isOpen) return this.#connect();
    const isWaiting = session.waiting.length >= this.window;
    // While it waits, a client does the rarer things more rarely still.
    const roll = random.below(isWaiting ? 4000 : 1000);
    if (roll < 10) session.close();
    else if (roll < 14) this.session = null;
    else if (roll < 16) session.sendDamage();
    else if (roll < 26) return 2 * world.settings.failsafeMs;
    else if (roll < 30) this.#send(random.between(9, 30), this.role);
    else if (roll < 31) this.#send(random.between(4, 20), "stopper");
    else if (!isWaiting) this.#send(random.between(1, this.window - session.waiting.length), this.role);
    return isWaiting ? 100 : this.paceMs;
  }

  #connect() {
    const { random } = this;
    this.session = new Session(this.world, random.pick(["tcp", "rtu"]));
    this.world.sessions.push(this.session);
    this.role = random.pick(ROLES);
    this.window = random.pick([1, 1, 2, 4, 8]);
    this.paceMs = random.pick([5, 30, 150]);
    return this.session.isOpen ? 10 : 1000;
  }

  #send(count, role) {
    const requests = [];
    while (requests.length < count) requests.push(this.world.requests.next(role));
    this.session.send(requests, this.random.chance(0.05));
  }
}
