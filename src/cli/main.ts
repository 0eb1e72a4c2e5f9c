#!/usr/bin/env node
import { CommanderError } from "commander";
import { ExitCode, UserError } from "../user-error.js";
import { tidyTargetVariable } from "./controller/from-file.js";
import { mindManners } from "./process/manners.js";
import { buildProgram } from "./program.js";

const program = buildProgram();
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
