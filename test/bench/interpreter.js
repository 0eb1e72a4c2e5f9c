// Boots the final dist/board.js from Storage under the real interpreter, and runs one of espruino/'s tasks beside it.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseConfig } from "../../src/config/load.ts";
import { emulatedStorage } from "../../src/provision/emulator/emulate.ts";
import { findEspruino } from "../../src/provision/emulator/interpreter.ts";
import { CHIP_STAND_INS, MAPPED_FLASH_STAND_IN } from "../../src/provision/emulator/stand-ins.ts";
import { writeStorage } from "../../src/provision/emulator/storage.ts";
import { run } from "../support/processes.js";

export const [TCP_PORT, RTU_PORT] = [502, 503];

const source = (name) => readFileSync(new URL(`espruino/${name}`, import.meta.url), "utf8");

/** Espruino's strings are bytes, and it would read a \u escape as UTF-8. */
const toSource = (value) =>
  JSON.stringify(value)
    .replaceAll(/\\u00(..)|\\\\/g, (match, byte) => (byte ? `\\x${byte}` : match))
    .replaceAll(/[\x7f-\xff]/g, (character) => `\\x${character.charCodeAt(0).toString(16)}`);

/** `under` is a command to run the interpreter with, and `collect(folder, result)` sees the files that it leaves. */
export async function runTask(task, config, input, { under = [], collect = (_, result) => result } = {}) {
  const binary = findEspruino();
  const folder = mkdtempSync(join(tmpdir(), "roboteq-bridge-"));
  const given = toSource({ task, port: TCP_PORT, rtuPort: RTU_PORT, ...input });
  // Its copy of the bundle would count as RAM.
  const flash = task === "memory" ? "" : MAPPED_FLASH_STAND_IN;
  const rig = [source("rig.js"), `rig.input = ${given};`, source("tasks.js"), source("play.js")];
  const standIns = [CHIP_STAND_INS, flash, ...rig];
  const [command, ...args] = [...under, binary, "-e", "echo(0)"];
  try {
    await writeStorage(
      binary,
      folder,
      emulatedStorage(parseConfig(config, "board", "the benchmark"), standIns.join("\n")),
    );
    const { stdout } = await run(command, args, { cwd: folder, timeout: 1800000 });
    const result = /RESULT (.*)/.exec(stdout);
    if (!result) throw new Error(`The ${task} task failed:\n${stdout}`);
    return collect(folder, JSON.parse(result[1]));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
