import { LOG_PREFIX } from "../src/gateway/firmware.js";

/** Printing waits for the cable, about 0.1 ms a character, so only changes of state are logged. */
export function log(text: string): void {
  print(LOG_PREFIX + text);
}
