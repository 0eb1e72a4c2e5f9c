// What a command has seen of a motor that is behind a bridge.
import { CAUSE_TEXTS, type STATE_NAMES } from "../../roboteq/motor-states.js";

export interface Sighting {
  readonly channel: number;
  /** The status page tells only whether the motor has a lease. */
  readonly state: (typeof STATE_NAMES)[number] | "no lease";
  /** As CAUSE has it; 0 if it is not known. */
  readonly cause: number;
}

/** Gives a sighting of each channel that it knows of, or undefined if it cannot tell. */
export type Witness = (channels: readonly number[], signal: AbortSignal) => Promise<Sighting[] | undefined>;

const STATE_TEXTS: Record<Sighting["state"], string> = {
  "no controller": "Its controller does not answer.",
  stopping: "Its stop is not acknowledged yet.",
  locked: "It is locked.",
  ready: "It is at rest.",
  driven: "Another connection drives it now.",
  taken: "Another connection has armed it.",
  "no lease": "Its lease has ended.",
};

export function describeLoss({ channel, state, cause }: Sighting): string {
  // A controller that has just fallen silent still has the cause of an earlier stop.
  const because = state !== "no controller" && CAUSE_TEXTS[cause];
  return `Channel ${channel} is no longer held${because ? `, because ${because}` : ""}. ${STATE_TEXTS[state]}`;
}
