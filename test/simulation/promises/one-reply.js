// Each request gets one reply, in a whole frame, and on RTU in its order.
import { hex, rtuFrame, tcpFrame } from "../../support/frames.js";
import { showRequest, Violation } from "../violation.js";

const isSame = (one, other) => one.length === other.length && one.every((byte, i) => byte === other[i]);

/** Gives the reply's `message`, and its `request`, which then no longer waits and has its `exception` or 0. */
export function takeReply(session, bytes) {
  const isTcp = session.framing === "tcp";
  const id = (bytes[0] << 8) | bytes[1];
  const message = [];
  for (let i = isTcp ? 6 : 0; i < bytes.length - (isTcp ? 0 : 2); i++) message.push(bytes[i]);
  const index = isTcp ? session.waiting.findIndex((request) => request.id === id) : 0;
  const request = session.waiting[index];
  if (!request || !session.isOpen) throw new Violation("one reply", `${hex(bytes)} answers no request`);
  if (!isSame(isTcp ? tcpFrame(id, message) : rtuFrame(message), bytes))
    throw new Violation("one reply", `${hex(bytes)} is no frame`);
  session.waiting.splice(index, 1);
  request.exception = message[1] & 0x80 ? message[2] : 0;
  return { request, message };
}

export function checkNoneOwed({ waiting }) {
  if (waiting.length) throw new Violation("one reply", `none came for ${showRequest(waiting[0])}`);
}
