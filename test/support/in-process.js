// Runs a command that talks to a controller without starting a process. For serial tests only: it borrows the globals.
import { Command, CommanderError } from "commander";
import { addControllerCommands } from "../../src/cli/controller/commands.ts";
import { ENDING_SIGNALS } from "../../src/cli/process/ending-signals.ts";
import { UserError } from "../../src/user-error.ts";

/** Gives what `runCli` would. */
export async function callCli(args) {
  const result = { code: 0, stdout: "", stderr: "" };
  const [log, error, write] = [console.log, console.error, process.stdout.write];
  const listeners = [...ENDING_SIGNALS, "SIGTSTP"].map((signal) => [signal, process.listeners(signal)]);
  process.stdout.write = (text) => Boolean((result.stdout += text));
  console.log = (text) => (result.stdout += `${text}\n`);
  console.error = (text) => (result.stderr += `${text}\n`);
  const program = new Command().exitOverride().configureOutput({ writeErr: (text) => (result.stderr += text) });
  addControllerCommands(program);
  try {
    await program.parseAsync(args, { from: "user" });
    result.code = process.exitCode ?? 0;
  } catch (thrown) {
    if (thrown instanceof UserError) console.error(thrown.message);
    else if (!(thrown instanceof CommanderError)) throw thrown;
    result.code = thrown instanceof UserError ? thrown.exitCode : 2;
  } finally {
    [console.log, console.error, process.stdout.write, process.exitCode] = [log, error, write, undefined];
    process.stdout.removeAllListeners("error");
    for (const [signal, before] of listeners) {
      for (const listener of process.listeners(signal)) if (!before.includes(listener)) process.off(signal, listener);
    }
  }
  return result;
}
