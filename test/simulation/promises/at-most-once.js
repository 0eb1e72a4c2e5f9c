// Promise 2: only what was asked for reaches the wire, while it is still wanted, and once unless it is repeatable.
import { QUERY } from "../../support/frames.js";
import { isRepeatable, isWrite, moves } from "../commands.js";
import { isProbe } from "../judge/ledger.js";
import { showRequest, showStep, Violation } from "../violation.js";

/** Smaller values are zeros and channels. */
export const FIRST_OWN_VALUE = 100;

/** What a frame is traced by: most writes have a value of their own, and the other steps have their address to themselves. */
export const keyOf = ({ unit, address, value }) => (value >= FIRST_OWN_VALUE ? value : -((unit << 16) | address) - 1);

const isTraced = (step) =>
  isWrite(step) ? !step.stop && !step.isZero : (step.address & ~31) !== QUERY.VAR && !isProbe(step);

export class AtMostOnce {
  /** The steps that may yet be sent. */
  steps = new Map();
  /** The zeros among them, which cannot be told apart, nor from the bridge's own. */
  zeros = [];

  constructor(ledger) {
    this.ledger = ledger;
  }

  noteRequest({ steps, refusal }) {
    if (refusal) return;
    for (const step of steps) {
      if (step.isZero) this.#noteZero(step);
      // A PLC that reconnects may still hold a button that waits on its last connection.
      else if ((isWrite(step) ? !step.stop : !isRepeatable(step)) && !this.steps.has(keyOf(step)))
        this.steps.set(keyOf(step), step);
    }
  }

  noteOver({ steps }) {
    for (const step of steps) {
      if (step.isZero) this.zeros = this.zeros.filter((zero) => zero !== step);
      else if (this.steps.get(keyOf(step)) === step) this.steps.delete(keyOf(step));
    }
  }

  /** Gives the frame its `step`, where that can be told. */
  checkFrame(frame) {
    if (frame.isZero) frame.zeros = this.zeros.filter((zero) => isAt(zero, frame));
    const isForPage = !isWrite(frame) && this.ledger.settings.vitals?.includes((frame.unit << 16) | frame.address);
    if (!isTraced(frame) || isForPage) return;
    const step = (frame.step = this.steps.get(keyOf(frame)));
    if (step?.unit !== frame.unit || step.address !== frame.address || !step.request.session.isOpen)
      throw new Violation("asked for", `nobody is waiting for ${showStep(frame)}`);
    const { request } = step;
    const { retries, maxWaitMs } = this.ledger.settings;
    const { leaseMs } = this.ledger;
    const tries = step.unit && isRepeatable(step) ? 1 + retries : 1;
    // A setpoint may go in an older one's turn, and in its own.
    if (++step.sends > (step.carrier ? 2 * tries : tries))
      throw new Violation("at most once", `${showStep(step)} went ${step.sends} times: ${showRequest(request)}`);
    // A block's own frames do not count as waiting.
    const limitMs = request.isAlone && request.steps.length === 1 ? maxWaitMs : Math.max(maxWaitMs, leaseMs);
    if (moves(step) && frame.at - request.at > limitMs)
      throw new Violation("fresh motion", `${showStep(step)} waited too long: ${showRequest(request)}`);
  }

  noteFate(frame) {
    if (frame.step) noteFateOf(frame.step, frame);
    if (!frame.isZero) return;
    for (const zero of this.zeros) if (isAt(zero, frame)) noteFateOf(zero, frame);
  }

  /** One that has left in the same millisecond is as good. */
  #noteZero(zero) {
    const { flight, now } = this.ledger;
    this.zeros.push(zero);
    if (flight?.isZero && flight.at === now && isAt(zero, flight)) noteFateOf(zero, flight);
  }
}

const isAt = (step, frame) => step.unit === frame.unit && step.address === frame.address;

function noteFateOf(step, { isCarriedOut, isRefused }) {
  step.isCarriedOut ||= isCarriedOut;
  step.isRefused ||= isRefused;
}
