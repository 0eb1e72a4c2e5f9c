// What a person calls each value.
import type { Reference } from "./reference.js";
import type { QueryName } from "./registers.js";

/** "#" stands for the index. A list has a title for each index from 1. */
const TITLES: Partial<Record<QueryName | "STATE" | "CAUSE", string | readonly string[]>> = {
  STATE: "Motor # state",
  CAUSE: "Motor # cause",
  A: "Motor # current",
  M: "Motor # setpoint",
  P: "Motor # power",
  S: "Motor # speed",
  SR: "Motor # relative speed",
  C: "Motor # position",
  BS: "Motor # speed (Hall)",
  BSR: "Motor # relative speed (Hall)",
  CB: "Motor # position (Hall)",
  SS: "Motor # speed (SSI)",
  SSR: "Motor # relative speed (SSI)",
  CSS: "Motor # position (SSI)",
  BA: "Battery current, motor #",
  F: "Motor # feedback",
  E: "Motor # loop error",
  FM: "Motor # flags",
  HS: "Motor # Hall inputs",
  TR: "Motor # trajectory",
  ANG: "Motor # rotor angle",
  SL: "Motor # slip",
  V: ["Driver stage voltage", "Battery voltage", "5 V output"],
  T: ["Processor temperature", ...[1, 2, 3, 4].map((sink) => `Heat sink ${sink} temperature`)],
  FIN: ["Firmware version", "Firmware month", "Firmware day", "Firmware year"],
  VAR: "Script variable #",
  B: "Script flag #",
  DI: "Digital input #",
  AI: "Analog input #",
  AIC: "Analog input #, scaled",
  PI: "Pulse input #",
  PIC: "Pulse input #, scaled",
  BSC: "Battery charge",
  SCC: "Script checksum",
};

/** "Battery voltage" for V:2. Other queries go by their meaning, or by their name if that is unknown. */
export function titleOf({ register, index }: Reference): string {
  const titles = TITLES[register.name as QueryName];
  const title = typeof titles === "string" ? titles.replace("#", String(index)) : titles?.[index - 1];
  const [gist] = (register.meaning ?? register.name).split(";");
  return title ?? (index ? `${gist}, no. ${index}` : gist);
}
