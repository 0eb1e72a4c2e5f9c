// The settings that a bridge runs with, as far as it tells them.
import type { BoardSettings } from "../../../board/storage-format.js";
import { type Config, defaultConfig, type Target } from "../../config/config.js";
import { flatten, type FlatSettings, formatName } from "../../config/flat.js";
import { parseConfig } from "../../config/load.js";
import { MOTOR_QUERIES } from "../../config/motor-entries.js";
import { toSettings } from "../../config/settings.js";
import type { Settings } from "../../gateway/settings.js";
import type { Profile } from "../../roboteq/definition.js";
import { labelAt } from "../../roboteq/reference.js";
import { MAX_INDEX } from "../../roboteq/registers.js";
import { UserError } from "../../user-error.js";
import type { Status } from "./fetch-status.js";

export const platformIn = ({ bridge }: Status): Target => (bridge.platform === "host" ? "host" : "board");

const known = (settings: FlatSettings): FlatSettings =>
  Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));

/** Without `settings`, as up to 0.2.0, the page has only a few. */
export function settingsOnPage(status: Status): FlatSettings {
  const platform = platformIn(status);
  return known({
    ...(status.settings && { ...flatten(defaultConfig(platform), platform), ...status.settings }),
    "wifi.hostname": status.bridge.name,
    "serial.baud": status.serial.baud,
    "failsafe.action": status.failsafe?.action,
    "failsafe.timeoutMs": status.failsafe?.timeoutMs,
    "table.read": status.table?.map(({ name }) => name),
  });
}

/** All that bears on the bus. Undefined if the page does not tell, or has a key that this version does not know. */
export function configOnPage(status: Status): Config | undefined {
  if (!status.settings) return undefined;
  const sections: Record<string, Record<string, unknown>> = { bus: {}, controller: {}, failsafe: {}, table: {} };
  for (const [key, value] of Object.entries(settingsOnPage(status))) {
    const [section, name] = key.split(".");
    if (Object.hasOwn(sections, section)) sections[section][name] = value;
  }
  try {
    return parseConfig({ ...sections, serial: { baud: status.serial.baud } }, platformIn(status), "the bridge");
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

export interface Entry {
  readonly unit: number;
  readonly address: number;
  readonly label: string;
  /** STATE or CAUSE. */
  readonly isBridges: boolean;
}

/** From the core's form of a table's list. */
export function entriesOf(list: readonly number[], profile: Profile): Entry[] {
  return list.map((entry) => {
    const [unit, address] = [entry >> 16, entry & 0xffff];
    const own = MOTOR_QUERIES.find((query) => query.address === (address & ~MAX_INDEX));
    const name = own ? `${own.name}:${address & MAX_INDEX}` : labelAt(address, profile);
    return { unit, address, label: `${unit}/${name}`, isBridges: own !== undefined };
  });
}

/** The default unit, and then the others that the table names. */
export const controllersOf = ({ defaultUnit, tableReads, tableWrites }: Settings): number[] => [
  ...new Set([defaultUnit, ...[...tableReads, ...tableWrites].map((entry) => entry >> 16)]),
];

/** A board's Storage has the core's form. A key that it was stored without has its default. */
export function settingsInStorage(stored: Omit<BoardSettings, "password">): FlatSettings {
  const { gateway, ssid, hostname, tx, rx, de, led, rtuOverTcp } = stored;
  const defaults = defaultConfig("board");
  // Only "v2" has commands beyond the manual's.
  const profile = gateway.commandTraits.length > toSettings(defaults, "board").commandTraits.length ? "v2" : "v1";
  const labels = (list: readonly number[]): string[] => entriesOf(list, profile).map(({ label }) => label);
  const { maxPower: CG = defaults.controller.limits.CG, maxSpeed: S = defaults.controller.limits.S } = gateway;
  const told = {
    ...Object.fromEntries(Object.keys(defaults.bus).map((key) => [`bus.${key}`, gateway[key as keyof Settings]])),
    "wifi.ssid": ssid && Buffer.from(ssid, "base64").toString(),
    "wifi.hostname": hostname,
    "serial.tx": tx,
    "serial.rx": rx,
    "serial.de": de,
    "serial.baud": gateway.baud,
    "serial.format": formatName(stored),
    "serial.echo": gateway.echo,
    "serial.fastReceive": stored.fastReceive,
    "listen.rtuOverTcp": rtuOverTcp,
    "listen.maxClients": gateway.maxClients,
    "listen.idleMs": gateway.idleMs,
    "listen.readOnly": gateway.readOnly,
    "controller.profile": profile,
    "controller.alignment": gateway.alignment,
    "controller.channels": gateway.channels,
    "controller.mixed": gateway.mixed,
    "controller.mode": gateway.hasZeros ? "speed" : "position",
    "controller.limits": { CG, S },
    "failsafe.action": gateway.failsafeAction,
    "failsafe.timeoutMs": gateway.failsafeMs,
    "failsafe.onStart": gateway.stopsOnStart,
    "failsafe.arming": gateway.arming,
    "table.read": labels(gateway.tableReads),
    "table.write": labels(gateway.tableWrites),
    "table.maxAgeMs": gateway.maxAgeMs,
    "status.led": led,
  };
  const usual = flatten(defaults, "board");
  return Object.fromEntries(
    Object.entries(told).map(([key, value]) => [key, value === undefined ? usual[key] : value]),
  );
}
