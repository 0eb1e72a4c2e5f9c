// The requests that wait for their turn. The rules are the bridge's:
// 1. Requests go in the order of the calls. Stops go first, EX ahead of the others, and there is always room for them.
// 2. A stop cancels the motion that it overtakes, and later motion waits for it.
// 3. A stop that gets no reply is repeated, at growing intervals, for about a minute.
// 4. The newest setpoint is never refused for lack of room. Motion that has waited too long is not sent.
// 5. A motor whose newest motion is dropped gets a stop, or it would go on with the one before.
import { CancelledError } from "../roboteq/errors.js";
import { type After, Call, take } from "./call.js";
import * as requests from "./request.js";
import { canMove, isCancelledBy, isStop, motorOf, type Request } from "./request.js";

export const MAX_CALLS = 256;
const MAX_MOTION_WAIT_MS = 1000;
const FIRST_REPEAT_MS = 250;
const LONGEST_REPEAT_MS = 5000;
const MAX_REPEATS = 15;

export class Queue {
  private readonly waiting = new Set<Call>();
  /** Unanswered stops between two tries, each with what cancels its timer. */
  private readonly resting = new Map<Call, () => void>();
  /** The motors that this client has sent motion since it last sent them a stop. */
  private readonly driven = new Map<string, Request>();

  constructor(
    private readonly after: After,
    private readonly isMixed: boolean,
    /** A timer has changed what may go next. */
    private readonly onChange: () => void,
  ) {}

  get isEmpty(): boolean {
    return this.waiting.size === 0;
  }

  get oldest(): Call | undefined {
    const [oldest] = this.waiting;
    return oldest;
  }

  get stops(): Call[] {
    return [...this.waiting].filter(({ request }) => isStop(request));
  }

  /** Gives the call whose outcome is this one's: itself, or an equal stop that already waits. */
  add(call: Call): Call {
    const { request } = call;
    if (isStop(request)) return this.addStop(call);
    const isFull = this.waiting.size >= MAX_CALLS;
    if (isFull && requests.isSetpoint(request)) {
      this.cancel((other) => requests.isSamePlace(other.request, request), "a newer setpoint took its place");
    }
    this.waiting.add(call);
    if (isFull && !requests.isSetpoint(request)) this.drop(call, `${MAX_CALLS} requests are waiting already`);
    else if (canMove(request)) {
      call.setDeadline(MAX_MOTION_WAIT_MS, () => {
        this.drop(call, `it had waited ${MAX_MOTION_WAIT_MS} ms`);
        this.onChange();
      });
    }
    return call;
  }

  /** Removes and gives the call whose turn it is, if `mayGo` lets it. */
  next(mayGo: (request: Request) => boolean): Call | undefined {
    const { oldest } = this;
    for (const stop of this.resting.keys()) if (oldest && isCancelledBy(stop.request, oldest.request)) this.wake(stop);
    const stops = this.stops.sort((a, b) => +requests.isEmergency(b.request) - +requests.isEmergency(a.request));
    const call = (stops.length > 0 ? stops : [oldest]).find((one) => one && mayGo(one.request));
    if (!call) return undefined;
    this.waiting.delete(call);
    const motor = motorOf(call.request);
    if (motor) this.driven.set(motor, call.request);
    for (const [key, motion] of this.driven) if (isCancelledBy(call.request, motion)) this.driven.delete(key);
    return call;
  }

  /** Keeps a stop that got no reply. Its caller has been told. */
  repeatLater({ request, timeoutMs, repeats }: Call): void {
    const isKept = [...this.waiting, ...this.resting.keys()].some((other) => requests.isSame(other.request, request));
    if (isKept || repeats === MAX_REPEATS) return;
    const again = Call.unasked(request, timeoutMs, this.after, repeats + 1);
    const tryAgain = (): void => {
      this.wake(again);
      this.onChange();
    };
    const restMs = Math.min(FIRST_REPEAT_MS * 2 ** repeats, LONGEST_REPEAT_MS);
    this.resting.set(again, this.after(restMs, tryAgain, { isBackground: true }));
  }

  forgetRestingStops(test: (call: Call) => boolean = () => true): void {
    for (const [call, cancelTimer] of this.resting) if (test(call) && this.resting.delete(call)) cancelTimer();
  }

  take(test?: (call: Call) => boolean): Call[] {
    return take(this.waiting, test);
  }

  cancel(test: (call: Call) => boolean, why: string): void {
    for (const call of this.take(test)) call.fail(new CancelledError(`${call.request.what} was not sent: ${why}.`));
  }

  private addStop(call: Call): Call {
    const isTwin = (other: Call): boolean => requests.isSame(other.request, call.request);
    this.cancel((other) => isCancelledBy(call.request, other.request), "a stop overtook it");
    this.forgetRestingStops(isTwin);
    const kept = this.stops.find(isTwin) ?? call;
    kept.isAsked ||= call.isAsked;
    this.waiting.add(kept);
    return kept;
  }

  private wake(stop: Call): void {
    this.forgetRestingStops((other) => other === stop);
    this.waiting.add(stop);
  }

  private drop(call: Call, why: string): void {
    const motor = motorOf(call.request);
    const isNewest = [...this.waiting].findLast(({ request }) => motorOf(request) === motor) === call;
    const mustStop = motor !== undefined && isNewest && this.driven.has(motor);
    this.cancel((other) => other === call, mustStop ? `${why}, so its motor is being stopped` : why);
    if (!mustStop) return;
    for (const stop of requests.stopsFor(call.request, this.isMixed)) {
      this.addStop(Call.unasked(stop, call.timeoutMs, this.after));
    }
  }
}
