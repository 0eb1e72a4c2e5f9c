import type { Command } from "commander";
import { DEFAULT_CONFIG_FILE, loadForEmulator } from "../config/load.js";
import { onAskedToEnd } from "./process/ending-signals.js";

export function addEmulateCommand(program: Command): void {
  program
    .command("emulate")
    .summary("run the board's program under Espruino on this computer")
    .description(
      "Run the board's program, unmodified, under the Linux build of Espruino that ESPRUINO_BIN names, on serial.path. " +
        "It listens on every interface, whatever listen.host says.",
    )
    .option("-c, --config <file>", "the configuration", DEFAULT_CONFIG_FILE)
    .addHelpText(
      "after",
      "\nExample:\n  ESPRUINO_BIN=~/Espruino/bin/espruino roboteq-bridge emulate --config bridge.json",
    )
    .action(async ({ config: file }: { config: string }) => {
      const config = loadForEmulator(file);
      const { emulate } = await import("../provision/emulator/emulate.js");
      const stop = new AbortController();
      // Ctrl-Z ends it too: the interpreter would run on, with nobody to read its log or to halt it.
      onAskedToEnd(() => stop.abort(), "SIGTSTP");
      await emulate(config, console.log, stop.signal);
    });
}
