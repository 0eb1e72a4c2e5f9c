// The few events that a search puts in every order. Each `happen` returns false if it cannot now, having changed nothing.
import { directRequest, newStep } from "../simulation/request.js";
import { CG, EX, MG, MS, PR, QUERY } from "../support/frames.js";
import { plcCycle } from "./cycle.js";

export const [A, B] = [0, 1];
/** Two of these outlast a lease. A wait ends sooner if the bridge does something. */
const WAIT_MS = 600;
/** Stands for a value that no other write has. */
const OWN = true;

const request = (who, name, make) => ({
  name: `${"AB"[who]} ${name}`,
  isRequest: true,
  happen: (stage) => stage.ask(who, make),
});
const direct = (who, name, unit, address, value) =>
  request(who, name, (ownValue) => directRequest(newStep(unit, address, value === OWN ? ownValue : value)));
const cycle = (name, manner) => request(A, name, (ownValue, stage) => plcCycle(stage, manner, ownValue));
const event = (name, happen) => ({ name, happen });

export const EVENTS = {
  drive1: direct(A, "sets 1/CG:1", 1, CG + 1, OWN),
  drive2: direct(A, "sets 1/CG:2", 1, CG + 2, OWN),
  zero1: direct(A, "writes 1/CG:1 a zero", 1, CG + 1, 0),
  poll: direct(A, "reads 1/VAR:1", 1, QUERY.VAR + 1),
  rest: cycle("writes its block at rest, and reads STATE", "rests"),
  run: cycle("writes its block with setpoints, and reads STATE", "runs"),
  hold: cycle("writes its block at rest with MG held, and reads STATE", "releases"),
  disconnect: event("A disconnects", (stage) => stage.disconnect(A)),
  reconnect: event("A connects anew", (stage) => stage.reconnect(A)),

  otherPoll: direct(B, "reads 1/VAR:2", 1, QUERY.VAR + 2),
  move: direct(B, "moves 2/PR:1", 2, PR + 1, OWN),
  broadcast: direct(B, "broadcasts 0/CG:2", 0, CG + 2, OWN),
  otherZero: direct(B, "writes 1/CG:2 a zero", 1, CG + 2, 0),
  stop1: direct(B, "stops 1/MS 1", 1, MS, 1),
  stop2: direct(B, "stops 1/MS 2", 1, MS, 2),
  estop: direct(B, "stops 1/EX", 1, EX, 1),
  release: direct(B, "releases 1/MG", 1, MG, OWN),

  answer: event("the frame is answered", ({ wire }) => wire.answer(false)),
  answerAll: event("every frame is answered, until no more come", ({ wire }) => wire.answerAll()),
  refuse: event("the frame is refused", ({ wire }) => wire.answer(true)),
  withhold: event("the frame is carried out, but its answer is held up", ({ wire }) => wire.decide(false)),
  late: event("the oldest answer that was held up comes", ({ wire }) => wire.deliverOldest()),
  pause: event("unit 1 pauses", ({ wire }) => wire.pause()),
  burst: event("unit 1 answers all that it has heard", ({ wire }) => wire.burst()),
  wait: event("time passes, and any frame under way is lost", (stage) => stage.wait(WAIT_MS)),
};
