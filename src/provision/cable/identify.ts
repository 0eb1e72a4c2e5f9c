// Which board is on the port, and which Espruino it runs.
import { ExitCode, UserError } from "../../user-error.js";
import { HINDRANCES } from "./boot-log.js";
import { type Build, drivesHighPins, installAdvice } from "../fit/builds.js";
import { type Chip, chipOf, type Fitting } from "../fit/chips.js";
import type { Memory } from "../fit/capacity.js";
import type { BoardConsole } from "./console.js";

/** Opening the port may have reset the board, which then takes a few seconds to start. */
const GREETING_LIMIT_MS = 8000;
/** Only with external RAM does an ESP32 come near the most that Espruino can address, 16383. */
const PSRAM_BLOCKS = 16_000;
/** The classic chip's package, from its fuses (ESP-IDF, efuse_reg.h). */
const PACKAGE = "peek32(0x3FF5A00C)>>9&7";
/** The packages that have flash or PSRAM inside, on pins 16 and 17. */
const PACKAGES_WITH_MEMORY: Readonly<Record<number, string>> = {
  2: "D2WD",
  4: "U4WDH",
  5: "PICO-D4 or PICO-V3",
  6: "PICO-V3-02",
  7: "D0WDR2-V3",
};

// Not ESP32.getState(): in builds after 2v29 it reads a string from instruction memory, which can crash the chip.
const DESCRIPTION = `{
  env: process.env,
  memory: process.memory(false),
  hasBluetooth: Boolean(global.ESP32 && ESP32.enableBLE)
}`.replace(/\s+/g, "");

interface Description {
  readonly env: Readonly<Record<"BOARD" | "VERSION" | "MODULES" | "CONSOLE", string>>;
  readonly memory: Memory;
  readonly hasBluetooth: boolean;
}

export interface Identity {
  /** As in "ESP32-C3, Espruino 2v29". */
  readonly label: string;
  readonly build: Build;
  /** Undefined for Espruino's Linux build. */
  readonly chip?: Chip;
  readonly fitting: Fitting;
  readonly memory: Memory;
  readonly hasBluetooth: boolean;
  readonly hasWifi: boolean;
  /** A tcp:// port need not be Telnet: it may be a serial server on the board's cable. */
  readonly isOnTelnet: boolean;
}

export function silenceError(board: BoardConsole): UserError {
  const cause = board.isBootLooping
    ? "The chip keeps restarting: it has no program, its supply is weak, its image is for a larger flash, or it cannot start with Bluetooth off."
    : "Close other programs that use the port, and press the board's reset button, which also ends download mode. Then try again.";
  const lastResort = `If ${board.isBootLooping ? "its supply is good" : "it has never had Espruino"}, install it, which erases the board.`;
  const advice = board.hindrance
    ? HINDRANCES[board.hindrance]
    : `${cause}\n${lastResort} ${installAdvice(board.port, board.chipHeard)}`;
  return new UserError(`No Espruino console answers on ${board.port}.\n${advice}`, ExitCode.Unreachable);
}

async function findMemory(board: BoardConsole, chip: Chip | undefined, { total }: Memory): Promise<string | undefined> {
  if (!chip?.memoryPins.length) return undefined;
  const inPackage = PACKAGES_WITH_MEMORY[await board.evaluate<number>(PACKAGE)];
  if (inPackage) return `the memory inside this ${inPackage}`;
  return total > PSRAM_BLOCKS ? "this module's PSRAM" : undefined;
}

export async function identify(board: BoardConsole): Promise<Identity> {
  // The first words are ones that mean nothing to a motor controller, in case the port is the wrong one.
  if (!(await board.poll("true", Boolean, GREETING_LIMIT_MS))) throw silenceError(board);
  const { env, memory, hasBluetooth } = await board.evaluate<Description>(DESCRIPTION);
  const chip = chipOf(env.BOARD);
  if (!chip && env.BOARD !== "LINUX") {
    throw new UserError(`The board on ${board.port} is ${env.BOARD}. The bridge needs an ESP32, ESP32-C3 or ESP32-S3.`);
  }
  board.takesLongLines = !chip?.hasUsbConsole;
  return {
    label: `${chip?.name ?? "Linux build"}, Espruino ${env.VERSION}`,
    build: env,
    chip,
    fitting: { memory: await findMemory(board, chip, memory), lacksHighPins: !drivesHighPins(env) },
    memory,
    hasBluetooth,
    hasWifi: env.MODULES.split(",").includes("Wifi"),
    isOnTelnet: env.CONSOLE === "Telnet",
  };
}
