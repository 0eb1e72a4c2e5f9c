#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { ExitCode, UserError } from "../user-error.js";
import { VERSION } from "../package-files.js";
import { addBoardCommands } from "./board-commands.js";
import { addControllerCommands } from "./controller-commands.js";
import { tidyTargetVariable } from "./controller/from-file.js";
import { addDemoCommand } from "./demo.js";
import { addEmulateCommand } from "./emulate.js";
import { mindManners } from "./manners.js";
import { addServeCommand } from "./serve.js";

const program = new Command("roboteq-bridge")
  .description("A Modbus TCP gateway for Roboteq motor controllers, on an ESP32 or on this computer.")
  .version(VERSION)
  .showHelpAfterError("Add --help to see the options and examples.")
  .exitOverride();

program.commandsGroup("Run a bridge on this computer:");
addDemoCommand(program);
addServeCommand(program);
addEmulateCommand(program);
addBoardCommands(program.commandsGroup("Set up a board:"));
addControllerCommands(program.commandsGroup("Talk to a controller:"));
program.commandsGroup("Help:").helpCommand("help [command]", "show a command's options and examples");

mindManners(program);
tidyTargetVariable();

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof UserError) {
    console.error(error.message);
    process.exit(error.exitCode);
  }
  // The system's own message names the call and the path, and a trace would add nothing for the user.
  if (error instanceof Error && "syscall" in error) {
    console.error(error.message);
    process.exit(ExitCode.Failure);
  }
  if (!(error instanceof CommanderError)) throw error;
  if (error.exitCode) process.exit(ExitCode.Usage);
}
