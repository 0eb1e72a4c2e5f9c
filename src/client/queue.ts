// The requests that wait for their turn.
// 1. They go in the order of the calls, but stops go first, and a setpoint goes in the turn of the one that it replaces.
// 2. A stop cancels the motion that it overtakes. If it gets no reply it is repeated, and later motion waits for it.
// 3. A motor whose newest motion is withdrawn, for whatever reason, gets a stop: it would go on with the one before.
import { IN_BACKGROUND, type Timers } from "../host/timers.js";
import type { Alignment } from "../protocol/value.js";
import { CancelledError } from "../roboteq/errors.js";
import { channelsMovedBy, type Command, isSame, isStop, motorStop, type Request } from "./request.js";
import { undoes, writeRequest } from "./request.js";

const MAX_CALLS = 256;
const MAX_MOTION_WAIT_MS = 1000;
const FIRST_REPEAT_MS = 250;
const LONGEST_REPEAT_MS = 5000;
const MAX_REPEATS = 15;

/** A request and those who wait for it. Only the first outcome counts. */
export class Call {
  readonly reply: Promise<Uint8Array>;
  transactionId = 0;
  /** Whether the program wants it sent, rather than the client. */
  isAsked = true;
  repeats = 0;
  cancelTimer?: () => void;
  succeed!: (reply: Uint8Array) => void;
  fail!: (reason: unknown) => void;

  constructor(
    public request: Request,
    readonly timeoutMs: number,
  ) {
    this.reply = new Promise((resolve, reject) => {
      this.succeed = (reply) => (this.cancelTimer?.(), resolve(reply));
      this.fail = (reason) => (this.cancelTimer?.(), reject(reason));
    });
    // Nobody waits for a stop of the client's own.
    this.reply.catch(() => {});
  }
}

export interface QueueOptions {
  readonly alignment: Alignment;
  readonly isMixed: boolean;
}

const isSameMotor = (one: Command, other: Command): boolean => one.unit === other.unit && one.index === other.index;
const isEmergency = ({ request }: Call): boolean => request.stops[0].register.name === "EX";

export class Queue {
  waiting: Call[] = [];
  /** Unanswered stops between two tries. */
  private resting: Call[] = [];
  /** The last motion for each motor that has had no stop since. */
  private driven: Command[] = [];

  constructor(
    private readonly timers: Timers,
    private readonly options: QueueOptions,
    /** A timer has changed what may go next. */
    private readonly onChange: () => void,
  ) {}

  /** Gives the call whose outcome is this one's: itself, or one that already waits. */
  add(call: Call): Call {
    const { request } = call;
    if (isStop(request)) return this.addStop(call);
    const carrier = request.moves.length > 0 && request.key && this.replace(request);
    if (carrier) return carrier;
    if (this.waiting.push(call) > (request.key ? 2 : 1) * MAX_CALLS) {
      this.withdraw((other) => other === call, `${MAX_CALLS} requests are waiting already`);
    } else this.limitWait(call);
    return call;
  }

  /** Adds a stop for which no caller waits. */
  stop(command: Command, timeoutMs: number, isAsked: boolean): void {
    this.addStop(this.ownStop(command, timeoutMs, isAsked));
  }

  /** Removes and gives the call whose turn it is, if `mayGo` lets it. */
  next(mayGo: (request: Request) => boolean): Call | undefined {
    const [oldest] = this.waiting;
    if (oldest) this.waiting.push(...this.takeResting((stop) => this.isUndoneBy(stop.request, oldest.request)));
    const stops = this.waiting.filter(({ request }) => isStop(request));
    stops.sort((a, b) => +isEmergency(b) - +isEmergency(a));
    const call = (stops.length > 0 ? stops : [oldest]).find((one) => one && mayGo(one.request));
    if (!call) return undefined;
    call.cancelTimer?.();
    this.take((other) => other === call);
    const { moves } = call.request;
    this.forgetStopped(call.request);
    this.driven = this.driven.filter((one) => !moves.some((move) => isSameMotor(move, one)));
    this.driven.push(...moves.filter(({ register }) => register.effect === "motion"));
    return call;
  }

  /** Keeps the stops of a request that got no reply. Its caller has been told. */
  repeatLater({ request, timeoutMs, repeats }: Call): void {
    for (const command of repeats < MAX_REPEATS ? request.stops : []) {
      const again = this.ownStop(command, timeoutMs, false);
      if ([...this.waiting, ...this.resting].some((other) => isSame(other.request, again.request))) continue;
      const tryAgain = (): void => {
        this.waiting.push(...this.takeResting((other) => other === again));
        this.onChange();
      };
      const restMs = Math.min(FIRST_REPEAT_MS * 2 ** repeats, LONGEST_REPEAT_MS);
      again.cancelTimer = this.timers.after(restMs, tryAgain, IN_BACKGROUND);
      this.resting.push(Object.assign(again, { repeats: repeats + 1 }));
    }
  }

