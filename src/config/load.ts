import { decimalAddress, FOUR_NUMBERS } from "../roboteq/target.js";
import type { UserError } from "../user-error.js";
import type { Config, Target } from "./config.js";
import { ALLOW_ON_BOARD, findConflicts } from "./conflicts.js";
import { insteadOf, isObject, readDraft, type Report } from "./draft.js";
import { blame, type Layer, type Layers, mergeLayers, NOT_AN_OBJECT, readLayers } from "./layers.js";
import { configError, errorOf, type Problem } from "./problems.js";
import { CONFIG_VERSION, MAX_PASSWORD_BYTES, SCHEMA, TOP_LEVEL } from "./schema.js";
import { resolveTable } from "./table.js";

export const DEFAULT_CONFIG_FILE = "bridge.json";
export const PASSWORD_VARIABLE = SCHEMA.wifi.password.secretIn!;
export const KEY_VARIABLE = SCHEMA.update.key.secretIn!;
/** The key that a board still has, for an update that gives it a new one. */
export const OLD_KEY_VARIABLE = "ROBOTEQ_BRIDGE_OLD_UPDATE_KEY";

export interface Inspection {
  /** A key that is wrong has its default. */
  readonly config: Config;
  readonly setsChannels: boolean;
  readonly setsMode: boolean;
  readonly error?: UserError;
  /** For problems that are found later: each is put under the file that sets its key. */
  errorFor(problems: readonly string[]): UserError;
}

function accept(inspection: Inspection): Inspection {
  if (inspection.error) throw inspection.error;
  return inspection;
}

const isNewer = ({ version }: Layer["value"]): boolean => (TOP_LEVEL.version.read(version) ?? 0) > CONFIG_VERSION;

/** Checks each key on its own. */
function readKeys(value: Layer["value"], target: Target, report: Report) {
  const { version = CONFIG_VERSION, target: address = null, extend, ...sections } = value;
  // Only for editors.
  delete sections.$schema;
  if (TOP_LEVEL.version.read(version) === undefined) report("version", `version must be ${CONFIG_VERSION}.`);
  if (extend !== undefined) report("extend", "extend works only in a file.");
  const label = TOP_LEVEL.target.read(address);
  if (label === undefined)
    report("target", `target must be ${TOP_LEVEL.target.allowed}${insteadOf("target", address)}.`);
  const draft = readDraft(sections, target, report);
  const host = decimalAddress(draft.listen.host);
  if (!host)
    report("listen.host", `listen.host must be ${FOUR_NUMBERS}${insteadOf("listen.host", draft.listen.host)}.`);
  return { ...draft, target: label ?? null, listen: { ...draft.listen, host: host ?? draft.listen.host } };
}

function problemsIn({ file, value, problems }: Layer, target: Target): Problem[] {
  const found = [...problems];
  readKeys(value, target, (_, problem) => found.push(problem));
  return found.map((problem) => [file, problem]);
}

/** Its keys may be right for that version, so nothing is said about them. */
function refuseNewer(layers: readonly Layer[]): UserError | undefined {
  const newer = layers.find(({ value }) => isNewer(value));
  if (!newer) return undefined;
  const problem = `version ${Number(newer.value.version)} is newer than version ${CONFIG_VERSION}, which this roboteq-bridge reads.`;
  return configError(newer.file, [`${problem} Update roboteq-bridge.`]);
}

function check({ layers, error }: Layers, target: Target): Inspection {
  const merged = mergeLayers(layers);
  const wrongKeys = new Set<string>();
  const draft = readKeys(merged, target, (key) => wrongKeys.add(key));
  // A wrong key has kept its default, and a conflict with that would mislead.
  const misfits = findConflicts(draft, target).flatMap(({ keys, problem }) =>
    keys.some((key) => wrongKeys.has(key)) ? [] : problem,
  );
  const table = resolveTable(draft, (_, problem) => misfits.push(problem));
  const password = SCHEMA.wifi.password.read(process.env[PASSWORD_VARIABLE] || draft.wifi.password);
  if (password === undefined)
    misfits.push(`the password in ${PASSWORD_VARIABLE} is too long: at most ${MAX_PASSWORD_BYTES} bytes in UTF-8 fit.`);
  const key = SCHEMA.update.key.read(process.env[KEY_VARIABLE] || draft.update.key);
  if (key === undefined) misfits.push(`${KEY_VARIABLE} must be 64 hexadecimal digits.`);

  const problems = [...layers.flatMap((layer) => problemsIn(layer, target)), ...blame(layers, misfits)];
  const { controller } = merged;
  return {
    config: { ...draft, wifi: { ...draft.wifi, password: password ?? null }, update: { key: key ?? null }, table },
    setsChannels: isObject(controller) && controller.channels !== undefined && !wrongKeys.has("controller.channels"),
    setsMode: isObject(controller) && controller.mode !== undefined,
    error: error ?? refuseNewer(layers) ?? (problems.length > 0 ? errorOf(problems) : undefined),
    errorFor: (later) => errorOf(blame(layers, later)),
  };
}

/** Checks and completes a parsed configuration. Throws one UserError with every problem, each under `sourceName`. */
export function parseConfig(value: unknown, target: Target, sourceName: string): Config {
  if (!isObject(value)) throw configError(sourceName, [NOT_AN_OBJECT]);
  return accept(check({ layers: [{ file: sourceName, value, problems: [] }] }, target)).config;
}

/** Throws one UserError with every problem, each under the file that has it. */
export const loadFile = (file: string, target: Target): Inspection => accept(check(readLayers(file), target));

export const loadConfig = (file: string, target: Target): Config => loadFile(file, target).config;

/** The emulator has a computer's ports and paths, but otherwise a board's limits. */
export function loadForEmulator(file: string): Config {
  const layers = readLayers(file);
  const { config, errorFor } = accept(check(layers, "host"));
  if (config.listen.allow) throw errorFor([ALLOW_ON_BOARD]);
  return { ...config, listen: { ...config.listen, maxClients: check(layers, "board").config.listen.maxClients } };
}

/** For a command that cannot know where the bridge runs, or must go on whatever is wrong with the file. */
export function inspectConfig(file: string, likelier: Target = "host"): Inspection {
  const layers = readLayers(file);
  const inspections = [check(layers, likelier), check(layers, likelier === "host" ? "board" : "host")];
  return inspections.find(({ error }) => !error) ?? inspections[0];
}
