import { BOARD_QUEUE_LENGTH, MOTION, RELEASE, REPEATABLE, type Settings, STOP } from "../gateway/settings.js";
import type { Reference } from "../roboteq/reference.js";
import { listRegisters, widthOf } from "../roboteq/registers.js";
import type { Config, Target } from "./config.js";
import { controllersIn, vitalsOf } from "./vitals.js";

const EFFECT_TRAITS = { motion: MOTION, stop: STOP, release: RELEASE };
const PLATFORMS = {
  host: { queueLength: 64, leaseCapacity: 768, pollMs: 0 },
  // Every released Espruino for the classic ESP32 looks at its serial port ten times a second.
  board: { queueLength: BOARD_QUEUE_LENGTH, leaseCapacity: 32, pollMs: 100 },
};

/** Does on the host all that the core would need register names for. */
export function toSettings(config: Config, target: Target): Settings {
  const { serial, listen, bus, controller, failsafe, table } = config;
  const { dataBits, parity, stopBits } = serial.format;
  const commandTraits: number[] = [];
  const repeatableQueries: number[] = [];
  for (const { kind, address, effect, repeatable } of listRegisters(controller.profile)) {
    if (kind === "query" && repeatable) repeatableQueries.push(address >> 5);
    if (kind === "command")
      commandTraits[address >> 5] = (effect ? EFFECT_TRAITS[effect] : 0) | (repeatable ? REPEATABLE : 0);
  }
  const locate = ({ unit = bus.defaultUnit, address }: Reference): number => (unit << 16) | address;
  const tableReads = table.read.map(locate);
  const watched = listen.http === null ? [] : controllersIn(config);
  const vitals = watched.flatMap((unit) => Object.values(vitalsOf(config, unit)).map(locate));
  return {
    baud: serial.baud,
    characterBits: 1 + dataBits + (parity === "none" ? 0 : 1) + stopBits,
    echo: serial.echo,
    maxClients: listen.maxClients,
    idleMs: listen.idleMs,
    readOnly: listen.readOnly,
    ...bus,
    alignment: controller.alignment,
    channels: controller.channels,
    mixed: controller.mixed,
    hasZeros: controller.mode === "speed",
    maxPower: controller.limits.CG,
    maxSpeed: controller.limits.S,
    arming: failsafe.arming,
    stopsOnStart: failsafe.onStart,
    failsafeAction: failsafe.action,
    failsafeMs: failsafe.timeoutMs,
    takesRtu: target === "host" || listen.rtuOverTcp !== null,
    ...PLATFORMS[target],
    commandTraits: Array.from(commandTraits, (traits = 0) => traits),
    repeatableQueries,
    maxAgeMs: table.maxAgeMs,
    tableReads,
    tableWidths: table.read.map(({ register }) => widthOf(register)),
    tableFlagWords: table.read.flatMap(({ register }, place) =>
      register.flags && register.type === "u16" ? place : [],
    ),
    vitals: vitals.filter((entry) => !tableReads.includes(entry)),
    tableWrites: table.write.map(locate),
  };
}
