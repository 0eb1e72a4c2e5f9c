// What the benchmarks under Node repeat, on both sides of a gateway: one read, and a vehicle's cycle.
import { acknowledgement, asciiFrame, CG, QUERY, read, tcpFrame, valueReply, write } from "../../support/frames.js";

const [READ, VALUE] = [read(1, QUERY.V + 2), valueReply(1, 246)];

export const [REQUEST, REPLY] = [Buffer.from(tcpFrame(1, READ)), Buffer.from(tcpFrame(1, VALUE))];
export const [FRAME, ANSWER] = [asciiFrame(READ), asciiFrame(VALUE)];

/** At 115200 baud and ten bits a character. */
export const wireMs = (frame, answer) => ((frame.length + answer.length) * 10) / 115.2;
export const WIRE_MS = wireMs(FRAME, ANSWER);

export const [SPEEDS, VALUES] = [
  [500, -500],
  [1, 2, 3, 4],
];

/** Each request of the cycle, and its reply. */
export const CYCLE = [
  ...SPEEDS.map((speed, i) => write(1, CG + 1 + i, speed)).map((request) => [request, acknowledgement(request)]),
  ...VALUES.map((index) => [read(1, QUERY.VAR + index), valueReply(1, index)]),
];

export const ANSWERS = new Map([[READ, VALUE], ...CYCLE].map((messages) => messages.map(asciiFrame)));
