// From a bare board to one that runs Espruino. All that can be refused is refused before anything is erased.
import { realpath } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { ExitCode, UserError } from "../../user-error.js";
import { type Hindrance, HINDRANCES } from "../cable/boot-log.js";
import { releaseUrl } from "../fit/builds.js";
import { BoardConsole } from "../cable/console.js";
import { identify } from "../cable/identify.js";
import { openWire } from "../cable/port.js";
import { BootRom } from "./boot-rom.js";
import { buildsFor, findFirmware, type Firmware, MEGABYTE, withFlashSize } from "./firmware.js";
import { readSource } from "./source.js";
import type { UsbIds } from "./web-serial.js";

/** Long enough to find and press a reset button. */
const START_LIMIT_MS = 30_000;
const REOPEN_PAUSE_MS = 500;

export interface InstallJob {
  /** An archive, a folder, or the URL of either. */
  readonly source: string;
  readonly port: string;
  readonly startLimitMs?: number;
  say(line: string): void;
  /** Asks whether the board may be erased. */
  confirm(question: string): Promise<boolean>;
  onProgress(sentBytes: number, totalBytes: number): void;
}

/** A chip's own USB port needs another way of resetting than an adapter does. */
async function usbIdsOf(port: string): Promise<UsbIds> {
  const { SerialPort } = await import("serialport");
  const path = await realpath(port).catch(() => port);
  // macOS lists /dev/tty.NAME for /dev/cu.NAME too.
  const sameness = (name: string): string => name.replace("/cu.", "/tty.").toLowerCase();
  const listed = (await SerialPort.list().catch(() => [])).find((each) => sameness(each.path) === sameness(path));
  const [usbVendorId, usbProductId] = [listed?.vendorId, listed?.productId].map((id) => Number(`0x${id}`) || undefined);
  return { usbVendorId, usbProductId };
}

function choose(source: string, builds: readonly Firmware[], chip: string): Firmware {
  const suited = buildsFor(chip, builds);
  if (suited.length === 1) return suited[0];
  const url = releaseUrl(chip);
  const held = [...new Set(builds.map((build) => build.chip))].join(" and the ");
  const problem = !url
    ? "The bridge needs an ESP32, ESP32-C3 or ESP32-S3."
    : suited.length === 0
      ? `${source} is for the ${held}. Install ${url}`
      : `${source} has several builds for it. Name the folder of one: ${suited.map(({ name }) => name).join(", ")}.`;
  throw new UserError(`The board is an ${chip}. ${problem}\nNothing was changed.`, ExitCode.Usage);
}

async function write(job: InstallJob, rom: BootRom, firmware: Firmware, flashBytes: number): Promise<void> {
  // The bootloader goes last, so that a board that is cut off starts nothing, rather than half a program.
  const parts = [firmware.program, firmware.partitions, withFlashSize(firmware.bootloader, flashBytes)];
  const total = parts.reduce((sum, { data }) => sum + data.length, 0);
  let done = 0;
  try {
    job.say("Erasing, which can take a minute.");
    await rom.erase();
    for (const part of parts) {
      await rom.write(part, (fraction) => job.onProgress(done + Math.floor(fraction * part.data.length), total));
      done += part.data.length;
    }
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const remedy = "The board is not harmed, but has no program. Run the same command again, or try another cable.";
    throw new UserError(`${error.message}\n${remedy}`, error.exitCode);
  }
}

export async function writeFirmware(job: InstallJob, rom: BootRom, builds: readonly Firmware[]): Promise<void> {
  try {
    const firmware = choose(job.source, builds, await rom.connect());
    const flashBytes = await rom.flashBytes();
    job.say(`Found on ${job.port}: ${firmware.chip} with ${flashBytes / MEGABYTE} MB of flash.`);
    if (rom.resetFailure) job.say(`Warning: ${rom.resetFailure}`);
    if (flashBytes < firmware.neededBytes) {
      const needed = Math.ceil(firmware.neededBytes / MEGABYTE);
      throw new UserError(`Espruino needs ${needed} MB of flash. Nothing was changed.`, ExitCode.Usage);
    }
    if (!(await job.confirm(`Erase everything on this board, and install ${firmware.name}?`))) {
      throw new UserError("Nothing was changed.");
    }
    await write(job, rom, firmware, flashBytes);
  } finally {
    await rom.leave();
  }
}

/** A chip's own USB port may be gone for a moment after the reset. */
async function awaitEspruino({ port, startLimitMs = START_LIMIT_MS }: InstallJob): Promise<string> {
  let hindrance: Hindrance | undefined;
  for (const end = performance.now() + startLimitMs; performance.now() < end; await sleep(REOPEN_PAUSE_MS)) {
    const board = await BoardConsole.open(port).catch(() => undefined);
    try {
      if (await board?.poll("true", Boolean, end - performance.now())) return (await identify(board!)).label;
    } finally {
      hindrance = board?.hindrance ?? hindrance;
      await board?.close();
    }
  }
  throw new UserError(
    `Espruino is installed, but does not answer on ${port}. Press the board's reset button, and go on with flash.\n` +
      (hindrance
        ? HINDRANCES[hindrance]
        : "On an ESP32-C3 or ESP32-S3 its console is on the chip's own USB socket, not on one marked UART."),
    ExitCode.Unreachable,
  );
}

export async function install(job: InstallJob): Promise<void> {
  const builds = findFirmware(job.source, await readSource(job.source));
  const wire = await openWire(job.port);
  const rom = new BootRom(job.port, wire, wire.control && (await usbIdsOf(job.port)));
  await writeFirmware(job, rom, builds);
  const next = rom.resetFailure
    ? "Press the board's reset button now."
    : "Restarting; if you used the BOOT button, press reset now.";
  job.say(`Every checksum matches. ${next}`);
  job.say(`Installed: ${await awaitEspruino(job)}.`);
}
