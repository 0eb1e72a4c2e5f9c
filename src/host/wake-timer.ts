/** A timer this late means that the process was held up. */
const STALL_MS = 20;
const CATCH_UP_MS = 5;

/**
 * The gateway's timer. After a stall Node runs timers before it reads what came meanwhile, and a reply from before
 * a guard's end would then be read after it. So a timer that is late first lets the input catch up, once.
 */
export class WakeTimer {
  private timer?: NodeJS.Timeout;

  constructor(private readonly onWake: () => void) {}

  set(ms: number): void {
    const dueAt = performance.now() + ms;
    this.clear();
    this.timer = setTimeout(() => {
      if (performance.now() - dueAt < STALL_MS) this.onWake();
      else this.timer = setTimeout(this.onWake, CATCH_UP_MS);
    }, ms);
  }

  clear(): void {
    clearTimeout(this.timer);
  }
}
