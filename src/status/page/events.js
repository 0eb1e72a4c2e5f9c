import { describeEvent } from "../event-text.ts";
import { setRows } from "./dom.js";
import { clockTime, labelAt } from "./format.js";

const CLASSES = { info: "", warn: "warn", error: "bad" };

export const restartReason = ({ lastRestart }) => (lastRestart ? ` The last recorded fault: ${lastRestart}.` : "");

/** `startedAt` is the bridge's start, by this device's clock. */
export function showEvents({ events, controller, bridge }, startedAt) {
  const rows = events.map((event) => {
    const { level, text } = describeEvent(event, { labelAt, faultNames: controller.faultNames });
    return [clockTime(startedAt + 1000 * event.atSeconds), text, CLASSES[level]];
  });
  const start = [clockTime(startedAt), `The bridge started.${restartReason(bridge)}`, bridge.lastRestart ? "warn" : ""];
  setRows("events", [...rows, start]);
}
