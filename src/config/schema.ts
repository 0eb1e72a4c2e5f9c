import { DEFAULT_UNIT_ALIAS, MAX_UNIT } from "../protocol/modbus.js";
import { InvalidRequestError } from "../roboteq/errors.js";
import { parseTarget } from "../roboteq/target.js";
import { type Config, DEFAULT_LIMITS, type Limits } from "./config.js";
import { NETWORK } from "./networks.js";
import { exactText, matching, oneOf, orNull, PIN, type Rule, SERIAL_FORMAT, setOf, whole } from "./rules.js";

export const CONFIG_VERSION = 1;

// Espruino silently cuts what is longer.
const MAX_SSID_BYTES = 31;
export const MAX_PASSWORD_BYTES = 63;

export const MIN_BAUD = 300;
export const MAX_BAUD = 5_000_000;

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;

/** Addresses 0 to 999 hold two registers for each. */
const MAX_TABLE_READS = 500;
/** One request writes at most 123 registers (Modbus application protocol, section 6.12). */
const MAX_TABLE_WRITES = 61;

/** The most that a Roboteq controller has. */
const MAX_CHANNELS = 3;

const milliseconds = (min: number, max: number) => whole(min, max, "a whole number of milliseconds");
const SWITCH = oneOf(true, false);
const PORT = orNull(whole(1, 65535, "a port"), "off", ["off", false]);
const UNIT = whole(1, MAX_UNIT, "a unit id");

const OWN_UNIT: Rule<number> = {
  allowed: `${UNIT.allowed}, or ${DEFAULT_UNIT_ALIAS}`,
  json: { anyOf: [UNIT.json, { const: DEFAULT_UNIT_ALIAS }] },
  read: (value) => UNIT.read(value) ?? oneOf(DEFAULT_UNIT_ALIAS).read(value),
};

const LIMIT = whole(1, 1_000_000_000);
const LIMITS: Rule<Limits> = {
  allowed: `an object such as { "CG": 1000, "S": 3000 }, in which each is ${LIMIT.allowed}`,
  json: { type: "object", additionalProperties: false, properties: { CG: LIMIT.json, S: LIMIT.json } },
  read(value) {
    if (typeof value !== "object" || value === null || Array.isArray(value)) return undefined;
    const given = Object.entries(value).map(([name, limit]) => [name.toUpperCase(), LIMIT.read(limit)] as const);
    const isRight = given.every(([name, limit]) => Object.hasOwn(DEFAULT_LIMITS, name) && limit);
    return isRight ? { ...DEFAULT_LIMITS, ...Object.fromEntries(given) } : undefined;
  },
};

function entries(max: number, example: string): Rule<readonly unknown[]> {
  return {
    allowed: `a list of at most ${max} entries, as in ${example}`,
    json: { type: "array", maxItems: max, items: { type: "string" } },
    read: (value) => (Array.isArray(value) && value.length <= max ? value : undefined),
  };
}

export const TARGET: Rule<string | null> = orNull(
  {
    allowed: 'where the commands find the bridge, as in "192.0.2.7" or "tcp://rover.local:502"',
    json: { type: "string", minLength: 1 },
    read(value) {
      try {
        return typeof value === "string" ? parseTarget(value.trim()).label : undefined;
      } catch (error) {
        if (error instanceof InvalidRequestError) return undefined;
        throw error;
      }
    },
  },
  "none",
);

/** A configuration whose table is still as written: resolving it takes the profile and the units. */
export type Draft = Omit<Config, "table" | "target"> & {
  readonly table: Record<"read" | "write", readonly unknown[]> & Pick<Config["table"], "maxAgeMs">;
};

/** Every key, and what it may hold. The core relies on these bounds. */
export const SCHEMA: { [Section in keyof Draft]: { [Key in keyof Draft[Section]]: Rule<Draft[Section][Key]> } } = {
  wifi: {
    ssid: exactText(MAX_SSID_BYTES),
    password: exactText(MAX_PASSWORD_BYTES),
    hostname: matching(/^[a-z\d]([a-z\d-]{0,29}[a-z\d])?$/i, "1 to 31 letters and digits, with hyphens between them"),
  },
  serial: {
    path: orNull(matching(/^\P{Cc}+$/u, 'a device, such as "/dev/ttyUSB0" or "COM3"'), "none"),
    tx: PIN,
    rx: PIN,
    de: orNull(PIN, "an auto-direction transceiver"),
    baud: whole(MIN_BAUD, MAX_BAUD),
    format: SERIAL_FORMAT,
    echo: SWITCH,
    fastReceive: SWITCH,
  },
  listen: {
    host: matching(
      /^([\w.-]+|[\da-f.]*:[\da-f.]*:[\da-f:.]*(%[\w.-]+)?)$/i,
      'an address of this computer without a port, or "0.0.0.0" for all of them',
    ),
    tcp: PORT,
    rtuOverTcp: PORT,
    http: PORT,
    maxClients: whole(1, 64),
    idleMs: orNull(milliseconds(100, DAY_MS), "never"),
    readOnly: SWITCH,
    allow: orNull(setOf(NETWORK), "everyone"),
  },
  bus: {
    defaultUnit: UNIT,
    ownUnit: OWN_UNIT,
    unitZero: oneOf("broadcast", "default"),
    passthrough: setOf(UNIT),
    timeoutMs: milliseconds(10, MINUTE_MS),
    guardMs: milliseconds(0, MINUTE_MS),
    retries: whole(0, 10),
    answerMs: orNull(milliseconds(10, HOUR_MS), "no limit"),
    maxWaitMs: milliseconds(10, HOUR_MS),
    probeMs: milliseconds(10, HOUR_MS),
    broadcastMs: milliseconds(0, MINUTE_MS),
    pauseMs: milliseconds(0, 1000),
  },
  controller: {
    profile: oneOf("v1", "v2"),
    alignment: oneOf(0, 1, 2, 3),
    channels: whole(1, MAX_CHANNELS),
    mixed: SWITCH,
    mode: oneOf("speed", "position"),
    limits: LIMITS,
  },
  failsafe: {
    action: oneOf("stop", "estop", "off"),
    timeoutMs: milliseconds(10, HOUR_MS),
    onStart: SWITCH,
    arming: SWITCH,
  },
  table: {
    read: entries(MAX_TABLE_READS, '["V:2", "2/A:1"]'),
    write: entries(MAX_TABLE_WRITES, '["CG:1", "2/CG:1"]'),
    maxAgeMs: orNull(milliseconds(10, HOUR_MS), "reading afresh each time"),
  },
  status: { led: orNull(PIN, "none") },
  update: { key: orNull(matching(/^[\da-f]{64}$/i, "64 hexadecimal digits"), "no updates over the network") },
};
