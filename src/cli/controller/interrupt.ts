import { setTimeout as sleep } from "node:timers/promises";
import { onAskedToEnd } from "../process/ending-signals.js";

/** Aborts when the user or the system asks the process to end, or its output fails. From then on, only the command ends it. */
export function interruption(...moreSignals: NodeJS.Signals[]): AbortSignal {
  const controller = new AbortController();
  onAskedToEnd(() => controller.abort(), ...moreSignals);
  process.stdout.on("error", () => controller.abort());
  return controller.signal;
}

/** Lets an abort end `work` quietly. */
export async function untilAborted(signal: AbortSignal, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

export const pause = (ms: number, signal?: AbortSignal): Promise<void> => sleep(Math.max(0, ms), undefined, { signal });
