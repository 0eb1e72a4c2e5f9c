// The board's clock, while nothing is typed on its console: typing holds up the firmware's look at the serial line.
import { EventEmitter, once } from "node:events";

const BEAT_MS = 100;
const BEAT = /@(\d+)@/;
const LIMIT_MS = 5000;

/** The board prints its time ten times a second, and this computer's times are placed between those. */
export class BoardClock {
  #beats = [];
  #events = new EventEmitter().setMaxListeners(0);

  /** Gives `measure` a clock. Its `msAt` may be used once this has returned. */
  static async during(bench, measure) {
    const clock = Object.assign(new BoardClock(), { limitMs: bench.scaled(LIMIT_MS) });
    const { console } = bench;
    const { hear } = console;
    console.hear = (line) => (clock.#hear(line), hear.call(console, line));
    const beat = `print("@"+((getTime()-start)*1e3|0)+"@")`;
    await console.evaluate(`(start=>{global.beat=setInterval(function(){${beat}},${BEAT_MS})})(getTime())`);
    try {
      await clock.#nextBeat();
      await measure(clock);
      await clock.#nextBeat();
      return clock;
    } finally {
      delete console.hear;
      await console.evaluate("(global.beat&&clearInterval(beat),delete global.beat)");
    }
  }

  /** The board's time at a `performance.now()`. */
  msAt(hostMs) {
    const next = this.#beats.findIndex((beat) => beat.hostMs > hostMs);
    const [from, to] = this.#beats.slice(next - 1, next + 1);
    return from.boardMs + ((to.boardMs - from.boardMs) * (hostMs - from.hostMs)) / (to.hostMs - from.hostMs);
  }

  /** To the nearest beat. */
  async sleep(ms) {
    for (let beats = Math.round(ms / BEAT_MS); beats > 0; beats--) await this.#nextBeat();
  }

  #nextBeat() {
    const signal = AbortSignal.timeout(this.limitMs);
    return once(this.#events, "beat", { signal }).catch(() => Promise.reject(new Error("the board's clock stopped")));
  }

  #hear(line) {
    const beat = BEAT.exec(line);
    if (!beat) return;
    this.#beats.push({ hostMs: performance.now(), boardMs: Number(beat[1]) });
    this.#events.emit("beat");
  }
}
