// The updater, stored as a module. docs/internals/protocols.md has the protocol.
import { isOnTrial } from "../storage-format.js";
import { services, useServices } from "./firmware.js";
import { endSession, greet, hearUpdater, session } from "./session.js";
import { beginTrial } from "./trial.js";
import { isLeaving } from "./verbs.js";

const LARGEST_BUFFER_BYTES = 65535;
/** So a stranger can have it loaded only this often. */
const STAY_MS = 10000;

function unloadIfIdle(): void {
  if (session || isLeaving || isOnTrial(global.roboteqBridge!)) setTimeout(unloadIfIdle, STAY_MS);
  else services.unloadUpdater();
}

exports.openUpdater = (given) => {
  // The Linux build's RAM grows for this, but not for the cipher, which needs its blocks side by side.
  if (process.env.BOARD === "LINUX") new ArrayBuffer(LARGEST_BUFFER_BYTES);
  useServices(given);
  setTimeout(unloadIfIdle, STAY_MS);
  if (isOnTrial(global.roboteqBridge!)) beginTrial();
  return { greet, hearUpdater, endUpdate: endSession };
};
