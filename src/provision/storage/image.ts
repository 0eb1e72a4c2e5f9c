// The one place on the host that knows what a bridge keeps in a board's Storage. board/boot.ts is its reader.
import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import {
  type BoardSettings,
  type FileNames,
  FORMAT,
  type Manifest,
  RESTART_FILE,
  TRIAL_FILE,
} from "../../../board/storage-format.js";
import type { Config } from "../../config/config.js";
import { MAX_PASSWORD_BYTES, MAX_SSID_BYTES } from "../../config/schema.js";
import { toSettings } from "../../config/settings.js";
import type { Settings } from "../../gateway/settings.js";
import { distPath, VERSION } from "../../package-files.js";
import { statusFiles } from "../../status/files.js";
import { ExitCode, UserError } from "../../user-error.js";
import { padsOf } from "../update/key.js";

const LOADER = ".boot0";
const SPARE_LOADER = ".boot1";
const MANIFESTS = ["bridge.0", "bridge.1"];
const CONTENT_ADDRESSED = /^(bundle|settings|statusPage|statusTemplate|updater|updateKey)\.[0-9a-f]{8}$/;

export interface StorageFile {
  readonly name: string;
  readonly content: Buffer;
  /** As `E.CRC32(require("Storage").read(name))` gives it: unsigned. */
  readonly crc: number;
}

/** What a board's Storage holds. `SURVEY` gives it. */
export interface Survey {
  /** The CRC-32 of every file, by name. */
  readonly checksums: Readonly<Record<string, number>>;
  /** The content of each manifest in base64, empty if there is none. */
  readonly manifests: readonly string[];
}

export const EMPTY_STORAGE: Survey = { checksums: {}, manifests: [] };

/** An expression for the board's console, whose value is a `Survey`. */
export const SURVEY =
  `(s=>{var c={};s.list(undefined,{sf:false}).forEach(n=>c[n]=E.CRC32(s.read(n)));` +
  `return{checksums:c,manifests:${JSON.stringify(MANIFESTS)}.map(n=>btoa(s.read(n)||""))}})(require("Storage"))`;

/** Done in this order and cut off anywhere, these steps leave the previous bridge or the new one bootable. */
export interface Upload {
  /** What earlier uploads left behind. */
  readonly eraseFirst: readonly string[];
  /** Only what the board lacks. Verify each before the next: the last is the manifest, which switches over. */
  readonly writes: readonly StorageFile[];
  /** The previous bridge, so that damage can never bring back old settings. Its code may be running: halt it first. */
  readonly eraseLast: readonly string[];
  /** What `roboteqBridge.files` is after a restart. */
  readonly files: FileNames;
}

/** The loader and the bundle. */
export interface Program {
  readonly loader: Buffer;
  readonly bundle: Buffer;
}

export function builtProgram(): Program {
  return { loader: readFileSync(distPath("boot.js")), bundle: readFileSync(distPath("board.js")) };
}

const hex = (crc: number): string => crc.toString(16).padStart(8, "0");

function storageFile(name: string, data: Buffer | string): StorageFile {
  const content = Buffer.from(data);
  return { name, content, crc: crc32(content) };
}

const addressed = (role: string, data: Buffer | string): StorageFile =>
  storageFile(`${role}.${hex(crc32(data))}`, data);

/** Espruino's Wifi.connect takes C strings, and silently cuts them one byte short of what Wi-Fi allows. */
function encodeCredential(key: string, text: string, maxBytes: number): string {
  const bytes = Buffer.from(text);
  if (bytes.length <= maxBytes && !bytes.includes(0)) return bytes.toString("base64");
  throw new UserError(`${key}: Espruino takes at most ${maxBytes} bytes of UTF-8, and no NUL.`, ExitCode.Usage);
}

/** A configuration, and what `flash` adds to it. */
export type BoardConfig = Config & Pick<BoardSettings, "keepsBluetooth"> & Pick<Settings, "queueLength">;

export function toBoardSettings(config: BoardConfig): BoardSettings {
  const { wifi, serial, listen, status, keepsBluetooth, queueLength } = config;
  return {
    format: FORMAT,
    gateway: { ...toSettings(config, "board"), ...(queueLength && { queueLength }) },
    ssid: wifi.ssid === null ? null : encodeCredential("wifi.ssid", wifi.ssid, MAX_SSID_BYTES),
    password: encodeCredential("wifi.password", wifi.password ?? "", MAX_PASSWORD_BYTES),
    hostname: wifi.hostname,
    software: VERSION,
    tx: serial.tx,
    rx: serial.rx,
    de: serial.de,
    ...serial.format,
    ...(serial.fastReceive && { fastReceive: true }),
    tcp: listen.tcp,
    rtuOverTcp: listen.rtuOverTcp,
    http: listen.http,
    led: status.led,
    keepsBluetooth,
  };
}

