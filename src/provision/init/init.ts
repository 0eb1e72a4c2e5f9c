// Writes a new configuration file, private and out of git's sight.
import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { accessSync, appendFileSync, constants, existsSync, lstatSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { defaultConfig } from "../../config/config.js";
import { KEY_VARIABLE, parseConfig } from "../../config/load.js";
import { configError, quote } from "../../config/problems.js";
import { SCHEMA } from "../../config/schema.js";
import { createFile, writeError } from "../../config/write-file.js";
import { ExitCode, UserError } from "../../user-error.js";
import { checkPins, CHIPS } from "../fit/chips.js";
import { configText } from "./config-template.js";
import { firstTable, type ModeName, MODES, withRoomForCycle } from "./first-table.js";
import { newKey } from "../update/key.js";

export type ChipName = keyof typeof CHIPS;

/** As typed. What is left out keeps its default; the pins' defaults depend on the chip. */
export interface Answers {
  readonly ssid?: string;
  readonly password?: string;
  readonly hostname?: string;
  readonly chip?: ChipName;
  readonly tx?: string;
  readonly rx?: string;
  readonly de?: string;
  readonly baud?: string;
  readonly unit?: string;
  readonly serial?: string;
  readonly channels?: string;
  readonly mixed?: boolean;
  readonly mode?: ModeName;
  readonly maxSpeed?: string;
}

/** Full power. */
const CG_LIMIT = 1000;
const MODE_UNKNOWN =
  'controller.mode is "position", which is safe in every mode. If a setpoint of 0 means rest on every motor, make it "speed".';

function alreadyExists(file: string): UserError {
  const remedy = "Edit it, or name another file with --config.";
  return new UserError(`${file} already exists, and init never overwrites. ${remedy}`, ExitCode.Usage);
}

/** Also finds a wrong path, before any question is asked. */
export function checkIsNew(file: string): void {
  let isThere: unknown;
  try {
    isThere = lstatSync(file, { throwIfNoEntry: false });
    accessSync(dirname(file), constants.X_OK);
  } catch (error) {
    throw writeError(file, error);
  }
  if (isThere) throw alreadyExists(file);
}

const given = (values: object): object => Object.fromEntries(Object.entries(values).filter(([, v]) => v !== undefined));

/** So that `find` and the router can tell one board from the next. */
const newHostname = (): string => `roboteq-${randomBytes(3).toString("hex")}`;

export const hasOuterSpace = (text: string): boolean => text !== text.trim();

/** The file's text, or a UserError with all that is wrong. */
export function render(answers: Answers): { text: string; warnings: string[] } {
  const chip = CHIPS[answers.chip ?? "esp32"];
  const { hostname = newHostname(), mode = "position", channels, mixed, maxSpeed } = answers;
  const { ssid, password, tx = chip.suggested.tx, rx = chip.suggested.rx, de, baud } = answers;
  const { host, tcp } = defaultConfig("host").listen;
  const isForComputer = answers.serial && !ssid;
  const sections = {
    // Without one, `stop` would miss the file's unit, and `doctor` would take the adapter for a board's cable.
    target: isForComputer ? `${host}:${tcp}` : null,
    wifi: given({ ssid, password, hostname }),
    serial: given({ tx, rx, de, baud, path: answers.serial }),
    // These two suit a new machine. Their defaults are what programs written without them expect.
    bus: given({ defaultUnit: answers.unit, unitZero: "default" }),
    failsafe: { arming: true },
    controller: given({ channels, mixed, mode: MODES[mode].mode, limits: given({ CG: CG_LIMIT, S: maxSpeed }) }),
  };
  const table = firstTable(mode, parseConfig(sections, "board", "init").controller.channels);
  const config = withRoomForCycle(
    parseConfig({ ...sections, table }, "board", "init"),
    isForComputer ? "host" : "board",
  );
  const { problems, warnings } = checkPins(config, chip);
  if (problems.length > 0) throw configError("init", problems);
  if (ssid && hasOuterSpace(ssid)) warnings.push(`the network's name, ${quote(ssid)}, begins or ends with a space.`);
  // A password in the environment has been merged into `config`, and must stay out of the file.
  const wifi = { ...config.wifi, password: SCHEMA.wifi.password.read(password ?? null) ?? null };
  const update = { key: process.env[KEY_VARIABLE] ? null : newKey() };
  return { text: configText({ ...config, wifi, update }), warnings };
}

/** Lists the file in the .gitignore beside it, also where there is no repository yet. Gives that file, if it changed. */
function hideFromGit(file: string): string | undefined {
  const [folder, name] = [dirname(file), basename(file)];
  if (spawnSync("git", ["check-ignore", "--quiet", "--", `./${name}`], { cwd: folder }).status === 0) return undefined;
  const ignoreFile = join(folder, ".gitignore");
  const pattern = `/${name.replace(/[\\*?[ ]/g, "\\$&")}`;
  const before = existsSync(ignoreFile) ? readFileSync(ignoreFile, "utf8") : "";
  if (before.split(/\r?\n/).includes(pattern)) return undefined;
  appendFileSync(ignoreFile, `${before === "" || before.endsWith("\n") ? "" : "\n"}${pattern}\n`);
  return ignoreFile;
}

/** Gives the lines that tell what was done. */
export function init(file: string, answers: Answers): string[] {
  const { text, warnings } = render(answers);
  checkIsNew(file);
  createFile(file, text);
  const lines = [`Wrote ${file}.`, ...warnings.map((warning) => `Warning: ${warning}`)];
  if (!answers.mode) lines.push(MODE_UNKNOWN);
  try {
    const ignoreFile = hideFromGit(file);
    return ignoreFile
      ? [...lines, `Added it to ${ignoreFile}, since it may hold the Wi-Fi password and the update key.`]
      : lines;
  } catch {
    return [...lines, "Warning: it could not be added to .gitignore. Keep it out of version control."];
  }
}
