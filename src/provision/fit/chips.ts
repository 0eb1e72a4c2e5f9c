// What each chip's pins can do, from Espressif's data sheets and Espruino's board files.
import type { Config } from "../../config/config.js";

type PinGroups = readonly (readonly [reason: string, pins: readonly number[]])[];

export interface Chip {
  readonly name: string;
  /** Whether the console is on the chip's own USB. */
  readonly hasUsbConsole: boolean;
  readonly pins: readonly number[];
  /** Pins that cannot work, and why. */
  readonly taken: PinGroups;
  readonly inputOnly: readonly number[];
  /** Taken where the package or the module has memory on them. */
  readonly memoryPins: readonly number[];
  /** Pins on which a transceiver works on some boards only, and why. */
  readonly doubtful: PinGroups;
  /** Espruino pulls these up at boot. */
  readonly pulledUp: readonly number[];
  readonly suggested: { readonly tx: number; readonly rx: number; readonly de: number | null };
}

/** What one board, with its firmware, takes away from its chip. */
export interface Fitting {
  /** What is wired to the chip's `memoryPins`, such as "this module's PSRAM". */
  readonly memory?: string;
  /** Espruino 2v29 has no GPIO above 39. */
  readonly lacksHighPins?: boolean;
}

const FIRST_HIGH_PIN = 40;

const range = (first: number, last: number): number[] => Array.from({ length: last - first + 1 }, (_, i) => first + i);

const FLASH = "is wired to the flash memory";
const CONSOLE = "carries the console";
const USB = "carries USB";
const STRAPPING = "is read at reset to choose how the chip starts, and a transceiver may pull it the wrong way";
const PULLED_UP = [0, ...range(12, 15), 18, 19, 21, 22, ...range(25, 27), ...range(34, 39)];

const ESP32: Chip = {
  name: "ESP32",
  hasUsbConsole: false,
  pins: [...range(0, 19), ...range(21, 23), ...range(25, 27), ...range(32, 39)],
  taken: [
    [FLASH, range(6, 11)],
    [CONSOLE, [1, 3]],
  ],
  inputOnly: range(34, 39),
  memoryPins: [16, 17],
  doubtful: [
    [STRAPPING, [0, 2, 12]],
    ["is driven at every boot while Espruino looks for PSRAM, against the transceiver or onto the bus", [16, 17]],
  ],
  pulledUp: PULLED_UP,
  suggested: { tx: 33, rx: 32, de: 4 },
};

export const CHIPS = {
  esp32: ESP32,
  esp32c3: {
    name: "ESP32-C3",
    hasUsbConsole: true,
    pins: range(0, 21),
    taken: [
      [FLASH, range(11, 17)],
      [USB, [18, 19]],
    ],
    inputOnly: [],
    memoryPins: [],
    doubtful: [
      [STRAPPING, [2, 8, 9]],
      ["carries the chip's start-up messages, and is wired to the USB adapter on some boards", [20, 21]],
    ],
    pulledUp: [],
    suggested: { tx: 4, rx: 5, de: 10 },
  },
  esp32s3: {
    name: "ESP32-S3",
    hasUsbConsole: true,
    pins: [...range(0, 21), ...range(26, 48)],
    taken: [
      [FLASH, range(26, 32)],
      [USB, [19, 20]],
      [CONSOLE, [43, 44]],
    ],
    inputOnly: [],
    memoryPins: [],
    doubtful: [
      [STRAPPING, [0, 3, 45, 46]],
      ["is taken on modules with octal flash or PSRAM", range(33, 37)],
    ],
    pulledUp: PULLED_UP,
    suggested: { tx: 17, rx: 16, de: 4 },
  },
  cyd: {
    ...ESP32,
    name: "ESP32 Cheap Yellow Display",
    taken: [...ESP32.taken, ["belongs to the display", [2, ...range(12, 15), 21, 25, 32, 33, 36, 39]]],
    doubtful: [["drives the board's LED and is on no connector", [4, 16, 17]], ...ESP32.doubtful],
    suggested: { tx: 27, rx: 22, de: null },
  },
} as const satisfies Record<string, Chip>;

/** The chip of an Espruino build, by its `process.env.BOARD`. */
export function chipOf(board: string): Chip | undefined {
  if (board.startsWith("ESP32C3")) return CHIPS.esp32c3;
  if (board.startsWith("ESP32S3")) return CHIPS.esp32s3;
  if (board.startsWith("ESP32_CYD")) return CHIPS.cyd;
  return /^ESP32(_|$)/.test(board) ? ESP32 : undefined;
}

const reasonFor = (groups: PinGroups, pin: number): string | undefined =>
  groups.find(([, pins]) => pins.includes(pin))?.[0];

function whyNot(chip: Chip, fitting: Fitting, key: string, pin: number): string | undefined {
  if (!chip.pins.includes(pin)) return "does not exist";
  if (fitting.memory && chip.memoryPins.includes(pin)) return `is wired to ${fitting.memory}`;
  if (key !== "serial.rx" && chip.inputOnly.includes(pin)) return "is an input only";
  const isOutOfReach = fitting.lacksHighPins && pin >= FIRST_HIGH_PIN;
  return reasonFor(chip.taken, pin) ?? (isOutOfReach ? "is beyond this Espruino, whose pins end at D39" : undefined);
}

function whyDoubtful(chip: Chip, key: string, pin: number): string | undefined {
  if (key === "status.led") return undefined;
  if (key === "serial.de" && chip.pulledUp.includes(pin)) {
    return "is pulled up at boot, so the transceiver holds the bus until the bridge has started";
  }
  return reasonFor(chip.doubtful, pin);
}

export function checkPins(
  config: Config,
  chip: Chip,
  fitting: Fitting = {},
): { problems: string[]; warnings: string[] } {
  const { tx, rx, de } = config.serial;
  const used = { "serial.tx": tx, "serial.rx": rx, "serial.de": de, "status.led": config.status.led };
  const problems: string[] = [];
  const warnings: string[] = [];
  for (const [key, pin] of Object.entries(used)) {
    if (pin === null) continue;
    const better = chip.suggested[key.replace("serial.", "") as keyof Chip["suggested"]];
    const describe = (reason: string): string =>
      `${key}: on the ${chip.name}, D${pin} ${reason}.${better ? ` D${better} would do.` : ""}`;
    const problem = whyNot(chip, fitting, key, pin);
    const doubt = whyDoubtful(chip, key, pin);
    if (problem) problems.push(describe(problem));
    else if (doubt) warnings.push(describe(doubt));
  }
  return { problems, warnings };
}
