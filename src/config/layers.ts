// A configuration file and those that it extends. Whatever can be read of them is kept, since a stop goes by it.
import { existsSync, lstatSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { UserError } from "../user-error.js";
import { isObject } from "./draft.js";
import { parseJson, salvageJson } from "./json.js";
import { configError, type Problem, quote } from "./problems.js";
import { readBytes, textOf } from "./read-text.js";
import { TOP_LEVEL } from "./schema.js";

export const NOT_AN_OBJECT = "a configuration is an object, { … }, of sections.";

const MAX_FILES = 16;
/** Sections, their keys, and what `controller.limits` holds. */
const MERGED_DEPTH = 3;

type Sections = Record<string, unknown>;

export interface Layer {
  readonly file: string;
  /** Without `extend`. */
  readonly value: Sections;
  /** Those that leave the rest worth checking. */
  readonly problems: readonly string[];
}

export interface Layers {
  /** The file that was named comes first, and outranks the next. */
  readonly layers: readonly Layer[];
  /** Why a file could not be read whole. */
  readonly error?: UserError;
}

function caught(error: unknown): UserError {
  if (error instanceof UserError) return error;
  throw error;
}

function readOne(file: string): { value: Sections; problems: string[]; error?: UserError } {
  let text = "";
  try {
    const bytes = readBytes(file);
    // What is salvaged if the encoding is at fault.
    text = bytes.toString();
    const { value, problems } = parseJson((text = textOf(bytes, file)), file);
    if (!isObject(value)) throw configError(file, [NOT_AN_OBJECT]);
    return { value, problems };
  } catch (error) {
    const value = salvageJson(text);
    return { value: isObject(value) ? value : {}, problems: [], error: caught(error) };
  }
}

/** A link's folder is not the one that its file's author had in mind. */
function beside(file: string, path: string): string {
  if (isAbsolute(path)) return path;
  const folder = dirname(lstatSync(file).isSymbolicLink() ? realpathSync(file) : file);
  const portable = path.replaceAll("\\", "/");
  // ".." leaves the folder that a link leads to.
  return join(portable.startsWith("..") ? realpathSync(folder) : folder, portable);
}

/** A file that is extended is read from many folders, so its relative paths start at its own. */
function anchored(file: string, value: Sections): Sections {
  const anchor = (path: unknown): unknown =>
    typeof path === "string" && /^\.\.?[/\\]/.test(path) ? join(dirname(realpathSync(file)), path) : path;
  const { target, serial } = value;
  return {
    ...value,
    target: anchor(target),
    serial: isObject(serial) ? { ...serial, path: anchor(serial.path) } : serial,
  };
}

/** The file that the last of `files` extends, if any. */
function nextFile(files: readonly string[], extend: unknown): string | undefined {
  const file = files.at(-1)!;
  const fail = (problem: string): UserError => configError(file, [`extend ${problem}`]);
  const path = TOP_LEVEL.extend.read(extend ?? null);
  if (path === undefined) throw fail(`must be ${TOP_LEVEL.extend.allowed}.`);
  if (path === null) return undefined;
  // A pipe has a link that leads nowhere.
  if (!isAbsolute(path) && !existsSync(realPathOf(file))) throw fail("must be an absolute path here, in a pipe.");
  const next = beside(file, path);
  if (!existsSync(next)) throw fail(`names ${quote(path)}, and there is no such file as ${next}.`);
  if (files.map(realPathOf).includes(realPathOf(next))) {
    throw fail(`goes in a circle: ${[...files, next].join(" extends ")}.`);
  }
  if (files.length === MAX_FILES) throw fail(`makes a chain of more than ${MAX_FILES} files.`);
  return next;
}

function realPathOf(file: string): string {
  try {
    return realpathSync(file);
  } catch {
    return "";
  }
}

export function readLayers(named: string): Layers {
  const layers: Layer[] = [];
  let firstError: UserError | undefined;
  for (let file: string | undefined = named; file !== undefined;) {
    const { value: whole, problems, error } = readOne(file);
    const { extend, ...value } = whole;
    layers.push({ file, value: layers.length > 0 ? anchored(file, value) : value, problems });
    firstError ??= error;
    try {
      file = nextFile(
        layers.map((layer) => layer.file),
        extend,
      );
    } catch (error) {
      return { layers, error: firstError ?? caught(error) };
    }
  }
  return { layers, error: firstError };
}

function overlay(under: unknown, over: unknown, depth: number): unknown {
  if (over === undefined) return under;
  if (depth === 0 || !isObject(under) || !isObject(over)) return over;
  const merged = new Map(Object.entries(under));
  for (const [key, value] of Object.entries(over)) merged.set(key, overlay(merged.get(key), value, depth - 1));
  return Object.fromEntries(merged);
}

/** Objects are merged key by key. A list, like any other value, is replaced whole. */
export const mergeLayers = (layers: readonly Layer[]): Sections =>
  layers.reduceRight<unknown>((under, { value }) => overlay(under, value, MERGED_DEPTH), {}) as Sections;

/** Puts each problem under the file that sets the first key that it names, and says where the other keys are set. */
export function blame(layers: readonly Layer[], problems: readonly string[]): Problem[] {
  return problems.map((problem) => {
    const origins = [...problem.matchAll(/\b([a-z]+)\.(\w+)/g)].flatMap(([key, section, name]) => {
      const layer = layers.find(({ value }) => isObject(value[section]) && value[section][name] !== undefined);
      return layer ? { key, file: layer.file } : [];
    });
    const { file } = origins[0] ?? layers[0];
    const elsewhere = origins.flatMap((origin) =>
      origin.file === file ? [] : ` ${origin.key} is set in ${origin.file}.`,
    );
    return [file, problem + [...new Set(elsewhere)].join("")];
  });
}
