// Checks the serial line and the controller through a running bridge, from what its counters make of a few reads.
import { setTimeout as sleep } from "node:timers/promises";
import * as counter from "../../gateway/counters.js";
import type { Settings } from "../../gateway/settings.js";
import { COUNTERS_ADDRESS } from "../../gateway/view.js";
import type { Profile } from "../../roboteq/definition.js";
import { ExceptionError } from "../../roboteq/errors.js";
import { parseReference } from "../../roboteq/reference.js";
import { isBusy } from "./byte-order.js";
import { judgeCycle } from "../fit/cycle-time.js";
import { controllersOf } from "../network/running.js";
import { examineController } from "./controller.js";
import { type Finding, type Findings, median } from "./finding.js";

const WANTED_REPLIES = 5;
const WANTED_TIMEOUTS = 2;
const PAUSE_MS = 100;
const SPARE_MS = 3000;

/** All that the doctor can do to a bus is to read. */
export interface Patient {
  readonly settings: Settings;
  /** False if they are only the file's. */
  readonly areSettingsSeen: boolean;
  readonly unit: number;
  readonly otherUnits: readonly number[];
  readonly profile: Profile;
  /** Where the round trip is timed from. */
  readonly vantage: string;
  /** Two registers, high byte first. Throws an ExceptionError for an exception. */
  read(unit: number, address: number): Promise<{ bits: number; ms: number }>;
}

/** The unit that was named alone, or else every one that the bridge is set up for. */
export function unitsToExamine(settings: Settings, named?: number): Pick<Patient, "unit" | "otherUnits"> {
  const [unit, ...otherUnits] = named ? [named] : controllersOf(settings);
  return { unit, otherUnits };
}

/** The longest that a bridge takes over one read: every attempt, a probe, and the guard after each. */
export function readLimitMs({ timeoutMs, guardMs, retries }: Settings): number {
  return (timeoutMs + guardMs) * (retries + 2) + SPARE_MS;
}

export async function readCounter(patient: Patient, index: number): Promise<number> {
  return (await patient.read(patient.settings.ownUnit, COUNTERS_ADDRESS + 2 * index)).bits;
}

/** Gives a function that tells how far a counter has gone since. */
async function mark(patient: Patient, index: number): Promise<() => Promise<number>> {
  const before = await readCounter(patient, index);
  return async () => ((await readCounter(patient, index)) - before) >>> 0;
}

interface Trial {
  readonly replyMs: readonly number[];
  /** An exception other than the bridge's own "no reply". */
  readonly refusal?: ExceptionError;
  readonly timeouts: number;
  readonly late: number;
  readonly damaged: number;
  readonly echoes: number;
  readonly noise: number;
}

async function tryReads(patient: Patient): Promise<Trial> {
  const { address } = parseReference("query", "FF", patient.profile);
  const timeouts = await mark(patient, counter.TIMEOUTS);
  const late = await mark(patient, counter.LATE_REPLIES);
  const damaged = await mark(patient, counter.BAD_CHECKSUMS);
  // An echo counts as noise too. Read in this order, another client's echo in between cannot pass for noise.
  const echoes = await mark(patient, counter.ECHOES);
  const noise = await mark(patient, counter.NOISE_COUNT);

  const replyMs: number[] = [];
  let refusal: ExceptionError | undefined;
  // A unit that the bridge takes for dead is asked only once in `probeMs`.
  const end = performance.now() + WANTED_TIMEOUTS * patient.settings.probeMs + readLimitMs(patient.settings);
  while (replyMs.length < WANTED_REPLIES && !refusal && performance.now() < end) {
    try {
      replyMs.push((await patient.read(patient.unit, address)).ms);
    } catch (error) {
      if (!(error instanceof ExceptionError)) throw error;
      // A read that has waited behind a timeout gets 06, which says nothing of this unit.
      if (error.exception !== "GatewayTargetFailedToRespond" && !isBusy(error)) refusal = error;
      else if ((await timeouts()) > WANTED_TIMEOUTS) break;
      else await sleep(PAUSE_MS);
    }
  }
  const [noiseCount, echoCount] = [await noise(), await echoes()];
  const counts = { timeouts: await timeouts(), late: await late(), damaged: await damaged(), echoes: echoCount };
  return { replyMs, refusal, ...counts, noise: Math.max(0, noiseCount - echoCount) };
}

