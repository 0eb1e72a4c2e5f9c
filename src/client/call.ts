import type { Request } from "./request.js";

/** Runs `action` in `ms`, unless the function that it returns is called first. A background timer keeps no process alive. */
export type After = (ms: number, action: () => void, options?: { isBackground: boolean }) => () => void;

/** A request and the caller who waits for it. Only the first outcome counts. */
export class Call {
  /** The 32 bits read; nothing to go by for a write. */
  readonly result: Promise<number>;
  transactionId = 0;
  /** Whether the program wants it sent, rather than the client. */
  isAsked = true;
  private resolve!: (bits: number) => void;
  private reject!: (reason: unknown) => void;
  private cancelTimer?: () => void;

  constructor(
    readonly request: Request,
    readonly timeoutMs: number,
    private readonly after: After,
    /** How often this stop has been tried before. */
    readonly repeats = 0,
  ) {
    this.result = new Promise((resolve, reject) => ([this.resolve, this.reject] = [resolve, reject]));
  }

  /** A stop of the client's own, for which no caller waits. */
  static unasked(request: Request, timeoutMs: number, after: After, repeats = 0): Call {
    const call = new Call(request, timeoutMs, after, repeats);
    call.isAsked = false;
    call.result.catch(() => {});
    return call;
  }

  /** Takes the place of any earlier deadline. */
  setDeadline(ms: number, action: () => void): void {
    this.cancelTimer?.();
    this.cancelTimer = this.after(ms, action);
  }

  succeed(bits: number): void {
    this.cancelTimer?.();
    this.resolve(bits);
  }

  fail(reason: unknown): void {
    this.cancelTimer?.();
    this.reject(reason);
  }
}

/** Removes the calls that pass `test` from `calls`, and returns them. */
export function take(calls: Set<Call>, test: (call: Call) => boolean = () => true): Call[] {
  return [...calls].filter((call) => test(call) && calls.delete(call));
}
