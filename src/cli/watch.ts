import { once } from "node:events";
import { type Command, Option } from "commander";
import { TimeoutError } from "../roboteq/errors.js";
import type { Reference } from "../roboteq/reference.js";
import { exitCodeOf, explained, withClient } from "./controller/connect.js";
import { interruption, pause, untilAborted } from "./controller/interrupt.js";
import { addControllerOptions, type ControllerOptions, examples } from "./controller/options.js";
import { type Outcome, parseQueries, sampler } from "./controller/sample.js";
import { csv, jsonLine, liveTable } from "./controller/views.js";
import { wholeNumber } from "./whole-number.js";

interface WatchOptions extends ControllerOptions {
  readonly interval: number;
  readonly count?: number;
  readonly json?: true;
  readonly csv?: true;
}

/** Channel 1 only, since some models have no other. */
const DEFAULT_QUERIES = ["S:1", "P:1", "A:1", "V:2", "FF"];
const DAY_MS = 86_400_000;
/** Longer than a bridge takes to give up on a request. */
const STALE_MS = 600;

/** A sample that is overdue: what has not come yet has no value, so that the last one does not pass for current. */
function withoutTheRest(outcomes: readonly Outcome[], queries: readonly Reference[]): Outcome[] {
  return queries.map((query, i) => outcomes[i] ?? { query, error: new TimeoutError("Waiting for an answer.") });
}

/** Says each problem when it begins, not on every line. */
function problemLog(): (outcomes: readonly Outcome[]) => void {
  let known = new Set<string>();
  return (outcomes) => {
    const problems = new Set(outcomes.flatMap(({ error }) => error?.message ?? []));
    for (const problem of problems) if (!known.has(problem)) console.error(problem);
    known = problems;
  };
}

async function watch(names: string[], options: WatchOptions): Promise<void> {
  const queries = parseQueries(names, options);
  const isLive = process.stdout.isTTY && !options.json && !options.csv;
  const title = `${options.target}  unit ${options.unit}`;
  const view = isLive ? liveTable(title, process.stdout) : options.json ? jsonLine : csv();
  const logProblems = problemLog();
  await withClient(options, (client) => {
    const signal = interruption();
    const sample = sampler(client, options, signal);
    return untilAborted(signal, async () => {
      for (let taken = 1; ; taken++) {
        const [time, startedMs] = [new Date(), performance.now()];
        const outcomes: Outcome[] = [];
        const showWait = (): boolean => process.stdout.write(view(new Date(), withoutTheRest(outcomes, queries)));
        const waiting = isLive ? setInterval(showWait, STALE_MS) : undefined;
        await sample(queries, outcomes).finally(() => clearInterval(waiting));
        if (!isLive) logProblems(outcomes);
        for (const { error } of outcomes) if (error) process.exitCode ||= exitCodeOf(error);
        if (!process.stdout.write(view(time, outcomes))) await once(process.stdout, "drain", { signal });
        if (taken === options.count) return;
        await pause(startedMs + options.interval - performance.now(), signal);
      }
    });
  });
}

export function addWatchCommand(program: Command): void {
  const command = program
    .command("watch")
    .description("keep reading: a live table on a terminal, CSV in a pipe")
    .argument("[query...]", "[unit/]NAME[:index]", DEFAULT_QUERIES)
    .option("--interval <ms>", "from one sample to the next", wholeNumber(1, DAY_MS), 250)
    .option("--count <n>", "end after this many samples", wholeNumber(1, 1e9))
    .option("--json", "print a line of JSON for each sample")
    .addOption(new Option("--csv", "print CSV even on a terminal").conflicts("json"));
  addControllerOptions(command)
    .addHelpText(
      "after",
      examples({
        watch: "motor 1, the battery and the faults",
        "watch S:1 S:2 --interval 100 > run.csv": "log both speeds",
        "watch V:2 --json --count 10": "ten lines of JSON",
      }),
    )
    .action(explained(watch));
}
