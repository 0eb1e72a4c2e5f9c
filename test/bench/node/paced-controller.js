// Times the silence after each of a paced controller's replies. Takes a serial path, and a round's length by message.
import { openPaced } from "./pace.js";

const answerNext = openPaced(process.argv[2]);

process.on("message", (transactions) => {
  const times = [];
  while (times.length < transactions) times.push(answerNext());
  process.send(times.slice(1).map(({ arrivedAt }, i) => arrivedAt - times[i].repliedAt));
});
