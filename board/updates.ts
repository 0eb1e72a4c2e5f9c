// The part of updating that is always in RAM: it loads the updater when that is needed, and can be afforded.
import type { Gateway } from "../src/gateway/gateway.js";
import { BUSY, MOVING, NO_KEY } from "./network-format.js";
import { allowWrites, favour } from "./sockets.js";
import { report } from "./state.js";
import { isOnTrial } from "./storage-format.js";
import type { Updater, UpdaterModule } from "./updater/services.js";

/** So the key can be tried, and time be spent on a stranger, only this often. */
const HELLO_PAUSE_SECONDS = 1;

export let updater: Updater | undefined;
let nextHelloAt = 0;

export function loadUpdater(gateway: Gateway, haltThen: (step: () => void) => void, fail: (why: string) => void): void {
  const name = global.roboteqBridge!.files!.updater!;
  updater = (require(name) as UpdaterModule).openUpdater({
    boardReport: report,
    isMoving: () => !gateway.view.isAtRest(),
    allowWrites,
    favour,
    haltThen,
    failWith: fail,
    unloadUpdater: () => (updater = undefined),
  });
  Modules.removeCached(name);
}

/** Why a hello is turned away without loading the updater, which would hold up a stop. */
export function refusalOf(gateway: Gateway): string | undefined {
  const bridge = global.roboteqBridge!;
  if (!bridge.files!.updater) return NO_KEY;
  // A trial has nothing leased, and must be kept or left even while the controller is off.
  if (!isOnTrial(bridge) && !gateway.view.isAtRest()) return MOVING;
  if (getTime() < nextHelloAt) return BUSY;
  nextHelloAt = getTime() + HELLO_PAUSE_SECONDS;
  return undefined;
}
