// Virtual time. Like Node's event loop, it runs for as long as a timer that is not in the background is due: the end of
// an `advance`, or a request's deadline. No real timer is used, so a test runner's fake ones do not matter.
import { IN_BACKGROUND, type Timers } from "../host/timers.js";
import { checkNumber, MAX_TIMER_MS } from "../roboteq/options.js";

/** A program that always has a request under way would otherwise keep the clock running for ever, once its test is over. */
const MAX_UNATTENDED_MS = 600_000;

const { nextTick } = process;

interface Timer {
  readonly at: number;
  readonly action: () => void;
  readonly isBackground: boolean;
  /** Only the end of an `advance` has it. That comes after all else that is due at the same time. */
  readonly fail?: (error: unknown) => void;
}

/** Lets every chain of promises run to its end. A tick that is asked for from a promise comes after them all. */
async function settle(): Promise<void> {
  await undefined;
  await new Promise((done) => nextTick(done));
}

export class VirtualClock implements Timers {
  private time = 0;
  private attendedAt = 0;
  private isRunning = false;
  private readonly due: Timer[] = [];

  readonly now = (): number => this.time;

  readonly after: Timers["after"] = (ms, action, options) =>
    this.schedule({ at: this.time + Math.max(0, ms), action, isBackground: options?.isBackground ?? false });

  /** For what goes on by itself, and only while something else keeps the clock running. */
  readonly background: Timers = { now: this.now, after: (ms, action) => this.after(ms, action, IN_BACKGROUND) };

  /** Rejects with any error that a timer throws meanwhile. */
  advance(ms: number): Promise<void> {
    const at = this.time + checkNumber("The time to advance by", ms, 0, MAX_TIMER_MS);
    this.attendedAt = Math.max(this.attendedAt, at);
    return new Promise((action, fail) => this.schedule({ at, action, fail, isBackground: false }));
  }

  private schedule(timer: Timer): () => void {
    const isLater = (other: Timer): boolean =>
      other.at > timer.at || (other.at === timer.at && !!other.fail && !timer.fail);
    const place = this.due.findIndex(isLater);
    this.due.splice(place < 0 ? this.due.length : place, 0, timer);
    if (!timer.isBackground && !this.isRunning) void this.run();
    return () => this.cancel(timer);
  }

  private cancel(timer: Timer): void {
    const place = this.due.indexOf(timer);
    if (place >= 0) this.due.splice(place, 1);
  }

  private async run(): Promise<void> {
    this.isRunning = true;
    this.attendedAt = Math.max(this.attendedAt, this.time);
    try {
      for (await settle(); this.mayGoOn(); await settle()) this.fire(this.due.shift()!);
    } finally {
      this.isRunning = false;
    }
  }

  private mayGoOn(): boolean {
    if (this.due.every(({ isBackground }) => isBackground)) return false;
    if (this.time - this.attendedAt <= MAX_UNATTENDED_MS) return true;
    process.emitWarning(
      "The rig's clock has stopped: requests alone have run it for ten minutes. Call rig.advance, or end the program.",
    );
    return false;
  }

  private fire({ at, action }: Timer): void {
    this.time = at;
    try {
      action();
    } catch (error) {
      const advances = this.due.filter(({ fail }) => fail);
      if (advances.length === 0) throw error;
      for (const advance of advances) {
        this.cancel(advance);
        advance.fail!(error);
      }
    }
  }
}
