// What `scan` has found, as keys of the file.
import type { Config } from "../../config/config.js";
import type { Finding } from "./identify.js";

/** Only what differs, and what every controller agrees on. `line` is set for a scan on a serial port. */
export function keysToSave(
  { serial, bus, controller }: Config,
  controllers: readonly Finding[],
  line?: { path: string; baud: number },
): Record<string, unknown> {
  const agreed = (key: "profile" | "alignment"): unknown => {
    const told = new Set(controllers.flatMap((finding) => finding[key] ?? []));
    return told.size === 1 ? [...told][0] : undefined;
  };
  const units = controllers.map(({ unit }) => unit);
  const keys = [
    ["serial.path", serial.path, serial.path ?? line?.path],
    ["serial.baud", serial.baud, line?.baud],
    ["bus.defaultUnit", bus.defaultUnit, units.includes(bus.defaultUnit) ? undefined : units[0]],
    ["controller.profile", controller.profile, agreed("profile")],
    ["controller.alignment", controller.alignment, agreed("alignment")],
  ];
  return Object.fromEntries(
    keys.filter(([, now, found]) => found !== undefined && found !== now).map(([key, , found]) => [key, found]),
  );
}