  take(test: (call: Call) => boolean): Call[] {
    const taken = this.waiting.filter(test);
    this.waiting = this.waiting.filter((call) => !taken.includes(call));
    return taken;
  }

  takeResting(test: (call: Call) => boolean): Call[] {
    const taken = this.resting.filter(test);
    this.resting = this.resting.filter((call) => !taken.includes(call));
    for (const call of taken) call.cancelTimer?.();
    return taken;
  }

  withdraw(test: (call: Call) => boolean, why: string): void {
    const before = this.waiting;
    for (const call of this.take(test)) this.cancel(call, why, before.slice(before.indexOf(call) + 1));
  }

  /** Fails a call that will not be carried out. `later` are those that came after it. */
  cancel(call: Call, why: string, later = this.waiting): void {
    const newer = later.flatMap(({ request }) => request.moves);
    const isLeftRunning = (move: Command): boolean =>
      this.driven.some((one) => isSameMotor(one, move)) && !newer.some((one) => isSameMotor(one, move));
    const running = call.request.moves.filter(isLeftRunning);
    const outcome = running.length > 0 ? ", so its motor is being stopped" : "";
    call.fail(new CancelledError(`${call.request.what} was not sent: ${why}${outcome}.`));
    for (const { unit, index } of running) this.stop(motorStop(unit, index), call.timeoutMs, false);
  }

  private limitWait(call: Call): void {
    if (call.request.moves.length === 0) return;
    call.cancelTimer?.();
    call.cancelTimer = this.timers.after(MAX_MOTION_WAIT_MS, () => {
      this.withdraw((other) => other === call, `it had waited ${MAX_MOTION_WAIT_MS} ms`);
      this.onChange();
    });
  }

  /** A mixing controller's MS halts one wheel, and the other must not go on alone. */
  private addStop(call: Call): Call {
    const [stop] = call.request.stops;
    const kept = this.keepStop(call);
    for (const raw of isEmergency(call) ? [] : channelsMovedBy(stop.raw, this.options.isMixed)) {
      if (raw !== stop.raw) this.keepStop(this.ownStop({ ...stop, raw }, call.timeoutMs, call.isAsked));
    }
    this.forgetStopped(call.request);
    this.withdraw(({ request }) => this.isUndoneBy(call.request, request), "a stop overtook it");
    return kept;
  }

  private keepStop(call: Call): Call {
    const isTwin = (other: Call): boolean => isSame(other.request, call.request);
    const kept = this.waiting.find(isTwin) ?? call;
    kept.isAsked ||= call.isAsked;
    if (kept === call) this.waiting.push(call);
    this.takeResting(isTwin);
    return kept;
  }

  private ownStop(command: Command, timeoutMs: number, isAsked: boolean): Call {
    return Object.assign(new Call(writeRequest(command, this.options.alignment), timeoutMs), { isAsked });
  }

  /** Puts a setpoint in the turn of the oldest like it, since at the back it could be replaced for ever. */
  private replace(request: Request): Call | undefined {
    const isTwin = (other: Call): boolean => other.request.key === request.key;
    const passable = this.waiting.slice(this.waiting.findLastIndex((one) => one.request.isBarrier && !isTwin(one)) + 1);
    const [first, second] = passable.filter(isTwin);
    const sharesMotor = ({ request: { moves } }: Call): boolean =>
      moves.some((one) => request.moves.some((move) => isSameMotor(one, move)));
    // The oldest stays if other motion for its motor follows it, or if it is a zero, which arms and ends a safety stop.
    const isZero = (move: Command, i: number): boolean => !move.raw && request.moves[i].raw !== 0;
    const staysFirst = first && (passable.findLast(sharesMotor) !== first || first.request.moves.some(isZero));
    const carrier = staysFirst ? second : first;
    if (staysFirst && second) this.waiting = [...this.waiting.filter((other) => other !== second), second];
    if (carrier) this.limitWait(Object.assign(carrier, { request }));
    return carrier;
  }

  private isUndoneBy({ stops }: Request, { moves }: Pick<Request, "moves">): boolean {
    return stops.some((stop) => moves.some((move) => undoes(move, stop, this.options.isMixed)));
  }

  private forgetStopped(request: Request): void {
    this.driven = this.driven.filter((move) => !this.isUndoneBy(request, { moves: [move] }));
  }
}
