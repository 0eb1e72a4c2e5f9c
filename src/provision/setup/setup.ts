// Brings a controller and the file into agreement, and reports only what it has read back.
import { setKeys } from "../../config/edit.js";
import { inspectConfig } from "../../config/load.js";
import { COMMAND_SOURCES } from "../../roboteq/console.js";
import { OPERATING_MODES } from "../../roboteq/modes.js";
import { UserError } from "../../user-error.js";
import { type Line, openConsole, restart, writeAndSave } from "./apply.js";
import { compare, type Row } from "./compare.js";
import { fileChanges } from "./file-changes.js";
import { type Survey, survey } from "./survey.js";

export interface SetupJob extends Line {
  readonly file: string;
  /** The file's default unit if left out. */
  readonly unit?: number;
  readonly accept?: readonly string[];
  readonly check?: boolean;
  show(rows: readonly Row[]): void;
  say(line: string): void;
  confirm(question: string): Promise<boolean>;
}

interface Plan {
  readonly rows: readonly Row[];
  readonly keys: Record<string, unknown>;
}

const ESSENTIAL = /^Firmware|DMOD|MNOD|RSBR/;

const differs = ({ verdict }: Row): boolean => verdict !== "ok" && verdict !== "warn";

function planner({ file, unit, accept = [] }: SetupJob): (found: Survey) => Plan {
  const { config, error } = inspectConfig(file);
  if (error) throw error;
  const { bus, table } = config;
  const units = [unit, ...[...table.read, ...table.write].map((entry) => entry.unit)];
  const isShared = units.some((one) => one !== undefined && one !== bus.defaultUnit);
  return (found) => {
    const rows = compare(found, { config, unit: unit ?? bus.defaultUnit, isShared, accepted: accept });
    const { keys, row } = fileChanges(config, rows, found, isShared);
    return { rows: row ? [...rows, row] : rows, keys };
  };
}

function questionFor({ settings }: Survey, writeCount: number, keyCount: number, file: string): string {
  const modes = settings.MMOD?.map((mode) => OPERATING_MODES[mode]) ?? [];
  const mayTravel = modes.includes("relative position") || modes.includes("position tracking");
  const lines = [
    `This ${writeCount > 0 ? 'writes each "set" above, and ' : ""}saves every setting in the controller's memory.`,
    "It then restarts the controller, so its motors must be at rest.",
    mayTravel && "In its operating mode, a motor may travel to its default command after a restart.",
    settings.BRUN?.[0] && "Its script will start, and may move a motor.",
    settings.CPRI?.some((source) => COMMAND_SOURCES[source] && source > 0) &&
      "With no serial command, a pulse or analog input that is connected may move a motor.",
    keyCount > 0 && `Each "file" above is written to ${file}.`,
  ];
  return `${lines.filter(Boolean).join("\n")}\nGo ahead?`;
}

function conclude({ rows }: Plan): void {
  const topics = rows.filter(differs).map(({ topic }) => topic);
  if (topics.length > 0) throw new UserError(`The controller and the file differ in: ${topics.join(", ")}.`);
}

export async function setup(job: SetupJob): Promise<void> {
  const planFor = planner(job);
  let console = await openConsole(job);
  try {
    let found = await survey(console);
    const plan = planFor(found);
    const writes = plan.rows.flatMap((row) => row.writes ?? []);
    const keyCount = Object.keys(plan.keys).length;
    job.show(plan.rows);
    // Such a controller would not speak, or would join the line as another unit.
    const isHopeless = plan.rows.some(({ topic, verdict }) => verdict === "FAIL" && ESSENTIAL.test(topic));
    if (job.check || isHopeless || writes.length + keyCount === 0) conclude(plan);
    if (job.check) return job.say("The settings in the controller's memory agree with the file.");
    // What agrees may never have been saved, and only a restart shows.
    if (!(await job.confirm(questionFor(found, writes.length, keyCount, job.file)))) {
      throw new UserError("Nothing was changed.");
    }
    await writeAndSave(console, writes, found);
    job.say("Saved. Restarting the controller.");
    console = await restart(console, job);
    found = await survey(console);
    if (keyCount > 0) {
      setKeys(job.file, plan.keys);
      job.say(
        `Set ${Object.keys(plan.keys).join(", ")} in ${job.file}. A bridge takes that when it is next started or flashed.`,
      );
    }
    const after = planner(job)(found);
    if (after.rows.some(differs)) job.show(after.rows.filter(differs));
    conclude(after);
    job.say(`The controller has restarted, and agrees with ${job.file}.`);
  } finally {
    await console.close();
  }
}
