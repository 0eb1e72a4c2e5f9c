// Carries out an upload's steps on a halted board. Data travels as base64, so it can never be taken for code.
import { crc32 } from "node:zlib";
import { UserError } from "../../user-error.js";
import type { BoardConsole } from "./console.js";
import type { StorageFile, Survey, Upload } from "../storage/image.js";
import { SESSION, STILL_HERE } from "./lifecycle.js";

const STORAGE = 'require("Storage")';
/** With its wrapping, a line stays within the 1 kB of the UART driver's buffer. */
const LINE_BYTES = 384;
/**
 * Gathered and checked in RAM, then written at once. The loader must fit: it is the one file that runs unchecked, so
 * a pulled cable must not leave half of it.
 */
export const BLOCK_BYTES = 8 * LINE_BYTES;
const LINE_LIMIT_MS = 4000;
const ATTEMPTS = 3;
/** A file's header, and padding to a word. */
const FILE_OVERHEAD_BYTES = 36;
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

export const bytesFor = (files: readonly StorageFile[]): number =>
  files.reduce((sum, { content }) => sum + content.length + FILE_OVERHEAD_BYTES, 0);

export async function checkRoom(board: BoardConsole, { eraseFirst, writes }: Upload): Promise<void> {
  // A compaction reclaims erased files.
  let room = await board.evaluate<number>(`(s=>s.freeBytes+s.trashBytes)(${STORAGE}.getStats())`);
  for (const name of eraseFirst) room += await board.evaluate<number>(`${STORAGE}.read("${name}").length`);
  const needed = bytesFor(writes);
  if (needed <= room) return;
  throw new UserError(
    `The upload needs ${needed} bytes of the board's Storage, and ${room} are free. Nothing was changed. ` +
      `Remove files that are not the bridge's, or erase the board with \`roboteq-bridge install\`.`,
  );
}

/** Only when room is short, since losing power during a compaction can cost every file. */
async function makeRoom(board: BoardConsole, neededBytes: number): Promise<void> {
  const stats = await board.evaluate<{ freeBytes: number; trashBytes: number }>(`${STORAGE}.getStats()`);
  if (stats.freeBytes >= neededBytes + RESERVE_BYTES || stats.trashBytes === 0) return;
  await board.evaluate(`(${STORAGE}.compact(),${STILL_HERE})`, COMPACT_LIMIT_MS);
}

export function* pieces(content: Buffer, size: number): Generator<[offset: number, piece: Buffer]> {
  for (let offset = 0; offset < content.length; offset += size) yield [offset, content.subarray(offset, offset + size)];
}

async function writeOnce(board: BoardConsole, file: StorageFile, onSent: (bytes: number) => void): Promise<void> {
  const { name, content } = file;
  const data = `${SESSION}.data`;
  const checksum = (expression: string): Promise<number> => board.evaluate(`E.CRC32(${expression})`);
  for (const [blockAt, block] of pieces(content, BLOCK_BYTES)) {
    for (const [lineAt, line] of pieces(block, LINE_BYTES)) {
      const append = `${data}${lineAt === 0 ? "=" : "+="}atob("${line.toString("base64")}")`;
      await board.evaluate(`(${append},${STILL_HERE})`, LINE_LIMIT_MS);
      onSent(blockAt + lineAt + line.length);
    }
    if ((await checksum(data)) !== crc32(block)) throw new UserError(`${name} was damaged on its way to the board.`);
    await board.evaluate(`(${STORAGE}.write("${name}",${data},${blockAt},${content.length}),${STILL_HERE})`);
  }
  if ((await checksum(`${STORAGE}.read("${name}")`)) !== file.crc) {
    throw new UserError(`${name} reads back with the wrong checksum: the board's flash memory may be worn out.`);
  }
}

async function write(board: BoardConsole, file: StorageFile, onSent: (bytes: number) => void): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await writeOnce(board, file, onSent);
    } catch (error) {
      if (attempt === ATTEMPTS || !(error instanceof UserError)) throw error;
    }
  }
}

export async function carryOut(
  board: BoardConsole,
  { eraseFirst, writes, eraseLast }: Upload,
  onProgress: (sentBytes: number, totalBytes: number) => void,
): Promise<void> {
  const erase = async (names: readonly string[]): Promise<void> => {
    for (const name of names) await board.evaluate(`(${STORAGE}.erase("${name}"),${STILL_HERE})`);
  };
  const total = writes.reduce((sum, { content }) => sum + content.length, 0);
  let done = 0;
  await erase(eraseFirst);
  await makeRoom(board, bytesFor(writes));
  for (const file of writes) {
    await write(board, file, (bytes) => onProgress(done + bytes, total));
    done += file.content.length;
  }
  await erase(eraseLast);
}
