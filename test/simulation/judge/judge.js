// Holds a bridge to its seven promises, from outside: by its clients' sockets, the line, and what the motors do.
// The simulation and the search share it, so all its state is in plain fields that can be saved and restored.
//
// From outside, much is uncertain. So each check goes either by what must have happened or by what may have.
import { Causes } from "./causes.js";
import { isWrite, isZero, slotOf } from "../commands.js";
import { Leases } from "./leases.js";
import { Ledger, newFrame } from "./ledger.js";
import { AtMostOnce } from "../promises/at-most-once.js";
import { BusRanks } from "../promises/bus-ranks.js";
import { checkPress, noteButtons, noteButtonsOver } from "../promises/buttons.js";
import { checkOrder, noteReplacement } from "../promises/last-command.js";
import { NoIdleRefusal } from "../promises/no-idle-refusal.js";
import { NoStaleCommand } from "../promises/no-stale-command.js";
import { NoStrayMotor } from "../promises/no-stray-motor.js";
import { checkReply } from "../promises/no-wrong-value.js";
import { checkNoneOwed, takeReply } from "../promises/one-reply.js";
import { OnPurpose } from "../promises/on-purpose.js";
import { StopFirst } from "../promises/stop-first.js";
import { TrueState } from "../promises/true-state.js";
import { Violation } from "../violation.js";

export class Judge {
  lastOrder = 0;

  /** `clock.now` is the time. The bridge starts now, and the motors are as they were left. */
  constructor(settings, plant, clock) {
    Object.assign(this, { settings, clock });
    const ledger = (this.ledger = new Ledger(settings, plant));
    ledger.now = ledger.busyUntil = clock.now;
    this.leases = new Leases(ledger, plant);
    this.causes = new Causes(ledger, plant, this.leases);
    this.once = new AtMostOnce(ledger);
    this.stops = new StopFirst(ledger);
    this.ranks = new BusRanks(ledger, plant, this.causes);
    this.motors = new NoStrayMotor(ledger, plant, this.stops);
    this.stale = new NoStaleCommand(ledger, this.motors, this.leases);
    this.arming = new OnPurpose(ledger, plant, this.motors);
    this.states = new TrueState(ledger, plant, this);
    this.refusals = new NoIdleRefusal(ledger, this.causes);
  }

  /** Catches up with the time. Everything below begins with this. */
  update() {
    const { ledger } = this;
    if (ledger.now === this.clock.now) return;
    ledger.now = this.clock.now;
    this.causes.update();
    if (ledger.now > ledger.heardAt + ledger.settleMs) this.#noteTaken();
    if (ledger.flight && ledger.now > ledger.busyUntil) this.#noteMiss();
    for (const motor of this.motors.update()) this.arming.noteRunOut(motor);
    this.stops.update();
  }

  /** `send` hands the bridge the last byte of `request`. */
  deliver(session, request, send) {
    this.update();
    request.session = session;
    request.at = session.lastRequestAt = session.lastHeardAt = this.ledger.now;
    request.isAlone = !session.waiting.length && !session.broadcasts;
    session.newest = request;
    if (request.buttons) noteButtons(request, this.ledger);
    // A block's stop wins over its other values.
    for (const step of request.steps) if (!step.stop) step.order = ++this.lastOrder;
    for (const step of request.steps) if (step.stop) step.order = ++this.lastOrder;
    for (const step of request.steps) step.isZero = isZero(step, this.settings);
    if (request.isBroadcast) session.broadcasts++;
    else session.waiting.push(request);
    this.once.noteRequest(request);
    this.stops.noteRequest(request);
    this.arming.noteRequest(request);
    this.leases.noteRequest(request);
    this.causes.noteRequest(request);
    this.refusals.noteRequest(request);
    noteReplacement(request);
    for (const step of request.steps) {
      if (!step.motor || step.isWaived) continue;
      session.asked[slotOf(step.unit, step.motor)] = step;
      session.lastMotionAt = request.at;
    }
    send();
    this.arming.noteAdmitted(request);
    this.ranks.noteAdmitted(request);
  }

  /** A client repeats a request that is unanswered, and not harmless to repeat. Nothing may come of that. */
  noteCopy(session) {
    this.update();
    session.lastHeardAt = this.ledger.now;
  }

  /** Returns the reply's request, with its `exception` or 0. */
  noteReply(session, bytes) {
    this.update();
    const { request, message } = takeReply(session, bytes);
    checkReply(request, message, this.ledger, this.stops);
    if (!request.exception) this.states.check(request);
    else if (!request.refusal) this.refusals.check(request);
    this.arming.noteReply(request);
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
    const frame = newFrame(unit, address, value, ledger.now);
    frame.isZero = isZero(frame, this.settings);
    if (!ledger.isUp) throw new Violation("asked for", "a frame was sent to a port that is gone");
    this.once.checkFrame(frame);
    checkPress(frame);
    this.arming.checkFrame(frame);
    this.stops.checkFrame(frame);
    this.causes.checkFrame(frame);
    checkOrder(frame);
    this.ranks.checkFrame(frame);
    this.leases.noteFrame(frame);
    ledger.noteFrame(frame);
    this.causes.update();
    return frame;
  }

  /** Call once a frame has been carried out, refused or lost. */
  noteFate(frame) {
    this.once.noteFate(frame);
    if (!isWrite(frame)) return;
    this.stale.checkFate(frame);
    this.motors.noteFate(frame);
    this.stale.noteFate(frame);
    this.stops.noteFate(frame);
    this.leases.noteFate(frame);
    this.causes.update();
  }

  /** Call just before the bridge gets a frame's reply, undamaged and for the first time. */
  noteAnswer(frame) {
    this.update();
    this.#noteHeard(frame);
    if (this.ledger.noteReply(frame)) this.#noteTaken();
  }

  /** Call just before the bridge gets anything else, with the `frame` if it is a second reply to that. */
  noteNoise(frame) {
    this.update();
    if (frame) this.#noteHeard(frame);
    this.ledger.noteNoise();
  }

  notePort(isUp) {
    this.update();
    this.ledger.notePort(isUp);
    if (isUp || !this.settings.arming) return;
    this.causes.notePortLost();
    this.arming.notePortLost();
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
    for (const session of sessions) checkNoneOwed(session);
    this.stops.checkNoneOwed();
  }

  #noteHeard(frame) {
    this.ledger.noteHeard(frame);
    this.arming.noteHeard(frame);
  }

  #noteTaken() {
    const frame = this.ledger.noteTaken();
    if (frame.step?.request.isAlone) frame.step.request.ownMs += this.ledger.busyUntil - frame.at;
    if (!isWrite(frame) || frame.isRefused) return;
    this.leases.noteAcknowledged(frame, this.causes);
    this.causes.update();
  }

  #noteMiss() {
    const frame = this.ledger.noteMiss();
    this.motors.noteMiss(frame);
    this.arming.noteMiss(frame);
  }

  #end(request) {
    request.isOver = true;
    if (request.buttons) noteButtonsOver(request);
    this.once.noteOver(request);
    this.motors.noteOver(request);
  }
}
