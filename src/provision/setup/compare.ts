// Sets what a controller has beside what the file needs.
import type { Config } from "../../config/config.js";
import { ASCII_ON_RS485, BAUDS, COMMAND_SOURCES, FACTORY_WATCHDOG_MS, MAX_NODE } from "../../roboteq/console.js";
import { LEVEL_MODES, OPERATING_MODES, type OperatingMode } from "../../roboteq/modes.js";
import { type SettingName, type Survey, versionOf } from "./survey.js";

/** What a person may have chosen on purpose. */
export const ACCEPTABLE: readonly SettingName[] = ["RWD", "DFC", "CPRI", "BRUN", "ISM"];

export interface Write {
  readonly name: SettingName;
  readonly index?: number;
  readonly value: number;
}

export interface Row {
  readonly topic: string;
  readonly found: string;
  /** "set" is mended on the controller, "file" in the file, and "FAIL" only by a person. */
  readonly verdict: "ok" | "warn" | "set" | "file" | "FAIL";
  readonly needed?: string;
  readonly writes?: readonly Write[];
  readonly keys?: Partial<Config["controller"]>;
}

export interface Wish {
  readonly config: Config;
  readonly unit: number;
  /** The file describes other controllers too, so it cannot follow this one. */
  readonly isShared: boolean;
  readonly accepted: readonly string[];
}

const UNREADABLE = { found: "could not be read", verdict: "FAIL" } as const;

/** For a setting that older firmware lacks. */
const assumed = (topic: string, value: string): Row => ({
  topic,
  found: `not told; ${value} assumed`,
  verdict: "warn",
});

/** Such a setting can still make the file differ, but is never "ok". */
const ifTold = (values: unknown, row: Row): Row =>
  values ? row : { ...row, ...assumed(row.topic, row.found), ...(row.verdict !== "ok" && { verdict: row.verdict }) };

function firmwareRow(survey: Survey): Row {
  const version = versionOf(survey);
  const row = { topic: "Firmware", found: survey.firmware ?? UNREADABLE.found };
  if (!version) return { ...row, verdict: "FAIL", needed: "a version that can be told" };
  if (version < "2.0") return { ...row, verdict: "FAIL", needed: "2.0 or later, for Modbus ASCII: update it" };
  const fault = version < "3.0" ? "MS, EX and MG over Modbus" : version < "3.0a" ? "Modbus ASCII on RS485" : "STO";
  const fix = version < "3.0" ? "3.0" : version < "3.0a" ? "3.0a" : "3.0e";
  if (version >= fix) return { ...row, verdict: "ok" };
  return { ...row, verdict: "warn", needed: `${fix} mended ${fault} on some models: do the bench check` };
}

/** For a setting with one value. `needed` says what that value means. */
function settingRow(
  topic: string,
  name: SettingName,
  has: number | undefined,
  value: number,
  needed = `${value}`,
): Row {
  const row = { topic: `${topic} (${name})`, found: `${has}` };
  if (has === undefined || Number.isNaN(has)) return { ...row, ...UNREADABLE, needed };
  return has === value ? { ...row, verdict: "ok" } : { ...row, verdict: "set", needed, writes: [{ name, value }] };
}

function* lineRows({ settings }: Survey, { config: { serial }, unit }: Wish): Generator<Row> {
  yield settingRow("Modbus mode", "DMOD", settings.DMOD?.[0], ASCII_ON_RS485, "4, ASCII on RS485");
  if (settings.RS485) yield settingRow("RS485 pins", "RS485", settings.RS485[0], 1, "1, on");
  const node = settingRow("Unit", "MNOD", settings.MNOD?.[0], unit);
  yield unit <= MAX_NODE
    ? node
    : { ...node, verdict: "FAIL", needed: `${unit}, but ${MAX_NODE} is the highest`, writes: [] };
  const { dataBits, parity, stopBits } = serial.format;
  const code = BAUDS.indexOf(serial.baud);
  const speed = settingRow("Speed", "RSBR", settings.RSBR?.[0], code, `${code}, ${serial.baud} baud`);
  const found =
    settings.RSBR && BAUDS[settings.RSBR[0]] ? `${speed.found}, ${BAUDS[settings.RSBR[0]]} baud` : speed.found;
  const isPossible = code >= 0 && dataBits === 8 && parity === "none" && stopBits === 1;
  const needed = `serial.baud and serial.format must be 8N1 at ${BAUDS.join(", ")}`;
  yield isPossible ? { ...speed, found } : { topic: speed.topic, found, verdict: "FAIL", needed };
}

