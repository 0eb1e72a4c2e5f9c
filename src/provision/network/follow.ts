// A bridge's events over the network, from one /status.json to the next.
import { MAX_COUNT } from "../../gateway/events.js";
import type { Profile } from "../../roboteq/definition.js";
import { duration } from "../../status/duration.js";
import { describeEvent, type PastEvent } from "../../status/event-text.js";
import { namingOf } from "../../status/naming.js";
import { ExitCode, UserError } from "../../user-error.js";
import type { Status } from "./fetch-status.js";

/** A board serves one browser at a time, so this leaves most of the time to them. */
const PAUSE_MS = 2000;
/** Fewer may only mean that a browser was being served. */
const MISSES_UNTIL_LOST = 4;
const RETRY_PAUSE_MS = 700;

export interface StatusSource {
  /** For messages. */
  readonly url: string;
  fetch(): Promise<Status | undefined>;
  now(): number;
  pause(ms: number): Promise<void>;
}

export interface Notice {
  readonly text: string;
  readonly secondsAgo: number;
}

/** The time of a held button moves, and its count does not. */
const keyOf = ({ code, unit, detail, atSeconds, count }: PastEvent): string =>
  [code, unit, detail, count && count < MAX_COUNT ? count : atSeconds].join();
const uptimeOf = (status: Status): number => status.counters.uptimeSeconds;

async function fetchPatiently(source: StatusSource): Promise<Status | undefined> {
  for (let misses = 1; ; misses++) {
    const status = await source.fetch();
    if (status || misses === MISSES_UNTIL_LOST) return status;
    await source.pause(RETRY_PAUSE_MS);
  }
}

/** Oldest first. */
function eventsSince(status: Status, earlier: Status | undefined, profile: Profile): Notice[] {
  const known = new Set(earlier?.events?.map(keyOf));
  const fresh = (status.events ?? []).filter((event) => !known.has(keyOf(event)));
  return fresh.reverse().map((event) => ({
    text: describeEvent(event, namingOf(profile)).text,
    secondsAgo: Math.max(0, uptimeOf(status) - event.atSeconds),
  }));
}

function startOf(status: Status, verb: string): Notice {
  const { name, software, lastRestart } = status.bridge;
  const reason = lastRestart ? ` The last recorded fault: ${lastRestart}.` : "";
  return { text: `${name} ${verb}, with roboteq-bridge ${software}.${reason}`, secondsAgo: uptimeOf(status) };
}

async function firstStatus(source: StatusSource): Promise<Status> {
  const status = await fetchPatiently(source);
  if (status?.events) return status;
  if (status) throw new UserError("That bridge runs 0.1.0, which keeps no events. Upgrade it, or use --cable.");
  throw new UserError(
    `No bridge answers at ${source.url}. The events come from its status page: give the file that sets its ` +
      "listen.http with --config. `roboteq-bridge find` lists the bridges, and --cable needs no network.",
    ExitCode.Unreachable,
  );
}

/** Gives what the bridge remembers, and then what happens. It outlasts restarts and losses of the network. */
export async function* follow(source: StatusSource, profile: Profile): AsyncGenerator<Notice> {
  let latest = await firstStatus(source);
  let heardAt = source.now();
  let isLost = false;
  yield* [startOf(latest, "started"), ...eventsSince(latest, undefined, profile)];
  for (;;) {
    await source.pause(PAUSE_MS);
    const askedAt = source.now();
    const status = await fetchPatiently(source);
    if (!status) {
      if (!isLost) yield { text: "The bridge does not answer. Still trying.", secondsAgo: 0 };
      isLost = true;
      continue;
    }
    const gapSeconds = Math.floor((askedAt - heardAt) / 1000);
    // After a long gap, a bridge that has restarted may have run for longer than it had before.
    const hasRestarted = uptimeOf(status) < Math.max(uptimeOf(latest), gapSeconds);
    if (hasRestarted) yield startOf(status, "restarted");
    yield* eventsSince(status, hasRestarted ? undefined : latest, profile);
    if (isLost) yield { text: `The bridge answers again, after ${duration(gapSeconds)}.`, secondsAgo: 0 };
    [latest, heardAt, isLost] = [status, source.now(), false];
  }
}
