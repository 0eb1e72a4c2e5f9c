// A controller that takes a transaction's time on the wire to answer. It blocks on its port, so it adds little delay.
import { openSync, readSync, writeSync } from "node:fs";
import { ANSWERS, wireMs } from "./exchanges.js";

/** A sleep ends late by about this much, so the rest is spent spinning. */
const SPIN_MS = 0.3;
const LINE_FEED = 0x0a;

/** Gives a function that answers the next frame, and says when that arrived and when it was answered. */
export function openPaced(path) {
  const port = openSync(path, "r+");
  const received = Buffer.alloc(256);
  const neverSet = new Int32Array(new SharedArrayBuffer(4));
  return () => {
    let length = 0;
    while (received[length - 1] !== LINE_FEED)
      length += readSync(port, received, length, received.length - length, null);
    const arrivedAt = performance.now();
    const frame = received.toString("latin1", 0, length);
    if (!ANSWERS.has(frame)) throw new Error(`Wrong frame: ${JSON.stringify(frame)}`);
    const answer = Buffer.from(ANSWERS.get(frame));
    const ms = wireMs(frame, answer);
    Atomics.wait(neverSet, 0, 0, ms - SPIN_MS);
    let repliedAt;
    while ((repliedAt = performance.now()) < arrivedAt + ms);
    writeSync(port, answer);
    return { arrivedAt, repliedAt };
  };
}