/** The content of every file that comes from the configuration, by its role. */
function configuredFiles(config: BoardConfig): Partial<Record<keyof FileNames, Buffer | string>> {
  const settings = JSON.stringify(toBoardSettings(config));
  const { key } = config.update;
  const status = config.listen.http === null ? undefined : statusFiles(config);
  return {
    settings,
    ...(status && { statusPage: status.page, statusTemplate: status.template }),
    ...(key && { updater: readFileSync(distPath("updater.js")), updateKey: padsOf(key) }),
  };
}

export function encodeManifest(manifest: Manifest): string {
  const json = JSON.stringify(manifest);
  return hex(crc32(json)) + json;
}

/** Undefined if it is damaged. */
export function parseManifest(content: Buffer): Manifest | undefined {
  const json = content.subarray(8);
  const isWhole = json.length > 0 && content.toString("latin1", 0, 8) === hex(crc32(json));
  return isWhole ? (JSON.parse(json.toString()) as Manifest) : undefined;
}

function readManifests({ manifests }: Survey): { name: string; manifest: Manifest }[] {
  return MANIFESTS.flatMap((name, slot) => {
    const manifest = parseManifest(Buffer.from(manifests[slot] ?? "", "base64"));
    return manifest ? [{ name, manifest }] : [];
  });
}

/** The manifest that the loader would run, and its file's name. */
export function findInstalled(survey: Survey): { name: string; manifest: Manifest } | undefined {
  const holds = (name: string): boolean => survey.checksums[name] === parseInt(name.slice(-8), 16);
  return readManifests(survey)
    .filter(({ manifest }) => Object.values(manifest.files).every(holds))
    .sort((a, b) => a.manifest.sequence - b.manifest.sequence)
    .at(-1);
}

function plan(config: BoardConfig, survey: Survey, bundle: string, programFiles: readonly StorageFile[]): Upload {
  const installed = findInstalled(survey);
  const configured = Object.entries(configuredFiles(config)).map(
    ([role, data]) => [role, addressed(role, data)] as const,
  );
  const files = { bundle, ...Object.fromEntries(configured.map(([role, { name }]) => [role, name])) } as FileNames;
  const sequence = 1 + Math.max(0, ...readManifests(survey).map(({ manifest }) => manifest.sequence));
  const slot = MANIFESTS.find((name) => name !== installed?.name)!;
  const manifest = storageFile(slot, encodeManifest({ format: FORMAT, sequence, files }));

  const wanted: string[] = Object.values(files);
  const previous: string[] = installed ? [installed.name, ...Object.values(installed.manifest.files)] : [];
  const present = Object.keys(survey.checksums);
  if (present.includes(RESTART_FILE)) previous.push(RESTART_FILE);
  const isLeftOver = (name: string): boolean =>
    ([...MANIFESTS, TRIAL_FILE].includes(name) || CONTENT_ADDRESSED.test(name)) &&
    !previous.includes(name) &&
    !wanted.includes(name);
  const isLacking = ({ name, crc }: StorageFile): boolean => survey.checksums[name] !== crc;
  return {
    eraseFirst: present.filter(isLeftOver),
    writes: [...[...programFiles, ...configured.map(([, file]) => file)].filter(isLacking), manifest],
    eraseLast: previous.filter((name) => !wanted.includes(name)),
    files,
  };
}

/** The steps that install the whole bridge. For a fresh Storage, `writes` is the whole image. */
export function planUpload(config: BoardConfig, survey: Survey, program: Program = builtProgram()): Upload {
  const loader = storageFile(LOADER, program.loader);
  const bundle = addressed("bundle", program.bundle);
  // A write is not atomic, so a spare loader boots the board while the usual one is replaced.
  const isReplacing = LOADER in survey.checksums && survey.checksums[LOADER] !== loader.crc;
  const spare = isReplacing ? [{ ...loader, name: SPARE_LOADER }] : [];
  const upload = plan(config, survey, bundle.name, [...spare, loader, bundle]);
  const hasSpare = isReplacing || survey.checksums[SPARE_LOADER] === loader.crc;
  return hasSpare ? { ...upload, eraseLast: [...upload.eraseLast, SPARE_LOADER] } : upload;
}

/** The steps that replace only what comes from the configuration. */
export function planConfigUpload(config: BoardConfig, survey: Survey, program: Program = builtProgram()): Upload {
  const manifest = LOADER in survey.checksums ? findInstalled(survey)?.manifest : undefined;
  const remedy = "Run flash without --config-only.";
  if (!manifest) throw new UserError(`The board has no whole bridge on it whose settings could be changed. ${remedy}`);
  if (manifest.files.bundle !== addressed("bundle", program.bundle).name) {
    throw new UserError(`The board runs another version of the bridge, which could ignore some settings. ${remedy}`);
  }
  return plan(config, survey, manifest.files.bundle, []);
}

/** The steps of an update over the network. It leaves the loader alone, since that is what undoes a bad one. */
export function planUpdate(
  config: BoardConfig,
  survey: Survey,
  { configOnly, program = builtProgram() }: { configOnly?: boolean; program?: Program },
): Upload {
  if (configOnly) return planConfigUpload(config, survey, program);
  const bundle = addressed("bundle", program.bundle);
  return plan(config, survey, bundle.name, [bundle]);
}
