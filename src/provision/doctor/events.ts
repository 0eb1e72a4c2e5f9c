import type { Profile } from "../../roboteq/definition.js";
import { describeEvent, type PastEvent } from "../../status/event-text.js";
import { duration } from "../../status/duration.js";
import { namingOf } from "../../status/naming.js";
import type { Finding } from "./finding.js";

/** From the form in which the core keeps them. */
export function unpackEvents(entries: readonly number[] = [], seconds: readonly number[] = []): PastEvent[] {
  return entries.flatMap((entry, i) =>
    entry ? { code: entry >> 24, unit: (entry >> 16) & 0xff, detail: entry & 0xffff, atSeconds: seconds[i] } : [],
  );
}

/** They are in the past, so none is a failure. */
export function* judgeEvents(
  events: readonly PastEvent[],
  uptimeSeconds: number,
  profile: Profile,
): Generator<Finding> {
  for (const event of events) {
    const { level, text } = describeEvent(event, namingOf(profile));
    const ago = duration(Math.max(0, uptimeSeconds - event.atSeconds));
    yield { topic: "Event", verdict: level === "info" ? "ok" : "warn", text: `${ago} ago: ${text}` };
  }
}
