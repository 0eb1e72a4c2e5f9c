// Every request on an open connection gets exactly one reply, a broadcast none, and never with another's data.
import { hex, rtuFrame, tcpFrame } from "../../support/frames.js";
import { covers, isStop, isUnknown, undoes } from "../commands.js";
import { OWN_UNIT } from "../scenario.js";
import { showRequest, Violation } from "../violation.js";

const BRIDGE_EXCEPTIONS = [0x06, 0x0a, 0x0b];

const isSame = (a, b) => a.length === b.length && a.every((byte, i) => byte === b[i]);

export class Replies {
  constructor(world) {
    this.world = world;
  }

  /** Pairs a reply with its request, which it gives back with the `exception` or 0. */
  take(session, bytes) {
    const isTcp = session.framing === "tcp";
    const id = (bytes[0] << 8) | bytes[1];
    const message = [];
    for (let i = isTcp ? 6 : 0; i < bytes.length - (isTcp ? 0 : 2); i++) message.push(bytes[i]);
    const index = isTcp ? session.waiting.findIndex((request) => request.id === id) : 0;
    const request = session.waiting[index];
    if (!request || !session.isOpen) throw new Violation("one reply", `${hex(bytes)} answers no request`);
    session.waiting.splice(index, 1);
    request.isOver = true;
    const isFramed = isSame(isTcp ? tcpFrame(id, message) : rtuFrame(message), bytes);
    if (!isFramed || !this.#isTrue(request, message))
      throw new Violation("own data", `${hex(message)} is no true reply to ${showRequest(request)}`);
    return { request, exception: message[1] & 0x80 ? message[2] : 0 };
  }

  assertNoneOwed(session) {
    if (session.waiting.length) throw new Violation("one reply", `none came for ${showRequest(session.waiting[0])}`);
  }

  #isTrue(request, reply) {
    const { message, steps, refusal } = request;
    if (reply[0] !== message[0] || (reply[1] & 0x7f) !== message[1]) return false;
    if (reply[1] & 0x80) return reply.length === 3 && this.#isEarned(request, reply[2]);
    if (refusal) return false;
    if (message[1] === 0x10)
      return isSame(reply, message.slice(0, 6)) && steps.every((step) => this.#met(step, "isCarriedOut"));
    if (reply[2] !== 2 * message[5] || reply.length !== 3 + reply[2]) return false;
    const alignment = message[0] === OWN_UNIT ? 0 : this.world.settings.alignment;
    return steps.every((step, nth) => {
      let value = 0;
      for (let i = 0; i < 4; i++) value = (value << 8) | reply[3 + 4 * nth + (i ^ alignment)];
      return this.#claim(step, this.world.line.frames[value]);
    });
  }

  #isEarned({ steps, refusal }, exception) {
    if (refusal) return exception === refusal;
    if (exception === 0x05) return steps.some(isStop);
    if (exception === 0x02) return steps.some((step) => isUnknown(step) || this.#met(step, "isRefused"));
    return BRIDGE_EXCEPTIONS.includes(exception);
  }

  /** A value must come from a frame for its address, sent since it was asked for, and go to one request only. */
  #claim(step, frame) {
    if (!frame || frame.isClaimed) return false;
    frame.isClaimed = true;
    return frame.unit === step.unit && frame.address === step.address && frame.at >= step.request.at;
  }

  /** Whether a write met that `fate`. Like stops do the same, so a stop may go by one whose reply was still due. */
  #met(step, fate) {
    if (!isStop(step)) return step.frames.some((frame) => frame[fate]);
    const { line, settings } = this.world;
    const since = step.request.at - line.writeMs - settings.timeoutMs - settings.guardMs;
    for (let i = line.frames.length; i-- && line.frames[i].at >= since;) {
      const frame = line.frames[i];
      if (frame.at < step.request.at && frame.unit === step.unit && undoes(frame, step)) break;
      if (frame[fate] && frame.address === step.address && covers(frame, step)) return true;
    }
    return false;
  }
}
