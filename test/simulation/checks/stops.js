// A stop is on the wire after at most the one transaction in flight and the stops ahead of it,
// and nothing that it overtook moves a motor afterwards.
import { covers, isStop, undoes } from "../commands.js";
import { showRequest, showStep, Violation } from "../violation.js";

/** Each of eight motors can have a stop of the fail-safe's ahead, and each of four units an EX that it is owed. */
const OWN_STOPS = 12;

export class Stops {
  /** The stops that are due and not yet on the wire. */
  #due = [];
  /** For each kind of stop, the last step that one has overtaken. */
  #overtaken = new Map();
  /** Requests whose stop had to wait for a later one. */
  #passed = new WeakSet();

  constructor(world) {
    this.world = world;
  }

  /** `stop` has been due `since` then, and overtakes the steps up to `order`. Gives its frame if one is in flight. */
  expect(stop, since, order, rule) {
    const { unit, address, value } = stop;
    const key = (unit << 16) + address + (value > 2 ? 0 : value);
    if (order > (this.#overtaken.get(key)?.order ?? 0)) this.#overtaken.set(key, { unit, address, value, order });
    const { last } = this.world.line;
    if (last?.endsBy >= since && covers(last, stop)) return last;
    this.#due.push({ stop, since, rule, framesAhead: 0 });
  }

  checkFrame(frame, step, previous) {
    if (this.#due.length) this.#due = this.#due.filter((due) => this.#goesOnWaiting(due, frame, step, previous));
    if (step?.value === undefined) return;
    for (const stop of this.#overtaken.values()) {
      if (step.order <= stop.order && undoes(step, stop))
        throw new Violation("overtaken", `${showStep(step)} followed ${showStep(stop)}: ${showRequest(step.request)}`);
    }
  }

  /** Only a stop that found the stop queue full may lose its place, and that one is never answered as done. */
  checkReply(request, exception) {
    if (!exception && this.#passed.has(request))
      throw new Violation("stop first", `a later stop went ahead of ${showRequest(request)}`);
  }

  assertNoneDue() {
    if (this.#due.length) this.#fail(this.#due[0], "was never sent");
  }

  #goesOnWaiting(due, frame, step, previous) {
    const { settings, lineUpSince } = this.world;
    if (!isStop(frame)) this.#fail(due, `had to wait for ${showStep(frame)}`);
    if (frame.at > Math.max(due.since, previous?.endsBy ?? 0, lineUpSince)) this.#fail(due, "waited on an idle bus");
    if (covers(frame, due.stop)) return false;
    // An MS whose acknowledgement is in doubt goes again.
    if (++due.framesAhead > (4 + settings.retries) * (settings.stopCapacity + OWN_STOPS)) this.#fail(due, "starved");
    if (step?.order > due.stop.order) this.#passed.add(due.stop.request);
    return true;
  }

  #fail({ stop, since, rule }, what) {
    throw new Violation(rule, `${showStep(stop)}, due at ${since} ms, ${what}`);
  }
}
