// An upload's steps, through an update session.
import { UserError } from "../../user-error.js";
import type { StorageFile, Survey } from "../storage/image.js";
import { pieces } from "../cable/upload.js";
import type { Session } from "./session.js";

/** With its wrapping, a request is within the 536 bytes that Espruino reads at once. */
const PIECE_BYTES = 432;

export async function survey(session: Session): Promise<Survey> {
  const { names, manifests } = session.board;
  const checksums: Record<string, number> = {};
  for (const name of names) checksums[name] = await session.ask(["crc", name]);
  return { checksums, manifests };
}

export async function erase(session: Session, names: readonly string[]): Promise<void> {
  for (const name of names) await session.ask(["erase", name]);
}

/** Each is read back before the next. */
export async function write(
  session: Session,
  files: readonly StorageFile[],
  onProgress: (sentBytes: number, totalBytes: number) => void = () => {},
): Promise<void> {
  const total = files.reduce((sum, { content }) => sum + content.length, 0);
  let sent = 0;
  for (const { name, content, crc } of files) {
    for (const [offset, piece] of pieces(content, PIECE_BYTES)) {
      await session.ask(["write", name, offset, content.length], piece);
      onProgress((sent += piece.length), total);
    }
    if ((await session.ask(["crc", name])) !== crc) {
      throw new UserError(`${name} reads back with the wrong checksum: the board's flash memory may be worn out.`);
    }
  }
}
