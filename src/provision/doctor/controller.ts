// Checks a controller that answers: its byte order, its faults, and its entries in the table.
import { realign } from "../../protocol/value.js";
import { ExceptionError } from "../../roboteq/errors.js";
import { parseReference } from "../../roboteq/reference.js";
import { toReading } from "../../roboteq/values.js";
import { findAlignment } from "./byte-order.js";
import { entriesOf } from "../network/running.js";
import type { Patient } from "./bus.js";
import type { Finding, Findings } from "./finding.js";

/** The only flag with which a controller still drives. */
const HARMLESS_FAULT = "default configuration loaded";
/** In tenths of a volt, between two readings. A wrong byte order is off by far more. */
const BATTERY_DRIFT = 50;
const MAX_LISTED = 8;

const topic = "Controller";

/** On a slow board one lost frame is an exception, so it asks twice. */
async function readPatiently({ read }: Patient, unit: number, address: number): Promise<number | ExceptionError> {
  const once = (): Promise<number | ExceptionError> =>
    read(unit, address).then(
      ({ bits }) => bits,
      (error: unknown) => (error instanceof ExceptionError ? error : Promise.reject(error)),
    );
  const first = await once();
  return first instanceof ExceptionError ? once() : first;
}

/** Where the bridge does not tell its settings, its table shows whether it reads the battery as the file has it. */
async function* judgeTableBattery(patient: Patient, address: number, raw: number): Findings {
  const { settings, unit } = patient;
  const place = settings.tableReads.indexOf((unit << 16) | address);
  if (patient.areSettingsSeen || place < 0) return;
  const served = await readPatiently(patient, settings.ownUnit, 2 * place);
  if (typeof served === "number" && Math.abs(served - raw) <= BATTERY_DRIFT) return;
  const advice = ["It runs another controller.alignment or another table than the file's."];
  yield {
    topic: "Table",
    verdict: "FAIL",
    text: `the bridge does not have the battery at address ${2 * place}`,
    advice,
  };
}

async function* judgeEntries(patient: Patient): Findings {
  const { settings, unit, profile } = patient;
  const failed: string[] = [];
  for (const entry of entriesOf([...new Set(settings.tableReads)], profile)) {
    if (entry.unit !== unit || entry.isBridges) continue;
    if (typeof (await readPatiently(patient, unit, entry.address)) === "number") continue;
    // Each costs the bus a timeout.
    if (failed.push(entry.label) === MAX_LISTED) break;
  }
  if (failed.length === 0) return;
  const advice = ["A read that includes one fails. Check the index and controller.profile, or take it out."];
  yield { topic: "Table", verdict: "FAIL", text: `no value for ${failed.join(", ")}`, advice };
}

/** `prefix` names the unit. */
export async function* examineController(patient: Patient, prefix = ""): Findings {
  const { settings, unit, profile, areSettingsSeen } = patient;
  const fail = (text: string, ...advice: string[]): Finding => ({
    topic,
    verdict: "FAIL",
    text: prefix + text,
    advice,
  });
  const read = async (address: number): Promise<number> => {
    const bits = await readPatiently(patient, unit, address);
    if (bits instanceof ExceptionError) throw bits;
    return bits;
  };
  try {
    const alignment = await findAlignment(read);
    if (alignment === undefined) return yield fail("its values make sense in no one byte order", "Is it a Roboteq?");
    if (alignment !== settings.alignment) {
      return yield fail(
        `its byte order (^MDAL) is ${alignment}, and ${areSettingsSeen ? "the bridge's " : ""}controller.alignment is ${settings.alignment}`,
        `In the wrong order a small setpoint is full speed, and a stop names no motor. Set controller.alignment to ${alignment}.`,
      );
    }
    const [battery, faults] = ["V:2", "FF"].map((name) => parseReference("query", name, profile));
    const volts = toReading(battery, realign(await read(battery.address), alignment));
    const { flags = [], text } = toReading(faults, realign(await read(faults.address), alignment));
    const verdict = flags.some((flag) => flag !== HARMLESS_FAULT) ? "FAIL" : flags.length > 0 ? "warn" : "ok";
    const advice = flags.includes("emergency stop") ? ["`roboteq-bridge release` ends an emergency stop."] : [];
    yield { topic, verdict, text: `${prefix}battery ${volts.text}, faults: ${text}`, advice };
    yield* judgeTableBattery(patient, battery.address, volts.raw);
    yield* judgeEntries(patient);
  } catch (error) {
    if (!(error instanceof ExceptionError)) throw error;
    yield fail(error.message);
  }
}
