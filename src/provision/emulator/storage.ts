import { execFile } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import type { StorageFile } from "../storage/image.js";
import { pieces } from "../storage/storage.js";
import { UserError } from "../../user-error.js";

const LIMIT_MS = 20000;
/** Storage.write needs each piece in one run of memory. */
const PIECE_BYTES = 1024;
const DONE = "Storage is written";

export type NamedContent = Pick<StorageFile, "name" | "content">;

/** Espruino runs this file once, before the loader. */
export const beforeLoader = (code: string): NamedContent => ({ name: ".bootPowerOn", content: Buffer.from(code) });

function* writeStatements({ name, content }: NamedContent): Generator<string> {
  for (const [at, piece] of pieces(content, PIECE_BYTES)) {
    yield `require("Storage").write(${JSON.stringify(name)},atob("${piece.toString("base64")}"),${at},${content.length});`;
  }
}

/** Has the interpreter write files into the Storage that it keeps in `folder`. It boots them when next run there. */
export async function writeStorage(binary: string, folder: string, files: readonly NamedContent[]): Promise<void> {
  // Given a script's name, the interpreter runs no boot code.
  const script = join(folder, "write-storage.js");
  writeFileSync(script, [...files.flatMap((file) => [...writeStatements(file)]), `print("${DONE}");`].join("\n"));
  const failure = await promisify(execFile)(binary, [script], { cwd: folder, timeout: LIMIT_MS }).then(
    ({ stdout }) => (stdout.includes(DONE) ? undefined : "it did not run a script"),
    (error: Error) => error.message.trim().split("\n").at(-1),
  );
  rmSync(script);
  if (failure) throw new UserError(`${binary} does not work as the Linux build of Espruino: ${failure}.`);
}
