import { type Command, Option } from "commander";
import { releaseUrl } from "../provision/fit/builds.js";
import { findPort } from "../provision/cable/port.js";
import { ExitCode, UserError } from "../user-error.js";
import { portOption } from "./board-options.js";

const HELP = `
It erases the whole board, and asks first. It refuses a build for another chip. If it is interrupted, run it again.
It resets the board, so use it only while the motors are at rest.

Examples:
  roboteq-bridge install ${releaseUrl("ESP32")}
  roboteq-bridge install espruino_2v29.zip --port COM3`;

export const yesOption = (): Option => new Option("-y, --yes", "answer every question with yes");

/** One line that changes on a terminal, and a line for each quarter in a log. */
export function progressPrinter(): (sentBytes: number, totalBytes: number) => void {
  let quartersShown = 0;
  return (sent, total) => {
    const line = `Uploading ${total} bytes: ${Math.floor((100 * sent) / total)}%`;
    const quarters = Math.floor((4 * sent) / total);
    // The cursor goes back, so that an error overwrites the line instead of continuing it.
    if (process.stdout.isTTY) process.stdout.write(`${line}\x1b[K${sent === total ? "\n" : "\r"}`);
    else if (quarters > quartersShown) console.log(line);
    quartersShown = quarters;
  };
}

export async function ask(question: string): Promise<boolean> {
  if (!(process.stdin.isTTY && process.stdout.isTTY)) {
    throw new UserError(`${question}\nThere is no terminal to ask on. If so, add --yes.`, ExitCode.Usage);
  }
  const { confirm } = await import("@clack/prompts");
  return (await confirm({ message: question, initialValue: false })) === true;
}

export async function runInstall(source: string, port: string, isAgreed = false): Promise<void> {
  if (!isAgreed && !(process.stdin.isTTY && process.stdout.isTTY)) {
    throw new UserError("This erases the whole board, and there is no terminal to ask on. Add --yes.", ExitCode.Usage);
  }
  // Loaded only here, so that `estop` does not wait for esptool.
  const { install } = await import("../provision/install/install.js");
  const confirm = async (question: string): Promise<boolean> => isAgreed || ask(question);
  await install({ source, port, confirm, say: console.log, onProgress: progressPrinter() });
}

export function addInstall(program: Command): void {
  program
    .command("install")
    .description("put Espruino on a bare board")
    .argument("<archive>", "a release of Espruino: its .tgz or .zip, its folder, or the URL of either")
    .addOption(portOption())
    .addOption(yesOption())
    .addHelpText("after", HELP)
    .action(async (source: string, { port, yes }: { port?: string; yes?: boolean }) => {
      await runInstall(source, port ?? (await findPort()), yes);
      console.log("Next: roboteq-bridge flash");
    });
}
