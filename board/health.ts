const CHECK_MS = 5000;
/** Enough to stop the motors with. */
const RESERVE_BLOCKS = 100;

/** Calls `onCheck` every few seconds, and `onFailure` whenever the interpreter can no longer be trusted. */
export function watchHealth(onCheck: () => void, onFailure: (reason: string) => void): void {
  process.on("uncaughtException", (error) => onFailure("uncaught " + error));
  E.on("errorFlag", (flags) => {
    if (flags.indexOf("MEMORY") >= 0) onFailure("out of memory");
    if (flags.indexOf("CALLBACK") >= 0) onFailure("the interpreter removed a callback");
  });
  // The Linux build's memory grows whenever it runs out.
  const reserve = process.env.BOARD === "LINUX" ? 0 : RESERVE_BLOCKS;
  setInterval(() => {
    // Collecting garbage could delay a stop, so it waits until memory looks short.
    if (process.memory(false).free < reserve && process.memory(true).free < reserve) onFailure("low memory");
    else onCheck();
  }, CHECK_MS);
}
