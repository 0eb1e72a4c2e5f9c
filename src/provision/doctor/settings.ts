// Where a running bridge's settings differ from the file's.
import { isDeepStrictEqual } from "node:util";
import type { Config, Target } from "../../config/config.js";
import type { FlatSettings } from "../../config/flat.js";
import { isSecret } from "../../config/schema.js";
import type { Finding } from "./finding.js";

export interface UsersFile {
  readonly name: string;
  /** False if it names another target. */
  readonly isAboutIt: boolean;
  /** Some defaults depend on where the bridge runs. */
  configOn(platform: Target): Config;
}

/** What a motor's safety and a PLC's tags rest on. */
const VITAL = /^(controller\.|failsafe\.|table\.(read|write)|bus\.(defaultUnit|ownUnit|unitZero))/;

/** An entry means the same with the default unit spelled out. */
function valueOf(settings: FlatSettings, key: string, defaultUnit: unknown): unknown {
  const value = settings[key];
  if (!key.startsWith("table.") || !Array.isArray(value)) return value;
  const prefix = `${defaultUnit}/`;
  return value.map(String).map((label) => (label.startsWith(prefix) ? label.slice(prefix.length) : label));
}

function describe(key: string, there: unknown, here: unknown, file: string): string {
  if (isSecret(key)) return `${key} is not that of ${file}`;
  if (key.startsWith("table.") && Array.isArray(there) && Array.isArray(here)) {
    const differs = (_: unknown, i: number): boolean => there[i] !== here[i];
    const at = (there.length > here.length ? there : here).findIndex(differs);
    return describe(`${key}[${at}]`, there[at], here[at], file);
  }
  const [inBridge, inFile] = [there, here].map((value) => JSON.stringify(value) ?? "missing");
  return `${key} is ${inBridge} in the bridge, and ${inFile} in ${file}`;
}

/** Compares the keys that both have. `gap` says why some are unknown. */
export function* judgeSettings(
  running: FlatSettings,
  wanted: FlatSettings,
  { name, isAboutIt }: UsersFile,
  gap?: string,
): Generator<Finding> {
  const topic = "Settings";
  const unit = wanted["bus.defaultUnit"];
  const differences = Object.keys(wanted).flatMap((key) => {
    const [there, here] = [valueOf(running, key, running["bus.defaultUnit"] ?? unit), valueOf(wanted, key, unit)];
    return key in running && !isDeepStrictEqual(there, here) ? { key, text: describe(key, there, here, name) } : [];
  });
  const remedy = isAboutIt
    ? "If the file is right, run `roboteq-bridge flash`, or start `serve` again."
    : `${name} names another target. Give this bridge's file with --config.`;
  for (const [i, { key, text }] of differences.entries()) {
    const verdict = isAboutIt && VITAL.test(key) ? "FAIL" : "warn";
    yield { topic, verdict, text, advice: i === differences.length - 1 ? [remedy] : [] };
  }
  if (gap) yield { topic, verdict: "skip", text: `not all could be compared with ${name}: ${gap}` };
  else if (differences.length === 0) yield { topic, verdict: "ok", text: `as in ${name}` };
}
