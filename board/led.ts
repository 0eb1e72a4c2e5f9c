import type { FirmwareReport } from "../src/gateway/firmware.js";

const JOINING_MS = 500;
const FAULT_MS = 100;

let blinker: number | undefined;

/** Slow blinking for joining, fast for a fault, steady for ready, and otherwise off. A steady LED costs no timer. */
export function showOnLed(pin: number | null, state: FirmwareReport["state"]): void {
  if (pin === null) return;
  if (blinker) clearInterval(blinker);
  let level = state === "ready" ? 1 : 0;
  digitalWrite(pin, level);
  const blinkMs = state === "joining" ? JOINING_MS : state === "fault" ? FAULT_MS : 0;
  blinker = blinkMs && setInterval(() => digitalWrite(pin, (level ^= 1)), blinkMs);
}
