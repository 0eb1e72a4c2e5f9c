// A file is written whole or not at all.
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { UserError } from "../user-error.js";

const CAUSES: Record<string, string> = {
  EACCES: "you may not write to it or to its folder",
  EPERM: "you may not write to it or to its folder",
  EROFS: "its file system is read-only",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk is full",
  EFBIG: "it would be larger than this system allows",
  ENOENT: "its folder does not exist",
  ENOTDIR: "part of its path is no folder",
  ENAMETOOLONG: "its name is too long",
  ELOOP: "its path has links that go in a circle",
  EEXIST: "it already exists",
};

export function writeError(file: string, error: unknown): UserError {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new UserError(`Could not write ${file}: ${CAUSES[code] ?? message}. Nothing was changed.`);
}

/** `finish` runs once the content is on the disk. If anything fails, the new file is removed. */
function create(path: string, content: Buffer | string, finish = (): void => {}): void {
  const descriptor = fs.openSync(path, "wx", 0o600);
  try {
    try {
      fs.writeFileSync(descriptor, content);
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    finish();
  } catch (error) {
    fs.rmSync(path, { force: true });
    throw error;
  }
}

/** Makes a file that only its owner can read. It never overwrites one. */
export function createFile(file: string, content: string): void {
  try {
    create(file, content);
  } catch (error) {
    throw writeError(file, error);
  }
}

/** Keeps the file's mode, its owner where this user may, and the symbolic links to it. */
export function replaceFile(file: string, content: Buffer): void {
  try {
    const path = fs.realpathSync(file);
    const stats = fs.statSync(path);
    if (!stats.isFile()) throw new Error("it is not a regular file");
    // Renaming needs no such right, and would defeat a file's write protection.
    fs.accessSync(path, fs.constants.W_OK);
    const draft = `${path}.${randomBytes(4).toString("hex")}`;
    create(draft, content, () => {
      if (process.getuid?.() === 0) fs.chownSync(draft, stats.uid, stats.gid);
      fs.chmodSync(draft, stats.mode);
      fs.renameSync(draft, path);
    });
  } catch (error) {
    throw writeError(file, error);
  }
}
