/** Enough to stop the motors with. */
const RESERVE_BLOCKS = 100;

export function freeBytes(): number {
  const memory = process.memory(false);
  return memory.free * memory.blocksize;
}

/** @inline */
export function isMemoryLow(): boolean {
  // Collecting garbage could delay a stop, so it waits until memory looks short. The Linux build's memory grows.
  return (
    process.memory(false).free < RESERVE_BLOCKS &&
    process.env.BOARD !== "LINUX" &&
    process.memory(true).free < RESERVE_BLOCKS
  );
}
