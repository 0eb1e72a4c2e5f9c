// Expressions for the board's console, which reach the running firmware through its one global.
export type { FirmwareReport } from "../../../board/storage-format.js";

/** Its value is a `FirmwareReport`, or null if the board is not running a bridge. */
export const REPORT = "(global.roboteqBridge?roboteqBridge.report():null)";

/** Its value is the `FileNames` that the loader chose, or null. */
export const RUNNING_FILES = "(global.roboteqBridge&&roboteqBridge.files||null)";

/** Its value is what `isOnTrial` takes. */
export const TRIAL = "(b=>({trial:b.trial,isKept:b.isKept}))(global.roboteqBridge||{})";

/** Its value is a `BoardSettings`. That holds the password, so let only a part of it leave the board. */
export const storedSettings = (file: string): string => `require("Storage").readJSON(${JSON.stringify(file)})`;

/** Begins to halt the bridge, if there is one. It is safe to go on once the state is none of `ACTIVE_STATES`. */
export const HALT = "(global.roboteqBridge&&roboteqBridge.halt(),null)";

export const ACTIVE_STATES: readonly string[] = ["joining", "ready", "halting"];
