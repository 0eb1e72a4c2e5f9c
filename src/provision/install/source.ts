// The .bin files of a release of Espruino, from an archive, a folder, or the URL of either.
import { readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { join, posix } from "node:path";
import { gunzipSync } from "node:zlib";
import { unzipSync } from "fflate";
import { parseTar } from "nanotar";
import { ExitCode, UserError } from "../../user-error.js";
import { download, isWebPage, MAX_BYTES, parseUrl, tooLarge } from "./download.js";

/** Each file's content, by its path with forward slashes. */
export type Files = Map<string, Buffer>;

const MAX_DEPTH = 4;
const MAX_FOLDERS = 1000;
const ARCHIVE_NAME = /\.(zip|tgz|tar|tar\.gz)$/i;
const PART_NAME = /(^|\/)(bootloader|partition[^/]*|espruino[^/]*)\.bin$/i;
/** A folder on a web server cannot be listed, so each part is asked for by the names that releases give it. */
const PART_NAMES = [
  ["bootloader.bin"],
  ["partitions_espruino.bin", "partition-table.bin"],
  ["espruino_esp32.bin", "espruino-esp32c3.bin", "espruino-esp32s3.bin", "espruino-esp32.bin"],
];

/** Windows' own archivers write backslashes. */
const withSlashes = (path: string): string => path.replaceAll("\\", "/");
const isPart = (path: string): boolean => PART_NAME.test(withSlashes(path));

function unzip(archive: Buffer): [string, Uint8Array][] {
  let room = MAX_BYTES;
  const filter = ({ name, originalSize }: { name: string; originalSize: number }): boolean =>
    isPart(name) && (room -= originalSize) >= 0;
  return Object.entries(unzipSync(archive, { filter }));
}

function untar(tar: Buffer): [string, Uint8Array][] {
  // The parser's views assume that the archive begins its buffer.
  return parseTar(new Uint8Array(tar)).flatMap(({ name, data }) => (data && isPart(name) ? [[name, data]] : []));
}

function unpack(source: string, archive: Buffer): Files {
  const isZip = archive.toString("latin1", 0, 2) === "PK";
  const isGzip = archive.toString("hex", 0, 2) === "1f8b";
  if (isWebPage(archive)) {
    throw new UserError(`${source} is a web page, probably a sign-in page. Download it again.`, ExitCode.Usage);
  }
  if (!isZip && !isGzip && archive.toString("latin1", 257, 262) !== "ustar") {
    const remedy = "Name the .tgz or .zip, or the folder that also holds bootloader.bin.";
    throw new UserError(`${source} is not an archive. ${remedy}`, ExitCode.Usage);
  }
  try {
    const entries = isZip
      ? unzip(archive)
      : untar(isGzip ? gunzipSync(archive, { maxOutputLength: MAX_BYTES }) : archive);
    return new Map(entries.map(([name, data]) => [withSlashes(name), Buffer.from(data)]));
  } catch (error) {
    throw new UserError(`${source} is damaged (${(error as Error).message}). Download it again.`);
  }
}

async function downloadAny(folder: URL, names: readonly string[]): Promise<[string, Buffer]> {
  for (const name of names) {
    const content = await download(new URL(name, folder).href);
    if (content) return [name, content];
  }
  throw new UserError(`${folder.href} is no archive, and has no ${names.join(" or ")}.`, ExitCode.Usage);
}

async function readUrl(source: string): Promise<Files> {
  const url = parseUrl(source);
  if (!url) throw new UserError(`${source} is not a valid URL.`, ExitCode.Usage);
  if (ARCHIVE_NAME.test(url.pathname) || url.pathname.endsWith(".bin") || url.search) {
    const archive = await download(url.href);
    if (!archive) throw new UserError(`Could not download ${source}: the server has no such file.`, ExitCode.Usage);
    return unpack(source, archive);
  }
  url.pathname = url.pathname.replace(/\/*$/, "/");
  const files: Files = new Map();
  for (const names of PART_NAMES) files.set(...(await downloadAny(url, names)));
  return files;
}

/** Unpacking adds a folder or two of any name. The nearest are searched first, and a whole disk is not. */
function readFolder(root: string): Files {
  const files: Files = new Map();
  const folders = [""];
  let room = MAX_BYTES;
  for (const folder of folders) {
    for (const name of namesIn(root, folder)) {
      const path = posix.join(folder, name);
      const stats = statOf(join(root, path));
      const isWorthALook = !name.startsWith(".") && path.split("/").length <= MAX_DEPTH && folders.length < MAX_FOLDERS;
      if (stats?.isDirectory() && isWorthALook) folders.push(path);
      if (!stats?.isFile() || !isPart(path)) continue;
      if ((room -= stats.size) < 0) throw tooLarge(root);
      files.set(withSlashes(path), readFileSync(join(root, path)));
    }
  }
  return files;
}

/** What cannot be read beside a release does not matter. */
function namesIn(root: string, folder: string): string[] {
  try {
    return readdirSync(join(root, folder));
  } catch (error) {
    if (!folder) throw error;
    return [];
  }
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function readPath(path: string): Files {
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) return readFolder(path);
    if (!stats.isFile()) throw new UserError(`${path} is neither a file nor a folder.`, ExitCode.Usage);
    if (stats.size > MAX_BYTES) throw tooLarge(path);
    return unpack(path, readFileSync(path));
  } catch (error) {
    if (error instanceof UserError) throw error;
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(`Cannot read ${path}: ${code === "ENOENT" ? "it does not exist" : code}.`, ExitCode.Usage);
  }
}

export async function readSource(source: string): Promise<Files> {
  return /^https?:\/\//i.test(source) ? readUrl(source) : readPath(source);
}
