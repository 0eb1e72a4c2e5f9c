// The most that the bench allows: no clients and no checks, only the next frame as soon as a reply is in.
// Takes a serial path, and a round's length by message.
import { openSync, readSync, writeSync } from "node:fs";
import { ANSWER, FRAME } from "./exchanges.js";

const port = openSync(process.argv[2], "r+");
const [frame, received] = [Buffer.from(FRAME), Buffer.alloc(256)];

process.on("message", (transactions) => {
  for (let i = 0; i < transactions; i++) {
    writeSync(port, frame);
    for (let length = 0; length < ANSWER.length;) length += readSync(port, received);
  }
  process.send("done");
});
