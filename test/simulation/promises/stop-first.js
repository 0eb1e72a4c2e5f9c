// Promise 3: a stop goes first, and stays until it is heard. What it overtakes is never sent.
import { MG } from "../../support/frames.js";
import { atLeast, BOTH, EACH_STOP, ESTOP, isWrite, meet, stopsAskedBy, undoes } from "../commands.js";
import { isProbe } from "../judge/ledger.js";
import { showRequest, showStep, showStop, Violation } from "../violation.js";

/** A client's stop may be given up after about a minute. */
const KEPT_MS = 50000;
const LONGEST_PAUSE_MS = 5000;
/** After a try of any silent unit, the others have the bus for three times as long, and one may then be under way. */
const RATION = 5;
/** A stop for a silent unit may well time out, so the drivers may first have three frames, and finish a block. */
const FRAMES_AHEAD = 12;

const newRecord = (unit, stop) => ({
  unit,
  stop,
  /** Of the last step to ask for it. */
  order: 0,
  heard: 0,
  refused: 0,
  // Since the last other write.
  isHeard: false,
  isRefused: false,
  /** It was heard, and nothing has undone it: to repeat it is no hurry. */
  stands: false,
});

export class StopFirst {
  /** The stops that a controller has yet to hear. One that `isNew` has not been sent at all. */
  owed = [];
  records = new Map();
  /** Of a probe, or of a stop that is likely to go unanswered. */
  lastTryAt = 0;

  constructor(ledger) {
    this.ledger = ledger;
  }

  /** Expects any of `stops` from `since` on. A `motor`'s stop is owed for as long as it runs. A `repeat` is a request that takes its turn. */
  expect(unit, stops, since, rule, motor = null, repeat = null) {
    const { units } = this.ledger;
    const unsettled = units[unit].unsettled | (motor ? units[0].unsettled : 0);
    this.owed.push({
      unit,
      stops,
      since,
      rule,
      motor,
      repeat,
      isNew: !repeat && !(unsettled & stops),
      triedAt: since,
      passed: 0,
    });
  }

  forgive(motor) {
    if (this.owed.length) this.owed = this.owed.filter((debt) => debt.motor !== motor);
  }

  noteRequest(request) {
    const { mixed } = this.ledger.settings;
    for (const step of request.steps) {
      if (!step.stop) continue;
      const stops = stopsAskedBy(step, mixed);
      for (const other of request.steps) other.isWaived ||= undoes(other, step.unit, stops, mixed);
      step.tallies = this.#recordsOf(step.unit, stops).map((record) => this.#ask(record, step));
    }
  }

  wasHeard(step) {
    // In mixed mode the other channel's stop may have given way to EX.
    const isLatched = this.#recordsOf(step.unit, ESTOP)[0].stands;
    return step.tallies.every(({ record, heard }) => record.heard > heard || (isLatched && record.stop !== step.stop));
  }

  wasRefused(step) {
    return step.tallies?.some(({ record, refused }) => record.refused > refused);
  }

