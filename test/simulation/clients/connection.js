import { rtuFrame, tcpFrame } from "../../support/frames.js";
import { isRepeatable, isUnknown, PASSTHROUGH_UNIT } from "../commands.js";
import { newSession } from "../request.js";

const mustNotRepeat = (step) => !isRepeatable(step) && !isUnknown(step) && step.unit !== PASSTHROUGH_UNIT;

/** Once a press has ended, its button is only held, and a copy of that is harmless. */
const mayHaveEndedPress = ({ buttons, steps, at, isAlone, isSuspect, mayBeBarred }, { now, line }) =>
  buttons?.length && (at < now || !isAlone || isSuspect || mayBeBarred || !line.isUp || steps.some(({ stop }) => stop));

/** One connection, from its client's side. */
export class Connection {
  onReply = null;
  /** A request of which only the start has been sent, and the rest of its bytes. */
  #unfinished = null;
  #lastId;

  constructor(world, framing) {
    Object.assign(this, { world, network: world.network });
    this.session = newSession(framing);
    this.#lastId = world.random.pick([0, 0xfff0]);
    this.socket = this.network.connect(this, {
      receive: (bytes) => {
        const request = this.network.noteReply(this.session, bytes);
        this.onReply?.(request);
      },
      close: () => this.network.noteDropped(this.session),
    });
    this.session.isOpen = !!this.socket;
  }

  get isUsable() {
    return this.session.isOpen && !this.session.hasEnded;
  }

  /**
   * Sends the requests at one time, and with `isCut`, only the start of the last. Each segment ends one request, so that
   * the judge knows which have arrived, and may begin the next.
   */
  send(requests, isCut) {
    const { random } = this.world;
    let current = this.#unfinished;
    for (const request of requests) {
      request.id = this.#lastId = (this.#lastId + 1) & 0xffff;
      const next = { request, rest: this.#frameOf(request) };
      const isHeldBack = isCut && request === requests.at(-1);
      const start = isHeldBack || current ? next.rest.splice(0, random.between(+isHeldBack, next.rest.length - 1)) : [];
      if (current) this.#complete(current, start);
      else if (isHeldBack) this.socket.send(start);
      current = next;
    }
    this.#unfinished = isCut ? current : null;
    if (!isCut) this.#complete(current, []);
    // RTU forgets part of a frame after a pause.
    else if (this.session.framing === "rtu") this.world.after(random.below(190), () => this.#finish());
  }

  /** Does what a client does whose patience is too short: sends an unanswered request again, as it was. */
  retry() {
    const { session } = this;
    const request = session.waiting.find((one) => one.steps.some(mustNotRepeat) && !mayHaveEndedPress(one, this.world));
    if (request && session.framing === "tcp" && !this.#unfinished)
      this.network.deliverCopy(session, () => this.socket.send(this.#frameOf(request)));
  }

  /** A wrong protocol id, which closes the connection; or a bad CRC, which does so only as the first frame. */
  sendDamage() {
    if (this.#unfinished) return;
    const message = [1, 4, 0x20, 0xc1, 0, 2];
    const bytes = this.session.framing === "tcp" ? tcpFrame(0, message).with(3, 1) : [...message, 0, 0];
    this.network.mayDrop(() => this.socket.send(bytes));
  }

  end() {
    this.session.hasEnded = true;
    this.socket.end();
  }

  /** A board cannot tell this from a FIN. */
  reset() {
    if (!this.socket.reset) return this.end();
    this.world.judge.noteClosed(this.session);
    this.socket.reset();
  }

  #frameOf({ id, message }) {
    return this.session.framing === "tcp" ? tcpFrame(id, message) : rtuFrame(message);
  }

  #complete({ request, rest }, startOfNext) {
    if (this.isUsable) this.network.deliver(this.session, request, () => this.socket.send(rest.concat(startOfNext)));
  }

  #finish() {
    if (this.#unfinished && this.isUsable) this.send([], false);
  }
}
