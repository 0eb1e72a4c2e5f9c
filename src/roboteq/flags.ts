// The names of flag words' bits, from bit 0.

const faultFlags = (bit5: string): string[] => [
  "overheat",
  "overvoltage",
  "undervoltage",
  "short circuit",
  "emergency stop",
  bit5,
  "MOSFET failure",
  "default configuration loaded",
];

export const FAULT_FLAGS_V1 = faultFlags("brushless sensor fault");
export const FAULT_FLAGS_V2 = faultFlags("motor or sensor setup fault");

/** Spektrum models put "Spektrum mode" at bit 3 and move the next three up; nothing on the wire identifies them. */
export const STATUS_FLAGS_V1 = [
  "serial mode",
  "pulse mode",
  "analog mode",
  "power stage off",
  "stall",
  "at limit",
  null,
  "script running",
];
export const STATUS_FLAGS_V2 = [...STATUS_FLAGS_V1, "tuning"];

export const MOTOR_FLAGS = [
  "current limit",
  "stall",
  "loop error",
  "safety stop",
  "forward limit",
  "reverse limit",
  "current trigger",
  "FETs off",
];

export const GUIDE_FLAGS_V1 = ["tape", "left marker", "right marker", null, null, null, null, null, "active"];
export const GUIDE_FLAGS_V2 = ["crossing", "tape", "left marker", "right marker", null, null, null, null, "active"];

export function numberedFlags(label: string, count: number): string[] {
  return Array.from({ length: count }, (_, bit) => `${label} ${bit + 1}`);
}
