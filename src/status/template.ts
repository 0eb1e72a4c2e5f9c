import { COUNTER_NAMES } from "../gateway/counters.js";
import * as template from "./fields.js";
import type { Reference } from "../roboteq/reference.js";
import { scaleOf } from "../roboteq/registers.js";
import { titleOf } from "../roboteq/titles.js";
import type { Config, Target } from "../config/config.js";
import { publishedSettings } from "../config/flat.js";
import { toSettings } from "../config/settings.js";
import { controllersIn, vitalsOf } from "../config/vitals.js";
import { VERSION } from "../package-files.js";
import { namingOf } from "./naming.js";

/** Of /status.json. Keys may be added within a version. */
const STATUS_VERSION = 1;

const COUNTER_KEYS = COUNTER_NAMES.map((name) => `"${name}":`);

class Placeholder {
  constructor(readonly text: string) {}
}

const live = (field: number, ...args: (number | string)[]) =>
  new Placeholder(template.MARK + [field, ...args].join() + template.MARK);

const liveList = (field: number) => new Placeholder(`[${live(field).text}]`);

/** JSON with placeholders. The outer `depth` levels get a line for each member. */
function serialise(value: unknown, depth: number, indent = "\n"): string {
  if (value instanceof Placeholder) return value.text;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const isList = Array.isArray(value);
  const inner = `${indent} `;
  const members = Object.entries(value).map(
    ([key, member]) => (isList ? "" : `"${key}":`) + serialise(member, Array.isArray(member) ? depth - 1 : 0, inner),
  );
  const body = depth > 0 && members.length > 0 ? inner + members.join(`,${inner}`) + indent : members.join();
  return isList ? `[${body}]` : `{${body}}`;
}

/** So that a character is a byte, wherever the template is cut and whichever engine reads it. */
function toAscii(json: string): string {
  return json.replace(/[\x7f-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

function describeReading({ register, index }: Reference, position: number): object {
  const scale = scaleOf(register, index);
  // Enough to be exact, since Espruino and Node round differently.
  const decimals = String(scale).split(".")[1]?.length ?? 0;
  return {
    value: live(template.FIELD_VALUE, position, scale, decimals),
    exception: live(template.FIELD_EXCEPTION, position),
  };
}

function describeControllers(config: Config, target: Target): object[] {
  const { tableReads, vitals = [] } = toSettings(config, target);
  const describe = (vital: Reference): object =>
    describeReading(vital, [...tableReads, ...vitals].indexOf((vital.unit! << 16) | vital.address));
  return controllersIn(config).map((unit) => {
    const { faults, battery } = vitalsOf(config, unit);
    return { unit, faults: describe(faults), battery: describe(battery) };
  });
}

function describeEntry(reference: Reference, position: number, defaultUnit: number): object {
  const { label, unit, register, index } = reference;
  return {
    name: label,
    title: unit === undefined ? titleOf(reference) : `Unit ${unit}: ${titleOf(reference)}`,
    unit: unit ?? defaultUnit,
    address: 2 * position,
    meaning: register.meaning,
    ...describeReading(reference, position),
    symbol: register.unit,
    scale: scaleOf(register, index),
    ...(register.flags && { flagNames: register.flags }),
  };
}

/** /status.json with a placeholder for each live value. docs/reference/status.md describes it. */
export function statusTemplate(config: Config, target: Target): string {
  const { wifi, serial, listen, bus, controller, failsafe, table } = config;
  const isBoard = target === "board";
  const { dataBits, parity, stopBits } = serial.format;
  const status = {
    version: STATUS_VERSION,
    bridge: {
      name: wifi.hostname,
      software: VERSION,
      platform: target,
      freeBytes: live(template.FIELD_FREE_BYTES),
      lastRestart: live(template.FIELD_LAST_RESTART),
    },
    wifi: { ssid: isBoard ? wifi.ssid : null, rssi: live(template.FIELD_RSSI) },
    serial: {
      path: isBoard ? null : serial.path,
      baud: serial.baud,
      format: `${dataBits}${parity[0].toUpperCase()}${stopBits}`,
      up: live(template.FIELD_LINE_UP),
      receive: isBoard ? live(template.FIELD_RECEIVE) : null,
    },
    clients: { connected: live(template.FIELD_CLIENTS), max: listen.maxClients, readOnly: listen.readOnly },
    failsafe: { action: failsafe.action, timeoutMs: failsafe.timeoutMs, arming: failsafe.arming },
    controller: {
      mode: controller.mode,
      channels: controller.channels,
      mixed: controller.mixed,
      faultNames: namingOf(controller.profile).faultNames,
    },
    settings: publishedSettings(config, target),
    motors: liveList(template.FIELD_MOTORS),
    units: liveList(template.FIELD_UNITS),
    leases: liveList(template.FIELD_LEASES),
    pendingStops: liveList(template.FIELD_PENDING_STOPS),
    events: liveList(template.FIELD_EVENTS),
    counters: new Placeholder(`{${live(template.FIELD_COUNTERS, ...COUNTER_KEYS).text}}`),
    table: table.read.map((entry, position) => describeEntry(entry, position, bus.defaultUnit)),
    // Last, since a board answers slowly beside a driver, and may read them meanwhile.
    controllers: describeControllers(config, target),
  };
  return `${toAscii(serialise(status, 2))}\n`;
}
