// The rules for the bridge's own kinds of value: pins, ports, units and the like.
import { MAX_POWER, MAX_SPEED } from "../gateway/settings.js";
import { DEFAULT_UNIT_ALIAS, MAX_UNIT } from "../protocol/modbus.js";
import { InvalidRequestError } from "../roboteq/errors.js";
import { parseTarget } from "../roboteq/target.js";
import type { Limits, SerialFormat } from "./config.js";
import { matching, oneOf, orNull, type Rule, spelling, whole } from "./rules.js";

/** The ESP32-S3 has the most. `flash` knows which pins the chip at hand has. */
const MAX_GPIO = 48;
const PARITIES = { n: "none", e: "even", o: "odd" } as const;

export const PIN: Rule<number> = {
  allowed: `a pin from "D0" to "D${MAX_GPIO}"`,
  brief: "a pin",
  json: { anyOf: [{ type: "string", pattern: "^(D|GPIO|IO)?[0-9]{1,2}$" }, whole(0, MAX_GPIO).json] },
  read: (value) => whole(0, MAX_GPIO).read(spelling(value).replace(/^(d|gpio|io)/, "")),
};

export const SERIAL_FORMAT: Rule<SerialFormat> = {
  allowed: 'data bits (7 or 8), parity (N, E or O) and stop bits (1 or 2), as in "8N1"',
  brief: "7 or 8; N, E or O; 1 or 2",
  json: { type: "string", pattern: "^[78][NEO][12]$" },
  read(value) {
    const match = /^([78])[-, ]?([neo])[-, ]?([12])$/.exec(spelling(value));
    if (!match) return undefined;
    return {
      dataBits: match[1] === "7" ? 7 : 8,
      parity: PARITIES[match[2] as keyof typeof PARITIES],
      stopBits: match[3] === "1" ? 1 : 2,
    };
  },
};

export const HOSTNAME = matching(
  /^[a-z\d]([a-z\d-]{0,29}[a-z\d])?$/i,
  "1 to 31 letters and digits, with hyphens between them",
);
export const HOST = matching(
  /^([\w.-]+|[\da-f.]*:[\da-f.]*:[\da-f:.]*(%[\w.-]+)?)$/i,
  'an address of this computer without a port, or "0.0.0.0" for all of them',
  "an address or a name",
);
export const PORT = orNull(whole(1, 65535, "a port"), "off", ["off", false]);
export const UNIT = whole(1, MAX_UNIT, "a unit id");

export const OWN_UNIT: Rule<number> = {
  allowed: `${UNIT.allowed}, or ${DEFAULT_UNIT_ALIAS}`,
  brief: `${UNIT.brief}, or ${DEFAULT_UNIT_ALIAS}`,
  json: { anyOf: [UNIT.json, { const: DEFAULT_UNIT_ALIAS }] },
  read: (value) => UNIT.read(value) ?? oneOf(DEFAULT_UNIT_ALIAS).read(value),
};

export const DEFAULT_LIMITS: Limits = { CG: MAX_POWER, S: MAX_SPEED };
const LIMIT = whole(1, 1_000_000_000);
export const LIMITS: Rule<Limits> = {
  allowed: `an object such as { "CG": 1000, "S": 3000 }, in which each is ${LIMIT.allowed}`,
  brief: `${LIMIT.brief} each`,
  json: { type: "object", additionalProperties: false, properties: { CG: LIMIT.json, S: LIMIT.json } },
  read(value) {
    if (typeof value !== "object" || value === null || Array.isArray(value)) return undefined;
    const given = Object.entries(value).map(([name, limit]) => [name.toUpperCase(), LIMIT.read(limit)] as const);
    const isRight = given.every(([name, limit]) => Object.hasOwn(DEFAULT_LIMITS, name) && limit);
    return isRight ? { ...DEFAULT_LIMITS, ...Object.fromEntries(given) } : undefined;
  },
};

export const TARGET: Rule<string> = {
  allowed: 'where the commands find the bridge, as in "192.0.2.7" or "tcp://rover.local:502"',
  brief: 'as in "192.0.2.7"',
  json: { type: "string", minLength: 1 },
  read(value) {
    try {
      return typeof value === "string" ? parseTarget(value.trim()).label : undefined;
    } catch (error) {
      if (error instanceof InvalidRequestError) return undefined;
      throw error;
    }
  },
};
