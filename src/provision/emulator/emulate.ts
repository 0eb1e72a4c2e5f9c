import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LOG_PREFIX } from "../../../board/storage-format.js";
import { HALT } from "../cable/firmware-console.js";
import { EMPTY_STORAGE, planUpload } from "../storage/image.js";
import type { Config } from "../../config/config.js";
import { UserError } from "../../user-error.js";
import { findEspruino, startInterpreter } from "./interpreter.js";
import { checkDevice, checkPorts } from "./preflight.js";
import { CHIP_STAND_INS, MAPPED_FLASH_STAND_IN, serialStandIn } from "./stand-ins.js";
import { beforeLoader, type NamedContent, writeStorage } from "./storage.js";

/** The firmware halts well within this, even if no stop is acknowledged. */
const HALT_LIMIT_MS = 5000;

/** All that `flash` would store, behind `standIns`. The real network's name and password stay off the disk. */
export function emulatedStorage(config: Config, standIns: string): NamedContent[] {
  const wifi = { ...config.wifi, ssid: "emulated", password: null };
  return [beforeLoader(standIns), ...planUpload({ ...config, wifi }, EMPTY_STORAGE).writes];
}

/** Runs the board's program until `signal`, which stops leased motors. Throws if the program fails. */
export async function emulate(config: Config, print: (line: string) => void, signal: AbortSignal): Promise<void> {
  const binary = findEspruino();
  const ports = await checkPorts(config.listen);
  const device = await checkDevice(config.serial);
  const files = emulatedStorage(config, CHIP_STAND_INS + MAPPED_FLASH_STAND_IN + serialStandIn(device));

  const folder = mkdtempSync(join(tmpdir(), "roboteq-bridge-"));
  try {
    await writeStorage(binary, folder, files);
    if (signal.aborted) return;
    print(`Emulating a board on ${device}. It listens on every interface: ${ports}. Ctrl-C stops it.`);
    let run: Run;
    do run = await supervise(binary, folder, print, signal);
    while (run.isUpdating && !signal.aborted);
    const { fault } = run;
    if (fault) throw new UserError(`The emulated board failed: ${fault}`);
    if (!signal.aborted) throw new UserError("The interpreter ended unexpectedly.");
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

interface Run {
  /** The first. */
  readonly fault?: string;
  /** It ended for the restart that begins an update's trial, or that undoes it. */
  readonly isUpdating: boolean;
}

/** Passes on the board's log. Where a board would restart after a fault, an emulator had better stop. */
async function supervise(
  binary: string,
  folder: string,
  print: (line: string) => void,
  signal: AbortSignal,
): Promise<Run> {
  let fault: string | undefined;
  let isUpdating = false;
  let hasLogged = false;
  const interpreter = startInterpreter(binary, folder, (line) => {
    // Leaves out the interpreter's banner.
    hasLogged ||= line.startsWith(LOG_PREFIX) || /error/i.test(line);
    if (hasLogged && line) print(line);
    if (line.startsWith(`${LOG_PREFIX}update: `)) isUpdating = !line.endsWith("kept");
    if (fault || isUpdating || !line.startsWith(`${LOG_PREFIX}fault: `)) return;
    fault = line.slice(`${LOG_PREFIX}fault: `.length);
    halt();
  });
  const halt = (): void => {
    interpreter.run(HALT);
    setTimeout(interpreter.end, HALT_LIMIT_MS).unref();
  };
  signal.addEventListener("abort", halt);
  await interpreter.ended;
  signal.removeEventListener("abort", halt);
  return { fault, isUpdating };
}
