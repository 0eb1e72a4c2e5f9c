// Sets keys in a user's configuration file. Every other byte stays as it is.
import { isUtf8 } from "node:buffer";
import { type Node, parseTree } from "jsonc-parser";
import { parseJson } from "./json.js";
import { blankOutsideStrings } from "./outside-strings.js";
import { configError } from "./problems.js";
import { encodingOf, readBytes, textOf } from "./read-text.js";
import { replaceFile } from "./write-file.js";

const INDENT = "  ";

/** A text that turns back into the very same bytes. Comments in a code page are carried one character a byte. */
function open(bytes: Buffer): { text: string; encode(text: string): Buffer } {
  const encoding = encodingOf(bytes);
  const name = encoding !== "utf-8" ? "utf16le" : isUtf8(bytes) ? "utf8" : "latin1";
  const inOrder = (data: Buffer): Buffer => (encoding === "utf-16be" ? Buffer.from(data).swap16() : data);
  return { text: inOrder(bytes).toString(name), encode: (text) => inOrder(Buffer.from(text, name)) };
}

/** In ASCII, which is right in every encoding. */
function jsonOf(value: unknown): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, 1)
    .replace(/\n */g, " ")
    .replace(/[\x7f-\uffff]/g, escape);
}

const splice = (text: string, at: number, length: number, insert: string): string =>
  text.slice(0, at) + insert + text.slice(at + length);

const indentAt = (text: string, offset: number): string => /(?:^|[\r\n])([ \t]*).*$/.exec(text.slice(0, offset))![1];

/** Adds the last member of an object, behind any comment on the one before. `bare` is the text without comments. */
function append(text: string, bare: string, object: Node, member: string): string {
  const close = object.offset + object.length - 1;
  const last = object.children?.at(-1);
  const lastEnd = last ? last.offset + last.length : object.offset + 1;
  const at = text.slice(0, close).trimEnd().length;
  const lineEnd = /\r\n?|\n/.exec(text.slice(at, close))?.[0];
  const indent = last ? indentAt(text, last.offset) : indentAt(text, close) + INDENT;
  const added = splice(text, at, 0, lineEnd ? lineEnd + indent + member : ` ${member}${at === close ? " " : ""}`);
  return last && !bare.slice(lastEnd, close).includes(",") ? splice(added, lastEnd, 0, ",") : added;
}

function setKey(file: string, text: string, key: string, value: unknown): string {
  const bare = blankOutsideStrings(text);
  const names = key.split(".");
  let node = parseTree(bare, [], { allowTrailingComma: true })!;
  for (const [depth, name] of names.entries()) {
    if (node.type !== "object") {
      const what = names.slice(0, depth).join(".") || "the configuration";
      throw configError(file, [`${key} cannot be set, since ${what} is not an object, { … }.`]);
    }
    const member = node.children?.find(({ children = [] }) => children[0].value === name);
    if (!member) {
      const nested = names.slice(depth + 1).reduceRight((inner, outer) => ({ [outer]: inner }), value);
      return append(text, bare, node, `${jsonOf(name)}: ${jsonOf(nested)}`);
    }
    node = member.children![1];
  }
  return splice(text, node.offset, node.length, jsonOf(value));
}

/**
 * Sets dotted keys, such as "controller.mode", all at once. They go into `file` itself, where they outrank those of a
 * file that it extends. Throws a UserError, and then has changed nothing.
 */
export function setKeys(file: string, values: Record<string, unknown>): void {
  const bytes = readBytes(file);
  const { problems } = parseJson(textOf(bytes, file), file);
  if (problems.length > 0) throw configError(file, problems);
  const { text, encode } = open(bytes);
  const changed = Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .reduce((soFar, [key, value]) => setKey(file, soFar, key, value), text);
  if (changed !== text) replaceFile(file, encode(changed));
}
