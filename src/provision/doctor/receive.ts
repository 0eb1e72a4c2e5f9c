// Which way a board takes its replies from the serial line.
import type { FirmwareReport } from "../cable/firmware-console.js";
import type { Finding, Findings } from "./finding.js";

type Receive = NonNullable<FirmwareReport["receive"]> | "off";

const FINDINGS: Record<Receive, Omit<Finding, "topic">> = {
  fast: { verdict: "ok", text: "the fast receive is in use" },
  unproven: {
    verdict: "warn",
    text: "the fast receive has not proved itself, so replies wait for Espruino's poll",
    advice: ["It needs a few seconds after a start, and then three clean replies in a row. Run doctor again."],
  },
  unavailable: { verdict: "skip", text: "the fast receive does not apply to this firmware" },
  off: { verdict: "skip", text: "the fast receive is off (serial.fastReceive)" },
};

/** Whether Espruino's slow poll is what limits this bridge, and will go on to. */
export const waitsForPoll = (report: FirmwareReport | null): boolean =>
  !report?.receive || report.receive === "unavailable";

/**
 * Call after the doctor's reads, which may be the proof: `askAgain` is used only then. Each of the two is a report or
 * the `serial` of /status.json. A computer has nothing to say, and nor has an earlier release.
 */
export async function* judgeReceive(before: unknown, askAgain: () => Promise<unknown>): Findings {
  const stateOf = (facts: unknown): Receive | undefined => (facts as { receive?: Receive } | undefined)?.receive;
  const state = stateOf(before) === "unproven" ? (stateOf(await askAgain()) ?? "unproven") : stateOf(before);
  if (state && Object.hasOwn(FINDINGS, state)) yield { topic: "Serial line", ...FINDINGS[state] };
}
