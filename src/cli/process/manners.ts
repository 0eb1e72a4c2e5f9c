// How every command ends: when it is told to, when its reader goes, and when its output fails.
import type { Command } from "commander";
import { ExitCode } from "../../user-error.js";
import { ENDING_SIGNALS, wasAskedToEnd } from "./ending-signals.js";
import { watchReader } from "./reader.js";

/** The others end by themselves, and `flash` or `stop` must not be cut short for want of a reader. */
const ENDLESS = ["demo", "serve", "emulate", "simulate", "monitor", "watch", "scan"];
/** For the last lines to be written, once the command is through. */
const LAST_WORDS_MS = 500;
const TERMINATED = 128 + 15;

function guardOutput(): void {
  // Output that fails must not end a process that has a motor to stop.
  process.stderr.on("error", () => {});
  process.stdout.on("error", () => {});
  process.stdout.once("error", ({ code, message }: NodeJS.ErrnoException) => {
    // A reader such as `head` may leave early, and a terminal may hang up.
    if (code === "EPIPE" || process.stdout.isTTY) return;
    console.error(`The output could not be written: ${code === "ENOSPC" ? "the disk is full" : message}.`);
    process.exitCode ||= ExitCode.Failure;
  });
}

/** A command that has motors to stop handles the hang-up. Any other just ends. */
function hangUp(): void {
  if (!process.emit("SIGHUP", "SIGHUP")) process.exit();
}

export function mindManners(program: Command): void {
  guardOutput();
  // A container's first process gets no signal that it does not handle.
  if (process.pid === 1) process.on("SIGTERM", () => process.listenerCount("SIGTERM") > 1 || process.exit(TERMINATED));
  let stopWatching = (): void => {};
  program.hook("preAction", (_, command) => {
    if (ENDLESS.includes(command.name()) || command.opts().hold) stopWatching = watchReader(hangUp);
  });
  program.hook("postAction", () => {
    stopWatching();
    // Output that nobody takes would keep the process for ever, deaf to the signals that its command has handled.
    const exitSoon = (): unknown => setTimeout(() => process.exit(), LAST_WORDS_MS).unref();
    if (wasAskedToEnd()) exitSoon();
    for (const signal of ENDING_SIGNALS) if (process.listenerCount(signal) > 0) process.on(signal, exitSoon);
  });
}
