// What the board's interpreter spends on each kind of request, by valgrind's count of instructions.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { runTask, TCP_PORT } from "./interpreter.js";

const LOOP_STEPS = 1000;
const ROUNDS = 4;
const VALGRIND = ["valgrind", "--tool=callgrind", "--dump-before=atan2*", "--callgrind-out-file=count"];

/** The instructions between each mark and the next. */
function readCounts(folder) {
  const dumps = readdirSync(folder).filter((name) => name.startsWith("count.")).length;
  const countOf = (nth) => Number(/^summary: (\d+)/m.exec(readFileSync(join(folder, `count.${nth}`), "utf8"))[1]);
  return Array.from({ length: dumps }, (_, i) => countOf(i + 1));
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/**
 * Plays `setUp`, and then each of `scenes` several times. A move is data `from` the line or a client, or the firing
 * of a timer, and lists what the bridge `writes` for it. Gives for each scene and move the steps up to each write,
 * and then those of the whole move.
 */
export async function countSteps({ config, ports = [TCP_PORT], setUp = [], scenes }) {
  const rounds = Object.values(scenes).flatMap((scene) => Array(ROUNDS).fill(scene));
  const moves = [...setUp, ...rounds.flat()];
  const input = {
    ports,
    loopSteps: LOOP_STEPS,
    stopsOnStart: Boolean(config.failsafe?.arming),
    moves: moves.map(({ from, data }) => ({ from, data })),
  };

  // A count has no room for checks, so the same moves are first played for what they write.
  (await runTask("play", config, input)).forEach((written, i) => {
    if (!isDeepStrictEqual(written, moves[i].writes))
      throw new Error(`Move ${i} wrote ${JSON.stringify(written)}, and not ${JSON.stringify(moves[i].writes)}.`);
  });

  const counts = await runTask("play", config, { ...input, isCounted: true }, { under: VALGRIND, collect: readCounts });
  if (input.stopsOnStart) counts.shift();
  const take = (writes) => counts.splice(0, writes + 2).slice(1);
  const [[emptyLoop], [fullLoop], [harness]] = [take(0), take(0), take(0)];
  const perStep = (fullLoop - emptyLoop) / LOOP_STEPS;
  const costs = moves.map(({ writes }) =>
    take(writes.length).map((_, i, parts) => (sum(parts.slice(0, i + 1)) - harness) / perStep),
  );
  if (counts.length || costs.at(-1).length !== moves.at(-1).writes.length + 1)
    throw new Error("The bridge wrote something else when it was counted.");

  const setUpCosts = costs.splice(0, setUp.length);
  // The cheapest round is one in which no second ended and no timer had to be moved.
  const cheapest = (scene) =>
    Array.from({ length: ROUNDS }, () => costs.splice(0, scene.length)).sort((a, b) => total(a) - total(b))[0];
  return {
    setUp: setUpCosts,
    ...Object.fromEntries(Object.entries(scenes).map(([name, scene]) => [name, cheapest(scene)])),
  };
}

/** The steps of all of a scene's moves. */
export const total = (moves) => sum(moves.map((steps) => steps.at(-1)));
