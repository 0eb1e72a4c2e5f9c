// Holds a bridge to its six promises, from outside: by its clients' sockets, the line, and what the motors do.
// The simulation and the exploration share it, so all its state is in plain fields that can be saved and restored.
//
// A request has its `message`, and a step for each value that it reads or writes. A session is one connection.
import { hex, rtuFrame, tcpFrame } from "../support/frames.js";
import { isMotion, isStop, isWrite, stopOf } from "./commands.js";
import { Ledger } from "./ledger.js";
import { AtMostOnce } from "./promises/at-most-once.js";
import { NoIdleRefusal } from "./promises/no-idle-refusal.js";
import { NoIdleStop } from "./promises/no-idle-stop.js";
import { NoStrayMotor } from "./promises/no-stray-motor.js";
import { checkReply } from "./promises/no-wrong-value.js";
import { checkScanGivesWay } from "./promises/scan-gives-way.js";
import { StopFirst } from "./promises/stop-first.js";
import { Violation } from "./violation.js";

const isSame = (one, other) => one.length === other.length && one.every((byte, i) => byte === other[i]);

export const newSession = (framing) => ({ framing, waiting: [], newest: null, lastRequestAt: 0, isOpen: true });

export class Judge {
  lastOrder = 0;

  /** `clock.now` is the time. The bridge starts now, and the motors are as they were left. */
  constructor(settings, plant, clock) {
    Object.assign(this, { settings, clock });
    const ledger = (this.ledger = new Ledger(settings));
    ledger.now = ledger.busyUntil = clock.now;
    this.once = new AtMostOnce(ledger);
    this.stops = new StopFirst(ledger);
    this.motors = new NoStrayMotor(ledger, plant, this.stops);
    this.causes = new NoIdleStop(ledger, plant);
    this.refusals = new NoIdleRefusal(ledger, this.causes);
  }

  /** Catches up with the time. Everything below begins with this. */
  update() {
    const { ledger } = this;
    if (ledger.now === this.clock.now) return;
    ledger.now = this.clock.now;
    if (ledger.now > ledger.settlesAt) this.#noteTaken();
    if (ledger.flight && ledger.now > ledger.busyUntil) this.#noteMiss();
    this.causes.update();
    this.motors.update();
    this.stops.update();
  }

  /** `send` hands the bridge a segment that completes `requests`. */
  deliver(session, requests, send) {
    this.update();
    const { now } = this.ledger;
    for (const request of requests) {
      request.session = session;
      request.at = session.lastRequestAt = now;
      session.newest = request;
      // A block's stop wins over its other values.
      for (const step of request.steps) if (!isStop(step)) step.order = ++this.lastOrder;
      for (const step of request.steps) if (isStop(step)) step.order = ++this.lastOrder;
      if (!request.isBroadcast) session.waiting.push(request);
      this.once.noteRequest(request);
      this.stops.noteRequest(request);
      this.motors.noteRequest(request);
      this.causes.noteRequest(request);
      this.refusals.noteRequest(request);
    }
    send();
    // Until now, a stop may have been behind other requests in its segment.
    for (const request of requests) {
      request.isTaken = true;
      this.stops.noteTaken(request);
      this.causes.noteTaken(request);
    }
  }

  /** Returns the reply's request, with its `exception` or 0. */
  noteReply(session, bytes) {
    this.update();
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
    checkReply(request, message, this.ledger, this.stops);
    if (request.exception && !request.refusal) this.refusals.check(request);
    this.#end(request);
    return request;
  }

  noteClosed(session) {
    this.update();
    session.isOpen = false;
    for (const request of session.waiting.splice(0)) this.#end(request);
  }

  /** Call when the bridge sends a frame. Returns its record, for `noteFate` and `noteAnswer`. */
  noteFrame(unit, address, value) {
    this.update();
    const { ledger } = this;
    if (ledger.heardAt < Infinity) this.#noteTaken();
    if (ledger.flight) this.#noteMiss();
    const frame = { unit, address, value, at: ledger.now, step: null, isInDoubt: false };
    frame.isCarriedOut = frame.isRefused = frame.isAnswered = false;
    if (!ledger.isUp) throw new Violation("asked for", "a frame was sent to a port that is gone");
    this.once.checkFrame(frame);
    checkScanGivesWay(frame, this.once.steps);
    this.stops.checkFrame(frame);
    this.causes.checkFrame(frame);
    ledger.noteFrame(frame);
    return frame;
  }

  /** Call once a frame has been carried out, refused or lost. */
  noteFate(frame) {
    if (frame.step && frame.isCarriedOut) frame.step.isCarriedOut = true;
    if (frame.step && frame.isRefused) frame.step.isRefused = true;
    if (!isWrite(frame)) return;
    this.motors.noteFate(frame);
    this.stops.noteFate(frame);
    this.causes.noteFate(frame);
  }

  /** Call just before the bridge gets a frame's reply, undamaged. */
  noteAnswer(frame) {
    this.update();
    if (this.ledger.noteReply(frame)) this.#noteTaken();
  }

  /** Call just before the bridge gets anything else. */
  noteNoise() {
    this.update();
    this.ledger.noteNoise();
  }

  notePort(isUp) {
    this.update();
    this.ledger.isUp = isUp;
    this.ledger.portChangedAt = this.ledger.now;
  }

  /** Call just before the bridge is told that the network is lost. */
  noteAbandoned() {
    this.update();
    this.motors.noteAbandoned();
    this.causes.noteAbandoned();
  }

  /** Call when the line has been good, and the clients silent, for a long time. */
  checkAtRest(sessions) {
    this.update();
    for (const session of sessions) this.refusals.checkNoneOwed(session);
    this.stops.checkNoneOwed();
  }

  #noteTaken() {
    const frame = this.ledger.noteTaken();
    if (isWrite(frame) && !frame.isRefused) this.causes.noteAcknowledged(frame);
  }

  #noteMiss() {
    const frame = this.ledger.noteMiss();
    if (isMotion(frame)) this.motors.noteMiss(frame);
    if (stopOf(frame)) this.causes.noteMiss(frame);
  }

  #end(request) {
    request.isOver = true;
    this.once.noteOver(request);
    this.motors.noteOver(request);
  }
}
