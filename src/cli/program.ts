import { Command } from "commander";
import { VERSION } from "../package-files.js";
import { addControllerCommands } from "./controller/commands.js";
import { addDemoCommand } from "./demo.js";
import { addDoctor } from "./doctor.js";
import { addEmulateCommand } from "./emulate.js";
import { addFind } from "./find.js";
import { addFlash } from "./flash.js";
import { addInit } from "./init.js";
import { addInstall } from "./install.js";
import { addMonitor } from "./monitor.js";
import { addServeCommand } from "./serve.js";

/** Every command, with nothing done to the process yet. */
export function buildProgram(): Command {
  const program = new Command("roboteq-bridge")
    .description("A Modbus TCP gateway for Roboteq motor controllers, on an ESP32 or on this computer.")
    .version(VERSION)
    .showHelpAfterError("Add --help to see the options and examples.")
    .exitOverride();

  program.commandsGroup("Run a bridge on this computer:");
  addDemoCommand(program);
  addServeCommand(program);
  addEmulateCommand(program);
  program.commandsGroup("Set up a board:");
  for (const add of [addInit, addInstall, addFlash, addFind, addMonitor, addDoctor]) add(program);
  addControllerCommands(program.commandsGroup("Talk to a controller:"));
  program.commandsGroup("Help:").helpCommand("help [command]", "show a command's options and examples");

  return program;
}
