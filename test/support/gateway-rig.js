// A gateway whose clients and line are played by the test.
import { EVENT_NAMES } from "../../src/gateway/events.ts";
import { settingsOf, startCore } from "./bridges.js";
import {
  acknowledgement,
  asciiFrame,
  exceptionReply,
  hex,
  long,
  parseAscii,
  rtuFrame,
  tcpFrame,
  valueReply,
} from "./frames.js";
import { describeRequest } from "./register-names.js";

/** The silence after which a reply counts, if an earlier request with its function has timed out. */
export const SETTLE_MS = 20;

class Client {
  /** Each has the `message`, the time it came `at` and, on Modbus TCP, the transaction `id`. */
  replies = [];
  isClosed = false;
  nextId = 1;

  constructor(rig, framing, mayWrite) {
    Object.assign(this, { rig, framing });
    const receive = (bytes) => this.#receive([...bytes]);
    this.socket = rig.bridge.connect(framing, { receive, mayWrite, close: () => (this.isClosed = true) });
    this.isRefused = !this.socket;
  }

  frame(message) {
    return this.framing === "tcp" ? tcpFrame(this.nextId++, message) : rtuFrame(message);
  }

  /** Sends the messages in one segment. */
  send(...messages) {
    return this.sendBytes(messages.flatMap((message) => this.frame(message)));
  }

  sendBytes(bytes) {
    if (this.isClosed) throw new Error("the connection is closed");
    this.socket.send(bytes);
    return this;
  }

  /** Sends a FIN. */
  close() {
    this.socket.end();
  }

  reset() {
    this.isClosed = true;
    this.socket.reset();
  }

  /** Removes the replies so far, and gives their messages. */
  take() {
    return this.replies.splice(0).map(({ message }) => message);
  }

  /** Removes the replies so far, and gives "ok" or the exception's code for each. */
  outcomes() {
    return this.take().map(([, code, exception]) => (code & 0x80 ? hex([exception]) : "ok"));
  }

  #receive(bytes) {
    const isTcp = this.framing === "tcp";
    const id = isTcp ? (bytes[0] << 8) | bytes[1] : undefined;
    const message = isTcp ? bytes.slice(6) : bytes.slice(0, -2);
    if (hex(isTcp ? tcpFrame(id, message) : rtuFrame(message)) !== hex(bytes))
      throw new Error(`a write that is not one whole frame: ${hex(bytes)}`);
    if (this.isClosed) throw new Error(`a reply on a closed connection: ${hex(bytes)}`);
    this.replies.push({ id, message, at: this.rig.now });
  }
}

export class Rig {
  /** Every frame that the gateway has sent: its `message`, and the time it went `at`. */
  frames = [];
  /** What the source has reported, such as "unitDead 1 0". */
  events = [];
  #reported = 0;
  #answered = 0;

  constructor(sections = {}, { start = startCore, ...options } = {}) {
    this.settings = options.settings ?? settingsOf(sections);
    const onTransmit = (text) => this.frames.push({ message: parseAscii(text), at: this.now });
    const onEvent = (event, unit, detail, client) =>
      this.events.push(`${EVENT_NAMES[event]} ${unit} ${detail}${client ? ` by ${client}` : ""}`);
    this.bridge = start(sections, { ...options, onTransmit, onEvent });
  }

  get now() {
    // A bridge can transmit while it is still being started.
    return this.bridge?.timeline.now ?? 0;
  }

  get counters() {
    return this.bridge.counters();
  }

  get lastFrame() {
    return this.frames.at(-1).message;
  }

  connect(framing = "tcp", { mayWrite } = {}) {
    return new Client(this, framing, mayWrite);
  }

  /** A value's bytes in the controller's order. The same reordering undoes it. */
  align(bytes) {
    return bytes.map((_, i) => bytes[i ^ this.settings.alignment]);
  }

