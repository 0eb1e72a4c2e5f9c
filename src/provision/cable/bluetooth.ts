// Turning Bluetooth off, which frees RAM and closes a console that anyone in range could use.
import { ExitCode, UserError } from "../../user-error.js";
import { installAdvice } from "../fit/builds.js";
import type { BoardConsole } from "./console.js";
import { halt, restart } from "./lifecycle.js";

/** What that gains, by Espruino's reference for `ESP32.enableBLE`. */
export const BLUETOOTH_BLOCKS = 1800;

/** The switch is kept in the chip's own settings. There is no safe way to read it, so it is set every time. */
export async function turnBluetoothOff(board: BoardConsole): Promise<void> {
  await halt(board);
  try {
    await restart(board, "ESP32.enableBLE(false)");
  } catch (error) {
    if (!(error instanceof UserError) || board.hindrance) throw error;
    throw new UserError(
      `${error.message}
If it still does not answer, this build cannot start with Bluetooth off. The chip remembers that switch, and only erasing
it helps. Install Espruino again, and then run flash with --keep-bluetooth.
${installAdvice(board.port, board.chipHeard)}`,
      ExitCode.Unreachable,
    );
  }
}
