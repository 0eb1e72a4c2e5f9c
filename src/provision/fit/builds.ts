// What is known about Espruino's builds from their source, for what cannot be probed on a board.
import type { FirmwareReport } from "../cable/firmware-console.js";

/** As `process.env` has them. */
export interface Build {
  readonly BOARD: string;
  readonly VERSION: string;
}

// Builds after a release add a number to it: "2v29.277" is newer than "2v29".
/** The first that can drive an S3's pins above 39. */
const FIRST_WITH_HIGH_PINS = 115;
/** The first with both the 5 ms polling and the fix for long bursts. */
const FIRST_FAST_BUILD = 267;

/** A version that cannot be read is someone's own build, and taken to be recent. */
function isBefore(version: string, buildOf2v29: number): boolean {
  const parts = /^(\d+)v(\d+)(?:\.(\d+))?/.exec(version);
  if (!parts) return false;
  const [major, minor, build] = parts.slice(1).map((n) => Number(n ?? 0));
  return (major - 2 || minor - 29 || build - buildOf2v29) < 0;
}

export const drivesHighPins = ({ VERSION }: Build): boolean => !isBefore(VERSION, FIRST_WITH_HIGH_PINS);

const INSTALLING = 'See "Installing Espruino" in docs/installing.md.';

/** Every release for the classic ESP32. */
export const SLOWEST_VALUE_MS = 100;

const slowPollMs = (board: string): number => (board.endsWith("_IDF4") ? 50 : SLOWEST_VALUE_MS);

/** With fast polling: the poll, the wire, and 90 steps of the interpreter at 0.2 ms. */
const FAST_VALUE_MS = 25;

/** With `serial.fastReceive`, as the emulator has it for a table. */
export const FAST_RECEIVE_VALUE_MS = 40;

/** An estimate of the time that one value of the table takes. */
export const valueMs = ({ BOARD, VERSION }: Build): number =>
  isBefore(VERSION, FIRST_FAST_BUILD) ? slowPollMs(BOARD) : FAST_VALUE_MS;

/** What limits the bridge on this build, and whether another would do better on the same chip. */
export function buildWarning({ BOARD, VERSION }: Build): string | undefined {
  const isC3 = BOARD.startsWith("ESP32C3");
  if (!isBefore(VERSION, FIRST_FAST_BUILD)) {
    if (!isC3) return undefined;
    return (
      `On the ESP32-C3, builds from 2v29.${FIRST_FAST_BUILD} on poll the serial line without a pause, which starves ` +
      `the bridge and delays its stops. Install the 2v29 release. ${INSTALLING}`
    );
  }
  const pollMs = slowPollMs(BOARD);
  return (
    `Espruino ${VERSION} looks at the serial line only every ${pollMs} ms, which limits the bridge to about ` +
    `${1000 / pollMs} requests a second, and it cuts a burst to 64 bytes, which Roboteq frames fit but long ` +
    "passthrough replies do not. " +
    (isC3 ? "Later builds are slower still on the ESP32-C3." : `Some later builds have neither limit. ${INSTALLING}`)
  );
}

const WATCHDOG_FAULTS = {
  absent: "This build of Espruino has no working watchdog",
  unusable: "This build's watchdog would restart a healthy bridge, so it is left off",
};

export function watchdogWarning({ watchdog }: FirmwareReport): string | undefined {
  if (!watchdog || watchdog === "on") return undefined;
  return `${WATCHDOG_FAULTS[watchdog]}: a board that hangs stays hung until it is switched off. ${INSTALLING}`;
}

const RELEASES = "https://www.espruino.com/binaries/espruino_2v29_";
const RELEASE_BUILDS: Readonly<Record<string, string>> = {
  ESP32: "esp32",
  "ESP32-C3": "esp32c3",
  "ESP32-S3": "esp32s3",
};

/** The folder of the release that suits a chip, as in "ESP32-C3". */
export const releaseUrl = (chip: string): string | undefined =>
  RELEASE_BUILDS[chip] && `${RELEASES}${RELEASE_BUILDS[chip]}/`;

/** Which chip's ROM prints this line when it starts. */
export function chipOfBanner(line: string): string | undefined {
  const variant = /ESP-ROM:esp32(c3|s3)-/.exec(line)?.[1];
  if (variant) return `ESP32-${variant.toUpperCase()}`;
  return /ets (Jun {2}8 2016|Jul 29 2019)/.test(line) ? "ESP32" : undefined;
}

export function installAdvice(port: string, chip?: string): string {
  const command = (name: string): string => `roboteq-bridge install --port ${port} ${releaseUrl(name)}`;
  const commands = chip
    ? `The chip is an ${chip}. This downloads Espruino for it, and installs it:\n  ${command(chip)}`
    : ["The line for your chip downloads Espruino and installs it:"]
        .concat(Object.keys(RELEASE_BUILDS).map((name) => `  ${`${name}:`.padEnd(10)}${command(name)}`))
        .join("\n");
  const socket =
    "On an ESP32-C3 or ESP32-S3 the console is on the chip's own USB socket only, not on one marked UART. ";
  return `${commands}\n${chip === "ESP32" ? "" : socket}${INSTALLING}`;
}
