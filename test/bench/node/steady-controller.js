// A paced controller that answers until it is ended. Takes a serial path.
import { writeSync } from "node:fs";
import { openPaced } from "./pace.js";

const answerNext = openPaced(process.argv[2]);
writeSync(process.stdout.fd, "listening\n");
for (;;) answerNext();
