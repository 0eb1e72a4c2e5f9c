// Carries out an upload's steps on a halted board. Data travels as base64, so it can never be taken for code.
import { crc32 } from "node:zlib";
import { UserError } from "../../user-error.js";
import { type Survey, SURVEY, type Upload } from "../storage/image.js";
import { type BoardStorage, bytesFor, eraseFiles, pieces, writeFiles } from "../storage/storage.js";
import type { BoardConsole } from "./console.js";
import { SESSION, STILL_HERE } from "./lifecycle.js";

const STORAGE = 'require("Storage")';
/** With its wrapping, a line stays within the 1 kB of the UART driver's buffer. */
const LINE_BYTES = 384;
/**
 * Gathered and checked in RAM, then written at once. The loader must fit: it is the one file that runs unchecked, so
 * a pulled cable must not leave half of it.
 */
const BLOCK_BYTES = 8 * LINE_BYTES;
const LINE_LIMIT_MS = 4000;
/** Left free for what the running bridge writes, since it must never make Espruino compact Storage. */
const RESERVE_BYTES = 128 * 1024;
/** Erasing every page of Storage can take this long. */
const COMPACT_LIMIT_MS = 90_000;

/** What else Espruino runs or applies at boot. It would compete with the bridge for the pins, the RAM and the radio. */
const OTHER_BOOT_FILES = [".bootcde", ".bootrst", ".bootPowerOn", ".boot2", ".boot3", ".varimg", ".wificfg"];
/** Someone else's, unless it is the spare loader; so it goes last, when a spare is no longer needed. */
const SECOND_BOOT_FILE = ".boot1";

/** Adds the removal of another program's boot files, and names them. */
export function displaceOthers(upload: Upload, { checksums }: Survey): { upload: Upload; displaced: string[] } {
  const first = OTHER_BOOT_FILES.filter((name) => name in checksums);
  const last = [SECOND_BOOT_FILE].filter((name) => name in checksums && !upload.eraseLast.includes(name));
  return {
    upload: { ...upload, eraseFirst: [...upload.eraseFirst, ...first], eraseLast: [...upload.eraseLast, ...last] },
    displaced: [...first, ...last],
  };
}

export const storageOn = (board: BoardConsole): BoardStorage => ({
  pieceBytes: BLOCK_BYTES,
  attempts: 3,
  survey: () => board.evaluate(SURVEY),
  room: () => board.evaluate(`${STORAGE}.getStats()`),
  checksum: (name) => board.evaluate(`E.CRC32(${STORAGE}.read("${name}"))`),
  erase: (name) => board.evaluate(`(${STORAGE}.erase("${name}"),${STILL_HERE})`),
  async write({ name, content }, offset, block, onSent) {
    const data = `${SESSION}.data`;
    for (const [lineAt, line] of pieces(block, LINE_BYTES)) {
      const append = `${data}${lineAt === 0 ? "=" : "+="}atob("${line.toString("base64")}")`;
      await board.evaluate(`(${append},${STILL_HERE})`, LINE_LIMIT_MS);
      onSent(lineAt + line.length);
    }
    if ((await board.evaluate(`E.CRC32(${data})`)) !== crc32(block))
      throw new UserError(`${name} was damaged on its way to the board.`);
    await board.evaluate(`(${STORAGE}.write("${name}",${data},${offset},${content.length}),${STILL_HERE})`);
  },
});

export async function checkRoom(board: BoardConsole, { eraseFirst, writes }: Upload): Promise<void> {
  const { freeBytes, trashBytes } = await storageOn(board).room();
  let room = freeBytes + trashBytes;
  for (const name of eraseFirst) room += await board.evaluate<number>(`${STORAGE}.read("${name}").length`);
  const needed = bytesFor(writes);
  if (needed <= room) return;
  throw new UserError(
    `The upload needs ${needed} bytes of the board's Storage, and ${room} are free. Nothing was changed. ` +
      `Remove files that are not the bridge's, or erase the board with \`roboteq-bridge install\`.`,
  );
}

export async function carryOut(
  board: BoardConsole,
  { eraseFirst, writes, eraseLast }: Upload,
  onProgress: (sentBytes: number, totalBytes: number) => void,
): Promise<void> {
  const storage = storageOn(board);
  await eraseFiles(storage, eraseFirst);
  const { freeBytes, trashBytes } = await storage.room();
  // Only when room is short, since losing power during a compaction can cost every file.
  if (freeBytes < bytesFor(writes) + RESERVE_BYTES && trashBytes > 0)
    await board.evaluate(`(${STORAGE}.compact(),${STILL_HERE})`, COMPACT_LIMIT_MS);
  await writeFiles(storage, writes, onProgress);
  await eraseFiles(storage, eraseLast);
}
