// What a controller says of itself.
import type { ControllerConsole } from "./console.js";

const NUMERIC = ["DMOD", "RS485", "MNOD", "RSBR", "MDAL", "RWD", "MMOD", "MXMD", "CPRI", "DFC", "ISM", "BRUN"] as const;

export type SettingName = (typeof NUMERIC)[number];

export interface Survey {
  readonly firmware: string | undefined;
  readonly model: string | undefined;
  /** One value for each index. Absent for a setting that the controller lacks, and NaN for what is no number. */
  readonly settings: Partial<Record<SettingName, readonly number[]>>;
  readonly sendsTelemetry: boolean;
}

export async function readSetting(console: ControllerConsole, name: SettingName): Promise<number[] | undefined> {
  const text = await console.read("~", name);
  return text?.split(":").map((value) => (/^-?\d+$/.test(value) ? Number(value) : NaN));
}

export async function survey(console: ControllerConsole): Promise<Survey> {
  const firmware = await console.read("?", "FID");
  const model = await console.read("?", "TRN");
  const settings: Survey["settings"] = {};
  for (const name of NUMERIC) settings[name] = await readSetting(console, name);
  const startsTelemetry = /[^"\s]/.test((await console.read("~", "TELS")) ?? "");
  return { firmware, model, settings, sendsTelemetry: startsTelemetry || console.strayLine !== undefined };
}

/** "2.1a" from "Roboteq v2.1a SBL2XXX 1/8/2020". Versions compare as text, up to 9. */
export function versionOf({ firmware }: Survey): string | undefined {
  return /\bv(\d\.\d[a-z]?)/i.exec(firmware ?? "")?.[1].toLowerCase();
}
