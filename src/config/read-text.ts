import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { blankOutsideStrings } from "./outside-strings.js";
import { configError } from "./problems.js";

const MAX_FILE_BYTES = 1024 * 1024;

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file. Create it with `roboteq-bridge init`, or name another with --config.",
  EISDIR: "this is a directory. Name the configuration file in it.",
  EACCES: "you are not allowed to read this file. Check its owner and permissions.",
};

/** Reads one byte past the limit at most, since a pipe or a device has no size to check beforehand. */
function readBounded(file: string): Buffer {
  const bytes = Buffer.alloc(MAX_FILE_BYTES + 1);
  const descriptor = openSync(file, "r");
  try {
    let length = 0;
    for (let count = -1; count !== 0 && length < bytes.length; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
    return bytes.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

/** JSON begins with an ASCII character, so UTF-16 shows even without a byte-order mark. */
export function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}

function decode(bytes: Buffer): string | undefined {
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
    return text.includes("\0") ? undefined : text;
  } catch {
    return undefined;
  }
}

/** Comments and no-break spaces mean nothing, so it does not matter which code page they were saved in. */
function withoutComments(bytes: Buffer): Buffer {
  return Buffer.from(blankOutsideStrings(bytes.toString("latin1")), "latin1");
}

/** A code page is never guessed: a wrong guess would change an SSID or a password unseen. */
function explainEncoding(bytes: Buffer): string {
  if (bytes.includes(0)) return "this is not UTF-8 or UTF-16 text. Save the file as UTF-8.";
  const lines = bytes.toString("latin1").split(/\r\n?|\n/);
  const line = 1 + lines.findIndex((text) => !isUtf8(Buffer.from(text, "latin1")));
  return `line ${line} is not valid UTF-8. Save the file as UTF-8.`;
}

export function readBytes(file: string): Buffer {
  let bytes: Buffer;
  try {
    bytes = readBounded(file);
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw configError(file, [CAUSES[code] ?? `it cannot be read (${message}).`]);
  }
  if (bytes.length > MAX_FILE_BYTES) throw configError(file, ["it is over 1 MB, too large for a configuration."]);
  return bytes;
}

/** The text of a configuration file, in whichever Unicode encoding an editor saved it. */
export function textOf(bytes: Buffer, file: string): string {
  if (!bytes.includes(0) && !isUtf8(bytes)) bytes = withoutComments(bytes);
  const text = decode(bytes);
  if (text === undefined) throw configError(file, [explainEncoding(bytes)]);
  return text;
}
