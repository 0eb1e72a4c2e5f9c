// Writes settings so that either all of them are saved or none is, and restarts the controller on them.
import type { Port } from "../../host/serial-port.js";
import type { Timers } from "../../host/timers.js";
import { END_TELEMETRY, RESET } from "../../roboteq/console.js";
import { ExitCode, UserError } from "../../user-error.js";
import type { Write } from "./compare.js";
import { ControllerConsole, SilenceError } from "./console.js";
import { readSetting, type Survey } from "./survey.js";

const POLL_MS = 100;
const GOING_MS = 3000;
const RETURNING_MS = 30_000;
const GREETINGS = 3;

const POWER_CYCLE = "Switch the controller off and on, which undoes what is unsaved, and run setup again.";

export interface Line {
  readonly path: string;
  readonly timers: Timers;
  open(): Promise<Port>;
}

const sleep = ({ timers }: Line, ms: number): Promise<void> => new Promise((done) => timers.after(ms, done));

export async function openConsole(line: Line): Promise<ControllerConsole> {
  const console = new ControllerConsole(await line.open(), line.timers);
  for (let tries = GREETINGS; tries > 0; tries--) if (await console.ping()) return console;
  await console.close();
  throw new SilenceError(
    `No controller's console answers on ${line.path}. Use the controller's own USB port, with its power on: ` +
      "an RS485 adapter, or any port that speaks Modbus, has no console.",
  );
}

async function isTaken(console: ControllerConsole, { name, index, value }: Write): Promise<boolean> {
  const isAccepted = await console.set(name, value, index);
  return (await readSetting(console, name))?.[(index ?? 1) - 1] === value && isAccepted;
}

/** Throws, with nothing saved, unless the controller has taken every one. */
async function writeAll(console: ControllerConsole, writes: readonly Write[], before: Survey): Promise<void> {
  for (const [nth, write] of writes.entries()) {
    if (await isTaken(console, write)) continue;
    let isUndone = true;
    for (const { name, index } of writes.slice(0, nth + 1).reverse()) {
      const value = before.settings[name]![(index ?? 1) - 1];
      const isAsBefore = (await readSetting(console, name))?.[(index ?? 1) - 1] === value;
      if (!isAsBefore && !(await isTaken(console, { name, index, value }))) isUndone = false;
    }
    const rest = isUndone ? "Its other settings are as they were." : POWER_CYCLE;
    const remedy = "Is its configuration locked, or its firmware too old?";
    throw new UserError(
      `The controller refused ^${write.name} ${write.value}, so nothing was saved. ${rest} ${remedy}`,
    );
  }
}

export async function writeAndSave(
  console: ControllerConsole,
  writes: readonly Write[],
  before: Survey,
): Promise<void> {
  const explain =
    (outcome: string) =>
    (error: unknown): never => {
      throw error instanceof SilenceError ? new SilenceError(`${error.message} ${outcome} ${POWER_CYCLE}`) : error;
    };
  console.tell(END_TELEMETRY);
  await writeAll(console, writes, before).catch(explain("Nothing was saved."));
  if (await console.save().catch(explain("It may have saved all of the settings, or none."))) return;
  throw new UserError(`The controller refused to save its settings. ${POWER_CYCLE}`);
}

/** Gives the console that it has afterwards. Only a restart that was seen shows what is in flash. */
export async function restart(console: ControllerConsole, line: Line): Promise<ControllerConsole> {
  const unproven = (what: string): UserError =>
    new UserError(
      `The settings are saved, but ${what}, so they have not been read back. Switch it off and on, and run setup --check.`,
      ExitCode.Unreachable,
    );
  console.tell(RESET);
  // One lost line is no restart.
  const answers = async (): Promise<boolean> => (await console.ping()) || console.ping();
  for (const end = line.timers.now() + GOING_MS; await answers(); await sleep(line, POLL_MS)) {
    if (line.timers.now() > end) throw unproven("the controller was not seen to restart");
  }
  // While the old device is open, the system would give the new one another name.
  await console.close();
  for (const end = line.timers.now() + RETURNING_MS; line.timers.now() < end; await sleep(line, POLL_MS)) {
    try {
      return await openConsole(line);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
  }
  throw unproven(`${line.path} did not come back in ${RETURNING_MS / 1000} s`);
}
