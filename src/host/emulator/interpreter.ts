import { spawn } from "node:child_process";
import { once } from "node:events";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { stripVTControlCharacters } from "node:util";
import { ExitCode, UserError } from "../user-error.js";

/**
 * Stands between this process and the interpreter's console, and outlives this process however it ends.
 * When its input closes it types Ctrl-D, on which the interpreter exits even from a loop, and removes the folder.
 */
const RELAY = `trap "" PIPE; cat; printf '\\004'; sleep 1; rm -rf -- "$0"`;

export interface Interpreter {
  /** Types one statement on the console. */
  run(statement: string): void;
  end(): void;
  readonly ended: Promise<void>;
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The absolute path of the program that ESPRUINO_BIN names. */
export function findEspruino(): string {
  const name = process.env.ESPRUINO_BIN;
  const remedy = "Set it to the path of Espruino's Linux build.";
  if (!name) throw new UserError(`ESPRUINO_BIN is not set. ${remedy}`, ExitCode.Usage);
  const folders = name.includes("/") ? [] : (process.env.PATH ?? "").split(delimiter);
  const path = [...folders.map((folder) => join(folder, name)), name].find(isProgram);
  if (!path) throw new UserError(`ESPRUINO_BIN is ${name}, which is not a program. ${remedy}`, ExitCode.Usage);
  return resolve(path);
}

/** Boots the Storage in `folder`, which is removed afterwards. The interpreter ends when this process does. */
export function startInterpreter(binary: string, folder: string, onLine: (line: string) => void): Interpreter {
  // Each has a process group of its own, so that Ctrl-C reaches only this process, which stops the motors first.
  const relay = spawn("/bin/sh", ["-c", RELAY, folder], { detached: true, stdio: ["pipe", "pipe", "ignore"] });
  // With -e it ends by itself once it has no timer and no socket.
  const child = spawn(binary, ["-e", "echo(0)"], {
    cwd: folder,
    detached: true,
    stdio: [relay.stdout, "pipe", "pipe"],
  });
  relay.stdout.destroy();
  relay.unref();
  // A statement may be typed just as the interpreter ends, which `ended` reports.
  relay.stdin.on("error", () => {});
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => onLine(stripVTControlCharacters(line).replace(/^>+/, "")));
  }
  return {
    run: (statement) => relay.stdin.write(`${statement}\n`),
    end: () => child.kill("SIGKILL"),
    ended: once(child, "close")
      .finally(() => relay.stdin.end())
      .then(() => {}),
  };
}
