// A new bridge is on trial until its updater has reached it again. The loader has already made sure that any restart
// brings back the old one.
import { isOnTrial, TRIAL_SECONDS } from "../storage-format.js";
import { log, services } from "./firmware.js";

let timer: number;

function giveUp(): void {
  const report = services.boardReport;
  const why = report.ip ? "not reached at " + report.ip : report.wifiFailure || "no Wi-Fi";
  services.failWith("update undone: " + why);
}

/** Nothing may move meanwhile, since the way back is a restart. */
export function beginTrial(): void {
  services.allowWrites(false);
  log("on trial");
  timer = setTimeout(giveUp, TRIAL_SECONDS * 1000);
}

export function endTrial(): void {
  if (!isOnTrial(global.roboteqBridge!)) return;
  clearTimeout(timer);
  global.roboteqBridge!.isKept = true;
  log("kept");
}
