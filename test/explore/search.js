// Tries every order of a start's events. From each state it also lets all come to rest, and has the judge look again.
import { checkGetsGoing } from "./cycle.js";
import { A } from "./events.js";
import { Snapshot } from "./snapshot.js";
import { Stage } from "./stage.js";

const FALL_SILENT = { name: "the clients fall silent, and the line is good", happen: (stage) => stage.settle() };
const START_AGAIN = { name: "the PLC starts again, and the line is good", happen: (stage) => checkGetsGoing(stage, A) };

function open(start, lies) {
  const stage = new Stage(start, lies);
  if (!stage.wire.undecided) stage.wait(0);
  for (const event of start.prologue) if (!event.happen(stage)) throw new Error(`it cannot be that ${event.name}`);
  return stage;
}

function retell(start, lies, path) {
  const log = [];
  try {
    const stage = Object.assign(open(start, lies), { log });
    for (const event of path) (log.push(event.name), event.happen(stage));
  } catch {
    // The story ends where the search's did.
  }
  return log;
}

/**
 * Searches all sequences of up to `depth` events, `requests` of them requests, and returns how many states it met.
 * It deepens one event at a time, so an error's `sequence` is a shortest one.
 */
export function explore(start, { depth, requests, lies }) {
  const stage = open(start, lies);
  const settled = new Set();
  const restarted = new Set();
  const path = [];
  let reached;

  function endWith(ending, snapshot, done, goesOn = true) {
    if (done.has(snapshot.digest)) return;
    done.add(snapshot.digest);
    path.push(ending);
    ending.happen(stage);
    path.pop();
    if (goesOn) snapshot.restore();
  }

  function visit(eventsLeft, requestsLeft) {
    const snapshot = new Snapshot(stage, stage.bookkeeping, eventsLeft > 0);
    // A state holds how many requests it took.
    if (reached.get(snapshot.digest) >= eventsLeft) return;
    reached.set(snapshot.digest, eventsLeft);
    if (eventsLeft && start.hasPlc) endWith(START_AGAIN, snapshot, restarted);
    endWith(FALL_SILENT, snapshot, settled, eventsLeft > 0);
    for (const event of eventsLeft ? start.events : []) {
      if (event.isRequest && !requestsLeft) continue;
      path.push(event);
      if (event.happen(stage)) {
        visit(eventsLeft - 1, requestsLeft - (event.isRequest ? 1 : 0));
        snapshot.restore();
      }
      path.pop();
    }
  }

  const first = new Snapshot(stage, stage.bookkeeping);
  try {
    for (let limit = 0; limit <= depth; limit++) {
      reached = new Map();
      first.restore();
      visit(limit, requests);
    }
  } catch (error) {
    error.sequence = path.map(({ name }) => name);
    error.message = [error.message, ...retell(start, lies, path)].join("\n  ");
    throw error;
  }
  return settled.size;
}
