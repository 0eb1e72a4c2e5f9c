import type { Level } from "../../status/event-text.js";
import type { Outlet } from "./outlet.js";

export const LOG_FORMATS = ["text", "json"] as const;
export type LogFormat = (typeof LOG_FORMATS)[number];

const WINDOW_MS = 60_000;
/** For each event and unit, so that a restless client or unit cannot drown out the others. */
const LINES_PER_WINDOW = 20;
const MAX_BACKLOG_BYTES = 512 * 1024;
/** Leaves room for events. */
const MAX_TRACE_BACKLOG_BYTES = MAX_BACKLOG_BYTES / 2;

/** docs/reference/commands.md lists the events and their fields. */
export interface Entry {
  readonly level: Level | "trace";
  readonly event: string;
  readonly message: string;
  readonly unit?: number;
  readonly [field: string]: unknown;
}

type TimedEntry = Entry & { readonly time: string };

export const hideControls = (text: string): string => text.replace(/\p{Cc}/gu, " ");

function asText({ time, level, message, omitted }: TimedEntry): string {
  const more = omitted ? ` (The last of ${Number(omitted) + 1} such lines, held back.)` : "";
  return `${time} ${level.padEnd(5)} ${hideControls(message)}${more}`;
}

/** The bridge's log. It never waits for its reader, and what it keeps meanwhile is bounded. */
export class Log {
  private readonly counts = new Map<string, number>();
  /** The latest entry of each kind that is over its limit, oldest first. */
  private readonly heldBack = new Map<string, TimedEntry>();
  private cancelWindow?: () => void;
  private lostLines = 0;

  constructor(
    private readonly outlet: Outlet,
    private readonly format: LogFormat,
    private readonly later = (action: () => void, ms: number): (() => void) => {
      const timer = setTimeout(action, ms).unref();
      return () => clearTimeout(timer);
    },
  ) {}

  add(entry: Entry): void {
    const kind = `${entry.event} ${entry.unit}`;
    const count = (this.counts.get(kind) ?? 0) + 1;
    this.counts.set(kind, count);
    this.cancelWindow ??= this.later(() => this.release(), WINDOW_MS);
    if (count <= LINES_PER_WINDOW) return this.print(timed(entry), MAX_BACKLOG_BYTES);
    this.heldBack.delete(kind);
    this.heldBack.set(kind, timed({ ...entry, omitted: count - LINES_PER_WINDOW - 1 }));
  }

  /** For frames, whose rate has no limit but the reader's. */
  trace(entry: Entry): void {
    this.print(timed(entry), MAX_TRACE_BACKLOG_BYTES);
  }

  /** Prints what was held back, so that the log ends on the present state, and begins a new window. */
  release(): void {
    this.cancelWindow?.();
    this.cancelWindow = undefined;
    for (const entry of this.heldBack.values()) this.print(entry, MAX_BACKLOG_BYTES);
    this.heldBack.clear();
    this.counts.clear();
  }

  private print(entry: TimedEntry, maxBacklogBytes: number): void {
    if (this.outlet.backlog > maxBacklogBytes) return void this.lostLines++;
    if (this.lostLines > 0) {
      const message = `Lines lost, because the log was not read fast enough: ${this.lostLines}.`;
      this.write(timed({ level: "warn", event: "linesLost", message, count: this.lostLines }));
      this.lostLines = 0;
    }
    this.write(entry);
  }

  private write(entry: TimedEntry): void {
    this.outlet.write(`${this.format === "json" ? JSON.stringify(entry) : asText(entry)}\n`);
  }
}

function timed(entry: Entry): TimedEntry {
  return { time: new Date().toISOString(), ...entry };
}