  /** The frames since the last call, such as "1/V:2" for a read and "1/CG:1=500" for a write. */
  sent() {
    const fresh = this.frames.slice(this.#reported);
    this.#reported = this.frames.length;
    return fresh.map(({ message }) => describeRequest(message, this.settings.alignment));
  }

  /** Puts text, or a message in its frame, on the line. */
  hear(what) {
    this.bridge.receiveSerial(typeof what === "string" ? what : asciiFrame(what));
  }

  /** Answers the last frame as a controller would, and waits for the silence that the gateway may need. */
  answer(value = 0) {
    const settles = this.#isOwed(this.frames.length - 1);
    this.reply(value);
    if (settles) this.advance(SETTLE_MS + this.settings.pollMs);
  }

  /** Like `answer`, and no time passes. */
  reply(value = 0) {
    const request = this.lastFrame;
    this.frames.at(-1).isAnswered = true;
    const header = valueReply(request[0], 0).slice(0, 3);
    this.#answered = this.frames.length;
    this.hear(request[1] === 4 ? [...header, ...this.align(long(value))] : acknowledgement(request));
  }

  /** Answers every frame, and waits out every broadcast, until no more come. Gives what `sent` would. */
  drain() {
    while (this.#answered < this.frames.length) {
      if (this.lastFrame[0]) this.answer();
      else {
        const count = (this.#answered = this.frames.length);
        for (let ms = this.settings.broadcastMs + 10; ms-- && this.frames.length === count;) this.advance(1);
      }
    }
    return this.sent();
  }

  advance(ms) {
    this.bridge.timeline.advance(ms);
  }

  /** Lets the last frame go unanswered, up to the very moment of its timeout. */
  timeOut() {
    const { timeouts } = this.counters;
    this.#answered = this.frames.length;
    this.advance(Math.max(0, this.frames.at(-1).at + this.settings.timeoutMs - this.now));
    this.bridge.timeline.until("a timeout", () => this.counters.timeouts !== timeouts, 2000);
  }

  /** Waits for the next frame, and gives the time that it took. */
  awaitFrame() {
    const { now, frames } = this;
    const { length } = frames;
    this.bridge.timeline.until("a frame", () => frames.length > length);
    return frames[length].at - now;
  }

  /**
   * Plays the controllers for `ms`: each frame is answered after 4 ms if `answers("1/V:2")` says so, with an exception if
   * that is a number. `everyMs` runs beforehand in each millisecond. Gives what `sent` would.
   */
  play(ms, answers = () => true, everyMs = () => {}) {
    for (let passed = 0; passed < ms; passed++) {
      everyMs(passed);
      this.advance(1);
      const frame = this.frames.at(-1);
      if (this.#answered === this.frames.length || this.now < frame.at + 4) continue;
      this.#answered = this.frames.length;
      const verdict = frame.message[0] && answers(describeRequest(frame.message, this.settings.alignment));
      if (verdict === true) this.reply();
      else if (verdict) this.hear(exceptionReply(frame.message, verdict));
    }
    return this.sent();
  }

  /** When each frame that is called `name` went out. */
  timesOf(name) {
    return this.frames.filter(({ message }) => describeRequest(message) === name).map(({ at }) => at);
  }

  /** Whether a frame like the nth has timed out since its unit's last answer. */
  #isOwed(nth) {
    const [unit, code] = this.frames[nth].message;
    while (nth--) {
      const { message, at, isAnswered } = this.frames[nth];
      if (message[0] !== unit) continue;
      if (isAnswered || this.frames[nth + 1].at - at < this.settings.timeoutMs) return false;
      if (message[1] === code) return true;
    }
    return false;
  }

  /** Puts another client's read of `unit` on the bus, so that what comes next has to wait. */
  occupy(unit = 9) {
    const client = this.connect().send([unit, 4, 0x21, 0xa2, 0, 2]);
    this.sent();
    return client;
  }
}
