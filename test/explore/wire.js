// The line of the search, where each frame's fate is an event.
import { replyTo } from "../simulation/line/ascii.js";
import { isWrite } from "../simulation/commands.js";
import { EX } from "../support/frames.js";

const REPLY_MS = 4;
const PAUSING_UNIT = 1;

export class Wire {
  /** The frame whose fate is open. */
  undecided = null;
  /** The frames whose answers are on their way. */
  unheard = [];
  /** While the unit pauses, the frames that it has heard. */
  backlog = null;

  constructor(stage) {
    this.stage = stage;
  }

  noteFrame(frame) {
    this.undecided = frame;
    // Nobody could know that a broadcast was lost, so none is.
    if (!frame.unit && this.decide(false)) this.unheard.pop();
    if (this.backlog && frame.unit === PAUSING_UNIT && this.decide(false)) this.backlog.push(this.unheard.pop());
  }

  /** The frame under way reaches its controller. No controller refuses a read of its own variable, or EX. */
  decide(isRefused) {
    const frame = this.undecided;
    if (!frame || (isRefused && (!isWrite(frame) || frame.address === EX))) return false;
    this.undecided = null;
    frame.isRefused = isRefused;
    if (!isRefused) this.stage.plant.hear(frame);
    this.stage.judge.noteFate(frame);
    return this.unheard.push(frame) > 0;
  }

  answer(isRefused) {
    return this.decide(isRefused) && this.#deliver(this.unheard.pop());
  }

  answerAll() {
    if (!this.undecided) return false;
    while (this.answer(false));
    return true;
  }

  deliverOldest() {
    return this.unheard.length > 0 && this.#deliver(this.unheard.shift());
  }

  pause() {
    if (this.backlog || this.unheard.length || this.undecided?.unit !== PAUSING_UNIT) return false;
    this.backlog = [];
    this.noteFrame(this.undecided);
    return true;
  }

  burst() {
    if (!this.backlog) return false;
    while (this.backlog.length) this.#deliver(this.backlog.shift());
    this.backlog = null;
    return true;
  }

  /** From now on, no answer is held up. */
  mend() {
    this.unheard = [];
    this.burst();
  }

  loseUndecided() {
    if (this.undecided) this.stage.judge.noteFate(this.undecided);
    this.undecided = null;
  }

  /** An answer that comes later still is not covered. */
  dropOverdue() {
    const { now, judge } = this.stage;
    this.unheard = this.unheard.filter(({ at }) => now - at < judge.ledger.latestReplyMs - REPLY_MS);
  }

  #deliver(frame) {
    const { stage } = this;
    stage.advanceTo(frame.at + stage.judge.settings.pollMs);
    stage.judge.noteAnswer(frame);
    stage.gateway.receiveSerial(Buffer.from(replyTo(frame, 0), "latin1"), stage.now);
    return true;
  }
}
