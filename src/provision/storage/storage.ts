// A board's Storage as the cable and the network both reach it, and the steps of an upload on either.
import { UserError } from "../../user-error.js";
import type { StorageFile, Survey } from "./image.js";

/** A file's header, and padding to a word. */
const FILE_OVERHEAD_BYTES = 36;

export interface BoardStorage {
  /** The most that `write` takes. */
  readonly pieceBytes: number;
  /** How often a file is begun before its failure counts. */
  readonly attempts: number;
  survey(): Promise<Survey>;
  /** A compaction reclaims `trashBytes`, which are erased files. */
  room(): Promise<{ readonly freeBytes: number; readonly trashBytes: number }>;
  checksum(name: string): Promise<number>;
  erase(name: string): Promise<unknown>;
  /** `onSent` takes how much of the piece has left. */
  write(file: StorageFile, offset: number, piece: Buffer, onSent: (bytes: number) => void): Promise<unknown>;
}

export const bytesFor = (files: readonly StorageFile[]): number =>
  files.reduce((sum, { content }) => sum + content.length + FILE_OVERHEAD_BYTES, 0);

export function* pieces(content: Buffer, size: number): Generator<[offset: number, piece: Buffer]> {
  for (let offset = 0; offset < content.length; offset += size) yield [offset, content.subarray(offset, offset + size)];
}

export async function eraseFiles(storage: BoardStorage, names: readonly string[]): Promise<void> {
  for (const name of names) await storage.erase(name);
}

async function writeFile(storage: BoardStorage, file: StorageFile, onSent: (bytes: number) => void): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      for (const [offset, piece] of pieces(file.content, storage.pieceBytes))
        await storage.write(file, offset, piece, (bytes) => onSent(offset + bytes));
      if ((await storage.checksum(file.name)) === file.crc) return;
      throw new UserError(`${file.name} reads back with the wrong checksum: the board's flash memory may be worn out.`);
    } catch (error) {
      if (attempt === storage.attempts || !(error instanceof UserError)) throw error;
    }
  }
}

/** Each is read back before the next. */
export async function writeFiles(
  storage: BoardStorage,
  files: readonly StorageFile[],
  onProgress?: (sentBytes: number, totalBytes: number) => void,
): Promise<void> {
  const total = files.reduce((sum, { content }) => sum + content.length, 0);
  let done = 0;
  for (const file of files) {
    await writeFile(storage, file, (bytes) => onProgress?.(done + bytes, total));
    done += file.content.length;
  }
}