const WIRING = "Check the termination, the bias and the ground wire, and keep the pair away from the motor leads.";

function explainNoReply({ unit, settings }: Patient, trial: Trial): Pick<Finding, "text" | "advice"> {
  const unheard = [
    "A and B may be swapped: makers disagree on the names.",
    "The controller must be in RS485 ASCII mode: ^DMOD 4, and ^RS485 1 on models with shared pins.",
    `Its unit id (^MNOD) may not be ${unit}: \`roboteq-bridge scan\` tries them all.`,
  ];
  const baud = `The baud rates may differ: the bridge uses ${settings.baud} (serial.baud), the controller ^RSBR.`;
  if (trial.late > 0) {
    return { text: `replies come after more than ${settings.timeoutMs} ms`, advice: ["Raise bus.timeoutMs."] };
  }
  if (trial.damaged > 0) return { text: "replies arrive damaged", advice: [WIRING, "Two units may share one id."] };
  if (trial.noise > 0) return { text: "noise, and no reply", advice: [baud, unheard[0], unheard[1], WIRING] };
  if (trial.echoes > 0) {
    const advice = ["The transceiver hears itself, so the pins are right. Look beyond it.", ...unheard, baud];
    return { text: "only an echo of each request", advice };
  }
  const nearEnd = "Check the controller's power, and that serial.tx, serial.rx and serial.de match the wiring.";
  return { text: "silence", advice: [...unheard, baud, nearEnd] };
}

function judgeLine(patient: Patient, trial: Trial): Finding {
  const topic = "Serial line";
  const { replyMs, refusal, timeouts, damaged, noise, echoes } = trial;
  if (refusal) return { topic, verdict: "FAIL", text: refusal.message };
  if (replyMs.length === 0) return { topic, verdict: "FAIL", ...explainNoReply(patient, trial) };
  const text = `unit ${patient.unit} answers${echoes > 0 ? ", after an echo that does no harm" : ""}`;
  if (timeouts + damaged + noise === 0) return { topic, verdict: "ok", text };
  const trouble = `timeouts: ${timeouts}, bad checksums: ${damaged}, noise: ${noise}`;
  const advice = [WIRING, "The counts include other clients' requests, and text that the controller prints."];
  return { topic, verdict: "warn", text: `${text}, but the line is not clean (${trouble})`, advice };
}

async function* examineOtherUnit(patient: Patient): Findings {
  const prefix = `unit ${patient.unit}: `;
  const { replyMs, refusal } = await tryReads(patient);
  if (replyMs.length > 0) return yield* examineController(patient, prefix);
  const text = `${prefix}${refusal?.message ?? "it is in the table, and does not answer"}`;
  const advice = [`Check its power, its wiring, and that its ^MNOD is ${patient.unit} and its ^RSBR as the others'.`];
  yield { topic: "Controller", verdict: "FAIL", text, advice };
}

export async function* examineBus(patient: Patient): Findings {
  const trial = await tryReads(patient);
  const line = judgeLine(patient, trial);
  yield line;
  if (line.verdict === "FAIL") yield { topic: "Controller", verdict: "skip", text: "it does not answer" };
  else yield* examineController(patient);
  for (const unit of patient.otherUnits) yield* examineOtherUnit({ ...patient, unit });
  if (line.verdict === "FAIL") return;
  const text = `round trip ${median(trial.replyMs).toFixed(1)} ms for a read, ${patient.vantage}`;
  yield { topic: "Measured", verdict: "ok", text };
  const cycle = judgeCycle(patient.settings, median(trial.replyMs));
  if (cycle)
    yield {
      topic: "Table",
      verdict: cycle.warnings.length ? "warn" : "ok",
      text: `at that rate ${cycle.text}`,
      advice: cycle.warnings,
    };
}
