// A configuration as a program gives it: an object with the file's keys, or the file itself.
import { fileURLToPath } from "node:url";
import type { Config, Limits, Target } from "./config.js";
import { inspectConfig, loadConfig, parseConfig } from "./load.js";

/** docs/reference/configuration.md has every key. Declare it `as const`, and the table's names become types. */
export interface Configuration {
  readonly bus?: Partial<Config["bus"]>;
  readonly controller?: Partial<Omit<Config["controller"], "limits"> & { readonly limits: Partial<Limits> }>;
  readonly failsafe?: Partial<Config["failsafe"]>;
  readonly table?: Partial<
    Omit<Config["table"], "read" | "write"> & Readonly<Record<"read" | "write", readonly string[]>>
  >;
  readonly [section: string]: unknown;
}

/** A path, or a `file:` URL. */
export type ConfigFile = string | { readonly href: string };
export type ConfigSource = Configuration | ConfigFile;

const pathOf = (source: ConfigSource): string | Configuration =>
  source instanceof URL ? fileURLToPath(source) : (source as string | Configuration);

/** Throws on a wrong key, and names it. */
export function configFrom(given: ConfigSource, target: Target = "host"): Config {
  const source = pathOf(given);
  return typeof source === "string" ? loadConfig(source, target) : parseConfig(source, target, "configuration");
}

/** Whether `controller.mode` is written in it. */
export function setsMode(given: ConfigSource): boolean {
  const source = pathOf(given);
  return typeof source === "string" ? inspectConfig(source).setsMode : source.controller?.mode !== undefined;
}