  update() {
    if (!this.owed.length) return;
    const { now, busyUntil, isUp, portChangedAt, latestReplyMs, settings, units, missedAt } = this.ledger;
    const pauseMs = settings.pauseMs && settings.pauseMs + 1;
    this.owed = this.owed.filter((debt) => debt.motor || !this.#mayBeGivenUp(debt));
    for (const debt of isUp ? this.owed : []) {
      // Its own connection's backlog is ahead of it.
      if (debt.repeat?.session.waiting.indexOf(debt.repeat) > 0) debt.triedAt = now;
      const guardedUntil = units[debt.unit].isAnswering ? 0 : missedAt + settings.guardMs + 1;
      if (debt.isNew && now > Math.max(debt.since, busyUntil, portChangedAt, guardedUntil) + pauseMs)
        fail(debt, "waited on an idle bus");
      if (now - Math.max(debt.triedAt, portChangedAt, this.lastTryAt) > LONGEST_PAUSE_MS + RATION * latestReplyMs)
        fail(debt, "is no longer tried");
    }
  }

  checkFrame(frame) {
    const { units, settings } = this.ledger;
    const unit = units[frame.unit];
    if (isProbe(frame) || frame.stop & unit.unsettled || ((frame.stop || frame.isZero) && !unit.isAnswering))
      this.lastTryAt = frame.at;
    for (const debt of this.owed) {
      if (isFor(debt, frame)) Object.assign(debt, { isNew: false, triedAt: frame.at });
      else if (debt.isNew && !this.#mayPass(frame, debt)) fail(debt, `had to wait for ${showStep(frame)}`);
    }
    if (!frame.step || !isWrite(frame)) return;
    for (const record of this.records.values()) {
      if (!meet(frame.unit, record.unit)) continue;
      const isUndone = undoes(frame, record.unit, record.stop, settings.mixed);
      record.isHeard = record.isRefused = false;
      if (isUndone || frame.address === MG) record.stands = false;
      if (isUndone && frame.step.order < record.order) {
        const stop = showStop(record.unit, record.stop);
        throw new Violation("overtaken", `${showStep(frame)} followed ${stop}: ${showRequest(frame.step.request)}`);
      }
    }
  }

  noteFate(frame) {
    if (!frame.stop) return;
    // Nobody can know whether a broadcast was heard.
    const isHeard = frame.isCarriedOut || !frame.unit;
    if (!isHeard && !frame.isRefused) return;
    const [record] = this.#recordsOf(frame.unit, frame.stop);
    if (isHeard) Object.assign(record, { isHeard, stands: true, heard: record.heard + 1 });
    else Object.assign(record, { isRefused: true, refused: record.refused + 1 });
    this.owed = this.owed.filter((debt) => debt.motor || !isFor(debt, frame));
  }

  checkNoneOwed() {
    if (this.owed.length) fail(this.owed[0], "was never heard");
  }

  /** Gives the counts that the step's own stop has to exceed. */
  #ask(record, step) {
    const { unit, stop } = record;
    record.order = step.order;
    // A like stop whose answer is still due has done the same work.
    const isDue = (this.ledger.units[unit].unsettled & stop) > 0;
    const [isHeard, isRefused] = [isDue && record.isHeard, isDue && record.isRefused];
    const isOwed = this.owed.some((debt) => debt.unit === unit && debt.stops === atLeast(stop) && !debt.motor);
    if (!isHeard && !isRefused && !isOwed)
      this.expect(unit, atLeast(stop), step.request.at, "stop first", null, record.stands ? step.request : null);
    return { record, heard: record.heard - isHeard, refused: record.refused - isRefused };
  }

  #mayBeGivenUp({ unit, since, isNew }) {
    const { now, units, isShortOfRoom } = this.ledger;
    return now - since >= KEPT_MS || (isShortOfRoom && !isNew && !units[unit].wasHeard);
  }

  #mayPass(frame, debt) {
    const { units, last } = this.ledger;
    if (!last?.isAnswered) debt.passed = 0;
    if (!units[debt.unit].isAnswering) return frame.stop || frame.isZero || ++debt.passed <= FRAMES_AHEAD;
    if (!frame.stop && !frame.isZero) return false;
    return !units[frame.unit].isSilent && (debt.stops !== ESTOP || frame.unit !== debt.unit);
  }

  #recordsOf(unit, stops) {
    return EACH_STOP.filter((stop) => stop & stops).map((stop) => {
      const key = 32 * unit + stop;
      if (!this.records.has(key)) this.records.set(key, newRecord(unit, stop));
      return this.records.get(key);
    });
  }
}

const isFor = (debt, frame) =>
  ((frame.stop & debt.stops) > 0 || (frame.isZero && frame.motor === debt.motor?.bit)) &&
  (frame.unit === debt.unit || (frame.unit === 0 && debt.motor !== null));

function fail({ unit, stops, since, rule }, what) {
  throw new Violation(rule, `${showStop(unit, stops & BOTH || ESTOP)}, due at ${since} ms, ${what}`);
}
