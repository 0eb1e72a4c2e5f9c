// Whether anyone still reads the standard output. A failed write tells too late: `monitor` may print nothing for days.
import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { createRequire } from "node:module";
import type { UnixBinding } from "../../host/serial-port.js";

const POLL_MS = 250;

type Poller = UnixBinding["poller"];

/** Node cannot wait for a pipe's reader to go, but serialport's poller can. Gives the function that ends the wait. */
function watchPipe(onGone: () => void): () => void {
  const { Poller } = createRequire(import.meta.resolve("serialport"))("@serialport/bindings-cpp/dist/poller") as {
    Poller: new (descriptor: number) => Poller;
  };
  // A descriptor has room for one watcher, and the stream may need its own.
  const descriptor = openSync("/proc/self/fd/1", constants.O_WRONLY | constants.O_NONBLOCK);
  const poller = new Poller(descriptor).once("disconnect", onGone);
  return () => {
    poller.removeAllListeners().stop();
    closeSync(descriptor);
  };
}

/** Calls `onGone` at most once. Gives the function that ends the watch, which would keep the process alive. */
export function watchReader(onGone: () => void): () => void {
  let isWatching = true;
  const tell = (): void => {
    if (isWatching) onGone();
    isWatching = false;
  };
  let stopPolling = (): void => {};
  process.stdout.on("error", ({ code }: NodeJS.ErrnoException) => code === "EPIPE" && tell());
  try {
    const output = fstatSync(1);
    if (output.isFIFO()) stopPolling = watchPipe(tell);
    // A socket refuses even an empty write.
    else if (output.isSocket())
      setInterval(() => process.stdout.writableLength || process.stdout.write(""), POLL_MS).unref();
  } catch {
    // On other systems than Linux, the next write tells.
  }
  return () => {
    isWatching = false;
    stopPolling();
  };
}
