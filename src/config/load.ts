import { UserError } from "../user-error.js";
import { type Config, defaultConfig, type Target } from "./config.js";
import { findConflicts } from "./conflicts.js";
import { insteadOf, isObject, readDraft, type Report } from "./draft.js";
import { parseJson } from "./json.js";
import { configError } from "./problems.js";
import { readText } from "./read-text.js";
import { whole } from "./rules.js";
import { CONFIG_VERSION, MAX_PASSWORD_BYTES, SCHEMA, TARGET } from "./schema.js";
import { resolveTable } from "./table.js";

export const DEFAULT_CONFIG_FILE = "bridge.json";
/** When set and not empty, it takes the place of `wifi.password`. */
export const PASSWORD_VARIABLE = "ROBOTEQ_BRIDGE_WIFI_PASSWORD";
/** Likewise for `update.key`. */
export const KEY_VARIABLE = "ROBOTEQ_BRIDGE_UPDATE_KEY";
/** The key that a board still has, for an update that gives it a new one. */
export const OLD_KEY_VARIABLE = "ROBOTEQ_BRIDGE_OLD_UPDATE_KEY";

export interface Inspection {
  /** A key that is wrong has its default. */
  readonly config: Config;
  readonly setsChannels: boolean;
  readonly setsMode?: boolean;
  readonly error?: UserError;
}

function accept({ config, error }: Inspection): Config {
  if (error) throw error;
  return config;
}

function check(value: unknown, target: Target, sourceName: string, earlierProblems: readonly string[]): Inspection {
  if (!isObject(value)) throw configError(sourceName, ["a configuration is an object, { … }, of sections."]);
  const problems = [...earlierProblems];
  const wrongKeys = new Set<string>();
  const report: Report = (key, problem) => {
    wrongKeys.add(key);
    problems.push(problem);
  };

  const { version = CONFIG_VERSION, target: address = null, ...sections } = value;
  // Only for editors.
  delete sections.$schema;
  const versionNumber = whole(1, Infinity).read(version);
  if (versionNumber === undefined) report("version", `version must be ${CONFIG_VERSION}.`);
  else if (versionNumber > CONFIG_VERSION) {
    // Its keys may be right for that version, so say nothing about them.
    const problem = `version ${versionNumber} is newer than version ${CONFIG_VERSION}, which this roboteq-bridge reads.`;
    throw configError(sourceName, [`${problem} Update roboteq-bridge.`]);
  }

  const label = TARGET.read(address);
  if (label === undefined) report("target", `target must be ${TARGET.allowed}${insteadOf("target", address)}.`);
  const draft = readDraft(sections, target, report);
  // A wrong key has kept its default, and a conflict with that would mislead.
  for (const { keys, problem } of findConflicts(draft, target)) {
    if (!keys.some((key) => wrongKeys.has(key))) problems.push(problem);
  }
  const table = resolveTable(draft, report);
  const password = SCHEMA.wifi.password.read(process.env[PASSWORD_VARIABLE] || draft.wifi.password);
  if (password === undefined)
    problems.push(
      `the password in ${PASSWORD_VARIABLE} is too long: at most ${MAX_PASSWORD_BYTES} bytes in UTF-8 fit.`,
    );
  const key = SCHEMA.update.key.read(process.env[KEY_VARIABLE] || draft.update.key);
  if (key === undefined) problems.push(`${KEY_VARIABLE} must be 64 hexadecimal digits.`);

  const { controller } = sections;
  return {
    config: {
      ...draft,
      target: label ?? null,
      wifi: { ...draft.wifi, password: password ?? null },
      update: { key: key ?? null },
      table,
    },
    setsChannels: isObject(controller) && controller.channels !== undefined && !wrongKeys.has("controller.channels"),
    setsMode: isObject(controller) && controller.mode !== undefined,
    error: problems.length > 0 ? configError(sourceName, problems) : undefined,
  };
}

/** Checks and completes a parsed configuration. Throws one UserError with every problem, each under `sourceName`. */
export function parseConfig(value: unknown, target: Target, sourceName: string): Config {
  return accept(check(value, target, sourceName, []));
}

function checkFile(file: string): (target: Target) => Inspection {
  const { value, problems } = parseJson(readText(file), file);
  return (target) => check(value, target, file, problems);
}

export function loadConfig(file: string, target: Target): Config {
  return accept(checkFile(file)(target));
}

/** The emulator has a computer's ports and paths, but as many clients as a board. */
export function loadForEmulator(file: string): Config {
  const checkFor = checkFile(file);
  const config = accept(checkFor("host"));
  return { ...config, listen: { ...config.listen, maxClients: checkFor("board").config.listen.maxClients } };
}

/** For a command that cannot know where the bridge runs, or must go on whatever is wrong with the file. */
export function inspectConfig(file: string, likelier: Target = "host"): Inspection {
  try {
    const checkFor = checkFile(file);
    const inspections = [checkFor(likelier), checkFor(likelier === "host" ? "board" : "host")];
    return inspections.find(({ error }) => !error) ?? inspections[0];
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { config: defaultConfig(likelier), setsChannels: false, error };
  }
}
