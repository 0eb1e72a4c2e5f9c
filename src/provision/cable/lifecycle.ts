// Halting and restarting whatever a board runs.
import { ExitCode, UserError } from "../../user-error.js";
import { HINDRANCES } from "./boot-log.js";
import type { BoardConsole } from "./console.js";
import { ACTIVE_STATES, type FirmwareReport, HALT, REPORT } from "./firmware-console.js";

/** The one global that a session adds to a halted board. A restart removes it. */
export const SESSION = "roboteqSession";
/** An expression that tells the board that the host is still there. */
export const STILL_HERE = `${SESSION}.at=getTime()`;
/** The Linux build exits when told to reboot. */
const REBOOT = "global.ESP32?ESP32.reboot():load()";

/**
 * A bridge's functions run from Storage, and a compaction moves them without telling the interpreter.
 * This leaves nothing that could call one.
 */
const DETACH =
  "global.roboteqBridge&&(process.removeAllListeners(),E.removeAllListeners()," +
  'global.roboteqBridge={report:function(){return{state:"halted"}},halt:function(){}},null)';

export const ABANDONED_SECONDS = 30;
const HALT_LIMIT_MS = 10_000;
const RESTART_LIMIT_MS = 20_000;

/** Stops leased motors and halts the bridge. If the host then vanishes, the board restarts by itself. */
export async function halt(board: BoardConsole): Promise<void> {
  await board.evaluate(HALT);
  const isIdle = (report: FirmwareReport | null): boolean => !report || !ACTIVE_STATES.includes(report.state);
  const report = await board.poll(REPORT, isIdle, HALT_LIMIT_MS);
  if (report === undefined || !isIdle(report)) {
    throw new UserError("The running bridge did not halt. Reset the board and try again.", ExitCode.Unreachable);
  }
  await board.evaluate(DETACH);
  // Not earlier: halting clears every timer.
  const watch = `setInterval(function(){if(getTime()-${SESSION}.at>${ABANDONED_SECONDS})${REBOOT}},1000)`;
  await board.evaluate(`(global.${SESSION}||${watch},global.${SESSION}={},${STILL_HERE})`);
}

/** Has a halted board run a statement that restarts it, once its answer has left. */
export async function beginRestart(board: BoardConsole, statement = REBOOT): Promise<void> {
  await board.evaluate(`setTimeout(function(){${statement}},100)`);
}

export async function restart(board: BoardConsole, statement = REBOOT): Promise<void> {
  await beginRestart(board, statement);
  if (await board.poll(`!global.${SESSION}`, Boolean, RESTART_LIMIT_MS)) return;
  const symptom = board.isBootLooping ? "keeps restarting" : "did not come back from its restart";
  const advice = board.hindrance ? HINDRANCES[board.hindrance] : "Press its reset button, and check its power supply.";
  throw new UserError(`The board on ${board.port} ${symptom}. ${advice}`, ExitCode.Unreachable);
}