function* fileRows(survey: Survey, modes: OperatingMode[] | undefined, { config, isShared }: Wish): Generator<Row> {
  function fileRow<Key extends keyof Config["controller"]>(
    topic: string,
    found: string,
    key: Key,
    value: Config["controller"][Key],
  ): Row {
    const has = config.controller[key];
    const needed = `controller.${key} is ${JSON.stringify(has)}`;
    if (has === value) return { topic, found, verdict: "ok" };
    // Position mode is safe for every controller, and a stop for a channel that one lacks does no harm.
    const isSafe = (key === "mode" && has === "position") || (key === "channels" && has > value);
    if (isShared) return { topic, found, verdict: isSafe ? "warn" : "FAIL", needed: `${needed}, for every unit` };
    return {
      topic,
      found,
      verdict: "file",
      needed: `${needed}: make it ${JSON.stringify(value)}`,
      keys: { [key]: value },
    };
  }
  // Firmware without these two settings has the first byte order, and no mixing.
  const { MDAL: [alignment] = [0], MXMD: [mixing] = [0] } = survey.settings;
  const version = versionOf(survey);
  if (isShared && survey.settings.MDAL) yield settingRow("Alignment", "MDAL", alignment, config.controller.alignment);
  else if (alignment === 0 || alignment === 1 || alignment === 2 || alignment === 3)
    yield ifTold(survey.settings.MDAL, fileRow("Alignment (MDAL)", `${alignment}`, "alignment", alignment));
  else yield { topic: "Alignment (MDAL)", ...UNREADABLE };
  if (version) yield fileRow("Register map", `that of ${version}`, "profile", version < "2.1" ? "v1" : "v2");
  if (!modes) return yield { topic: "Operating modes (MMOD)", ...UNREADABLE };
  const isSpeed = modes.every((mode) => LEVEL_MODES.includes(mode));
  yield fileRow("Motors", `${modes.length}`, "channels", modes.length);
  yield fileRow("Operating modes (MMOD)", modes.join(", "), "mode", isSpeed ? "speed" : "position");
  if (Number.isNaN(mixing)) yield { topic: "Mixing (MXMD)", ...UNREADABLE };
  else {
    const row = fileRow("Mixing (MXMD)", mixing ? "mixed" : "separate", "mixed", mixing > 0 && modes.length > 1);
    yield modes.length > 1 ? ifTold(survey.settings.MXMD, row) : row;
  }
}

function watchdogRow(watchdogMs: number | undefined, modes: readonly OperatingMode[], keepsDefault: boolean): Row {
  const row = settingRow("Watchdog", "RWD", watchdogMs, watchdogMs || FACTORY_WATCHDOG_MS, "1000: it is off");
  const { topic, found } = row;
  if (row.verdict === "FAIL") return row;
  // In what follows, turning it on could itself start a move.
  if (modes.every((mode) => LEVEL_MODES.includes(mode))) {
    const needed = "it is left off, since its expiry would run the motor at DFC. Nothing guards against a dead bridge";
    return keepsDefault && !watchdogMs ? { topic, found, verdict: "warn", needed } : row;
  }
  const needed = modes.some((mode) => mode === "relative position" || mode === "position tracking")
    ? `in this mode its expiry sends the motor to DFC. ${watchdogMs ? "Is that safe?" : "Off, nothing guards against a dead bridge"}`
    : "count position mode ignores it, so nothing ends a move if the bridge dies";
  return { topic, found, verdict: "warn", needed };
}

function* safetyRows(
  { settings, sendsTelemetry }: Survey,
  modes: readonly OperatingMode[],
  wish: Wish,
): Generator<Row> {
  const { CPRI: sources, DFC: defaults = [], BRUN: [runsScript] = [0], ISM: ism } = settings;
  const writes = defaults.flatMap((value, i) =>
    value && LEVEL_MODES.includes(modes[i]) ? { name: "DFC" as const, index: i + 1, value: 0 } : [],
  );
  const fallback = { topic: "With no command (DFC)", found: defaults.join(", ") };
  if (defaults.some(Number.isNaN)) yield { ...fallback, ...UNREADABLE };
  else if (writes.length > 0)
    yield { ...fallback, verdict: "set", needed: "0, or the motor runs when the watchdog expires", writes };
  else yield settings.DFC ? { ...fallback, verdict: "ok" } : assumed(fallback.topic, "0");
  // The rows' order is that of the writes, and the watchdog must never be on beside a default command.
  const keepsDefault = defaults.some(Number.isNaN) || (writes.length > 0 && wish.accepted.includes("DFC"));
  yield watchdogRow(settings.RWD?.[0], modes, keepsDefault);
  // Either may be somebody's override, so setup leaves these two to a person.
  const inputs = {
    topic: "Who commands (CPRI)",
    found: sources?.flatMap((one) => COMMAND_SOURCES[one] ?? []).join(", then ") || "nobody",
  };
  if (!sources || sources.some(Number.isNaN)) yield { ...inputs, ...UNREADABLE };
  else if (sources[0] === 0) yield { ...inputs, verdict: "ok" };
  else yield { ...inputs, verdict: "FAIL", needed: "serial first, or another input outranks the bridge's stops" };
  const script = { topic: "Script at start (BRUN)", found: runsScript === 0 ? "none" : "runs" };
  if (!settings.BRUN) yield assumed(script.topic, "none");
  else if (runsScript === 0) yield { ...script, verdict: "ok" };
  else yield { ...script, verdict: "FAIL", needed: "none: a script's commands outrank the bridge's stops" };
  if (ism) yield settingRow("Serial input", "ISM", ism[0], 0);
  if (sendsTelemetry)
    yield {
      topic: "Telemetry (TELS)",
      found: "is sent",
      verdict: "warn",
      needed: "none: it may share the line, and cost frames",
    };
}

export function compare(survey: Survey, wish: Wish): Row[] {
  const named = survey.settings.MMOD?.map((number) => OPERATING_MODES[number]);
  const modes = named?.every(Boolean) && named.length <= 3 ? named : undefined;
  const rows: Row[] = [
    { topic: "Model", found: survey.model ?? "not told", verdict: survey.model ? "ok" : "warn" },
    firmwareRow(survey),
    ...lineRows(survey, wish),
    ...fileRows(survey, modes, wish),
    ...(modes ? safetyRows(survey, modes, wish) : []),
  ];
  const isAccepted = ({ topic, verdict }: Row): boolean =>
    verdict !== "ok" && wish.accepted.some((name) => topic.endsWith(`(${name})`));
  return rows.map((row) => (isAccepted(row) ? { ...row, verdict: "warn", writes: [] } : row));
}
