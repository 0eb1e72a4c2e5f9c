// What an updater may ask for once it has proved its key. The host plans the steps, as it does over the cable.
import type { BoardDescription, UpdateReply, UpdateRequest } from "../network-format.js";
import { isOnTrial, TRIAL_FILE } from "../storage-format.js";
import { reboot } from "../reboot.js";
import { log, services } from "./firmware.js";
import { endTrial } from "./trial.js";

/** For the file's header, and for a restart's reason after it. */
const SPARE_BYTES = 512;
/** For the last reply to leave. */
const LEAVING_MS = 300;

export let isLeaving = false;

function describe(): BoardDescription {
  const storage = require("Storage");
  const files = global.roboteqBridge!.files!;
  // Parsing the settings would take as much RAM again as a long table does.
  const settings = storage.read(files.settings)!;
  return {
    env: { BOARD: process.env.BOARD, VERSION: process.env.VERSION },
    memory: process.memory(false),
    storage: storage.getStats(),
    report: services.boardReport,
    files,
    isOnTrial: isOnTrial(global.roboteqBridge!),
    keepsBluetooth: settings.indexOf('"keepsBluetooth":true') >= 0 || undefined,
    hasLeases: settings.indexOf('"failsafeAction":"off"') < 0,
    names: storage.list(undefined, { sf: false }),
    manifests: ["bridge.0", "bridge.1"].map((slot) => btoa(storage.read(slot) || "")),
  };
}

/** A write that does not fit makes Espruino compact Storage, which moves this program from under the interpreter. */
function checkRoom(size: number): void {
  if (require("Storage").getStats().freeBytes < size + SPARE_BYTES) throw new Error("Storage is full");
}

/** It runs from RAM, and calls nothing of the bridge's, since all of that moves. */
function compactAndReboot(): void {
  "ram";
  try {
    require("Storage").compact();
  } catch {
    // A halted board that did not restart would need its power cut.
  }
  if (process.env.BOARD === "LINUX") load();
  else global.ESP32!.reboot();
}

function leave(lastStep: () => void): void {
  isLeaving = true;
  log("restarting");
  setTimeout(services.haltThen, LEAVING_MS, lastStep);
}

function tryOut(manifest: string): void {
  checkRoom(manifest.length);
  // Only at the last moment, so that an update that is given up leaves nothing for a later start to try.
  leave(() => {
    try {
      require("Storage").write(TRIAL_FILE, manifest);
    } catch {
      // The old bridge starts again, as the host will see.
    }
    reboot();
  });
}

/** In one step, so that a trial never runs out after its manifest has made it the lasting bridge. */
function keep(slot: string, manifest: string): void {
  checkRoom(manifest.length);
  require("Storage").write(slot, manifest);
  if (require("Storage").read(slot) !== manifest) throw new Error("the manifest reads back wrong");
  endTrial();
}

function run(request: UpdateRequest, data: string): unknown {
  const storage = require("Storage");
  if (request[0] === "describe") return describe();
  services.allowWrites(false);
  if (request[0] === "crc") return E.CRC32(storage.read(request[1]) || "");
  if (request[0] === "try") return tryOut(data);
  if (request[0] === "restart") return leave(reboot);
  if (request[0] === "compact") return leave(() => setTimeout(compactAndReboot, 0));
  if (request[0] !== "write" && request[0] !== "erase" && request[0] !== "keep") throw new Error("unknown request");
  // The loader is what undoes a bad update, so no update may touch it.
  if (request[1][0] === ".") throw new Error("boot files need the cable");
  if (request[0] === "keep") return keep(request[1], data);
  if (request[0] !== "write") return storage.erase(request[1]);
  if (!request[2]) checkRoom(request[3] || data.length);
  return storage.write(request[1], data, request[2], request[3]);
}

export function carryOut(request: string): UpdateReply {
  const lineEnd = request.indexOf("\n");
  try {
    return { value: run(JSON.parse(request.substr(0, lineEnd)) as UpdateRequest, request.substr(lineEnd + 1)) };
  } catch (error) {
    return { error: "" + error };
  }
}
