// Questions and answers on Espruino's console, one line each, among whatever else the board prints.
// Nothing that the board prints is shown from here: an error's echo of a line could hold the Wi-Fi password.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Port } from "../../host/serial-port.js";
import { ExitCode, UserError } from "../../user-error.js";
import { type Hindrance, hindranceIn } from "./boot-log.js";
import { chipOfBanner } from "../fit/builds.js";
import { attachTools } from "./espruino-tools.js";
import { openWire } from "./port.js";

/** Drops what an earlier, interrupted session left half typed. Ctrl-C would too, but it stops a bridge's timers. */
const ERASE_LINE = "\x1b[2H";
/** At the start of a line: no echo, and no entry in the history. */
const NO_ECHO = "\x10";

/** The USB console of a C3 or S3 drops what does not fit its buffer of this size. */
const USB_BUFFER_BYTES = 128;
/** The global in which a longer line is gathered. */
const GATHERED = "global.rbLine";
/** The chip's ROM prints this at every start. */
const RESET_LINE = /rst:0x[0-9a-f]+ \(/;
/** Opening the port, and a restart that was asked for, account for one each. */
const BOOT_LOOP_RESETS = 3;

const ANSWER_LIMIT_MS = 15_000;
const POLL_ANSWER_LIMIT_MS = 2000;
const POLL_PAUSE_MS = 100;

/** The line or its answer did not arrive, or not whole. */
export class NoAnswerError extends UserError {
  constructor(message: string) {
    super(message, ExitCode.Unreachable);
  }
}

interface Answer {
  readonly value?: unknown;
  readonly error?: string;
}

interface Question {
  readonly tag: string;
  settle(answer: Answer | NoAnswerError): void;
}

const newId = (): string => randomBytes(3).toString("hex");
const asTyped = (line: string): string => `${ERASE_LINE}${NO_ECHO}${line}\n`;
const fitsUsbBuffer = (line: string): boolean => asTyped(line).length <= USB_BUFFER_BYTES;

export class BoardConsole {
  /** Until this is set, no more is typed ahead of an answer than a USB console can hold. */
  takesLongLines = false;
  /** As in "ESP32-C3", if its ROM has been heard starting. */
  chipHeard?: string;
  /** What the chip last said keeps it from starting. */
  hindrance?: Hindrance;
  private link?: { readonly wire: Port; readonly type: (text: string) => void };
  private question?: Question;
  private resetsSinceAnswer = 0;

  private constructor(
    readonly port: string,
    private readonly clockFactor: number,
  ) {}

  /** Every time limit is multiplied by `clockFactor`, for a board whose clock is that much slower than this one's. */
  static async open(port: string, clockFactor = 1): Promise<BoardConsole> {
    const board = new BoardConsole(port, clockFactor);
    await board.connect();
    return board;
  }

  get isBootLooping(): boolean {
    return this.resetsSinceAnswer >= BOOT_LOOP_RESETS;
  }

  /** The value of an expression, which may be a promise, by way of JSON. */
  async evaluate<T>(expression: string, limitMs = ANSWER_LIMIT_MS): Promise<T> {
    const id = newId();
    // The tag is typed in two parts, so that an echo of the question is not taken for the answer.
    const say = `function(a){print("#"+"${id}"+JSON.stringify(a))}`;
    const run = `var v=${expression};v instanceof Promise?v.then(function(v){s({value:v})}):s({value:v})`;
    // Uncaught, an exception would restart a running bridge.
    const line = `(function(s){try{${run}}catch(e){s({error:""+(e.message||e)})}})(${say})`;
    return this.ask(id, this.takesLongLines ? line : await this.sendAhead(line, limitMs), limitMs);
  }

  /** Sends a line in pieces, each of which is answered, and gives a short line that runs it if it arrived whole. */
  private async sendAhead(line: string, limitMs: number): Promise<string> {
    for (let from = 0, to; from < line.length; from = to) {
      const id = newId();
      const piece = (end: number): string =>
        `${GATHERED}${from ? "+=" : "="}${JSON.stringify(line.slice(from, end))};print("#"+"${id}{}")`;
      for (to = from + USB_BUFFER_BYTES; !fitsUsbBuffer(piece(to));) to--;
      await this.ask(id, piece(to), limitMs);
    }
    return `(function(s){delete ${GATHERED};if(s&&s.length==${line.length})eval(s)})(${GATHERED})`;
  }

  private async ask<T>(id: string, line: string, limitMs: number): Promise<T> {
    if (!this.link) throw this.lost();
    this.link.type(asTyped(line));
    const answer = await new Promise<Answer | NoAnswerError>((resolve) => {
      const settle: Question["settle"] = (result) => {
        clearTimeout(timer);
        this.question = undefined;
        resolve(result);
      };
      const timer = setTimeout(
        () => settle(new NoAnswerError(`The board on ${this.port} stopped answering.`)),
        limitMs * this.clockFactor,
      );
      this.question = { tag: `#${id}`, settle };
    });
    if (answer instanceof NoAnswerError) throw answer;
    if (answer.error !== undefined) throw new UserError(`The board reported an error: ${withoutCode(answer.error)}`);
    return answer.value as T;
  }

  /**
   * Asks until the value satisfies `isDone`, through silence and through a port that goes away and comes back, as in
   * a restart. At the limit it gives the last value, or undefined if there was none.
   */
  async poll<T>(expression: string, isDone: (value: T) => boolean, limitMs: number): Promise<T | undefined> {
    let value: T | undefined;
    for (
      const end = performance.now() + limitMs * this.clockFactor;
      performance.now() < end;
      await sleep(POLL_PAUSE_MS)
    ) {
      try {
        if (!this.link) await this.connect();
        value = await this.evaluate<T>(expression, POLL_ANSWER_LIMIT_MS);
        if (isDone(value)) break;
      } catch (error) {
        if (!(error instanceof UserError && error.exitCode === ExitCode.Unreachable)) throw error;
      }
    }
    return value;
  }

  async close(): Promise<void> {
    await this.link?.wire.close();
  }

  private async connect(): Promise<void> {
    const wire = await openWire(this.port);
    const type = await attachTools(wire, {
      onLine: (line) => this.hear(line),
      onClose: () => {
        this.link = undefined;
        this.question?.settle(this.lost());
      },
    });
    this.link = { wire, type };
  }

  private hear(line: string): void {
    const { question } = this;
    this.chipHeard ??= chipOfBanner(line);
    if (RESET_LINE.test(line)) this.resetsSinceAnswer++;
    // A start that follows leaves download mode. A brown-out is followed by one too, and still counts.
    if (RESET_LINE.test(line) && this.hindrance === "downloadMode") this.hindrance = undefined;
    this.hindrance = hindranceIn(line) ?? this.hindrance;
    if (!question || !line.includes(question.tag)) return;
    this.resetsSinceAnswer = 0;
    try {
      question.settle(JSON.parse(line.slice(line.indexOf(question.tag) + question.tag.length)));
    } catch {
      question.settle(new NoAnswerError(`An answer from ${this.port} arrived damaged. Try another cable.`));
    }
  }

  private lost(): NoAnswerError {
    return new NoAnswerError(`The connection to ${this.port} was lost.`);
  }
}

/** An error's first line, without the long literals in which data travels. */
function withoutCode(message: string): string {
  return message
    .split("\n")[0]
    .replace(/[\w+/=]{24,}/g, "…")
    .replace(/[^ -~…]/g, "?")
    .slice(0, 200);
}
