// Questions and answers on a controller's console, among its echo and its telemetry.
// Only the four methods below write to it, and none can make a line that begins with "!", which would move something.
import type { Port } from "../../host/serial-port.js";
import type { Timers } from "../../host/timers.js";
import { END_TELEMETRY, PING, PONG, RESET, SAVE } from "../../roboteq/console.js";
import { ExitCode, UserError } from "../../user-error.js";

const TRIES = 3;
const ANSWER_MS = 1000;
/** Flash takes its time. */
const SAVE_MS = 5000;
const PING_MS = 300;
const MAX_LINE_CHARACTERS = 512;

/** The controller has stopped answering, or its port has gone. */
export class SilenceError extends UserError {
  constructor(message: string) {
    super(message, ExitCode.Unreachable);
  }
}

export class ControllerConsole {
  /** A line that answered nothing, if there has been one. */
  strayLine?: string;
  isLost = false;
  private unfinished = "";
  /** Takes each line, or PONG, and says whether it was expected. */
  private onLine?: (line: string) => boolean;
  private giveUp?: () => void;

  constructor(
    private readonly port: Port,
    private readonly timers: Timers,
  ) {
    port.listen({
      onData: (chunk) => this.receive(Buffer.from(chunk).toString("latin1")),
      onLost: () => ((this.isLost = true), this.giveUp?.()),
    });
  }

  async ping(): Promise<boolean> {
    return (await this.await(PING, PING_MS, (line) => (line === PONG ? line : undefined))) !== undefined;
  }

  /** Gives the text after "NAME=", or undefined if the controller has no such thing. */
  async read(kind: "?" | "~", name: string): Promise<string | undefined> {
    const answer = await this.ask(kind + name, ANSWER_MS, (line) => line === "-" || line.startsWith(`${name}=`));
    return answer === "-" ? undefined : answer.slice(name.length + 1);
  }

  /** Gives whether it was accepted. */
  async set(name: string, value: number, index?: number): Promise<boolean> {
    return (await this.ask(`^${[name, index ?? [], value].flat().join(" ")}`, ANSWER_MS, isSign)) === "+";
  }

  async save(): Promise<boolean> {
    return (await this.ask(SAVE, SAVE_MS, isSign)) === "+";
  }

  /** Neither is answered. */
  tell(line: typeof RESET | typeof END_TELEMETRY): void {
    this.write(`${line}\r`);
  }

  close(): Promise<void> {
    return this.port.close();
  }

  private async ask(question: string, limitMs: number, isAnswer: (line: string) => boolean): Promise<string> {
    for (let tries = TRIES; tries > 0 && !this.isLost; tries--) {
      const answer = await this.await(`${question}\r`, limitMs, (line) => {
        // A sign may come before the echo's CR, and telemetry in the middle of the echo.
        const rest = line.replace(question, "");
        return rest && !isAnswer(rest) ? undefined : rest;
      });
      // An answer that was only late must not pass for the next question's. The console keeps their order.
      const isInStep = (tries === TRIES && answer) || (await this.ping());
      if (answer && isInStep) return answer;
    }
    throw new SilenceError(`${this.isLost ? "The port was lost" : "The controller did not answer"} at "${question}".`);
  }

  /** `pick` gives the answer in a line, "" for a line that is expected and no answer, and otherwise undefined. */
  private await(
    text: string,
    limitMs: number,
    pick: (line: string) => string | undefined,
  ): Promise<string | undefined> {
    if (this.isLost) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const finish = (answer?: string): void => {
        cancel();
        this.onLine = this.giveUp = undefined;
        resolve(answer);
      };
      const cancel = this.timers.after(limitMs, finish);
      this.giveUp = finish;
      this.onLine = (line) => {
        const answer = pick(line);
        if (answer) finish(answer);
        return answer !== undefined;
      };
      this.write(text);
    });
  }

  private write(text: string): void {
    this.port.write(Buffer.from(text, "latin1"));
  }

  private receive(text: string): void {
    const lines = (this.unfinished + text.replaceAll(PONG, "")).split(/[\r\n]/);
    this.unfinished = lines.pop()!.slice(-MAX_LINE_CHARACTERS);
    for (const line of lines.map((one) => one.replace(/[^ -~]/g, "").trim())) {
      if (line && !this.onLine?.(line) && !/^[#%+-]/.test(line)) this.strayLine = line;
    }
    if (text.includes(PONG)) this.onLine?.(PONG);
  }
}

const isSign = (line: string): boolean => line === "+" || line === "-";
