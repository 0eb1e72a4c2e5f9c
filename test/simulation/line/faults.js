const NOISES = ["V=135:246:4730\r", ":0104", "\0\n", ":070404000000FFF2\r\n", ":07100001000200E6\r\n", "::\r\n"];

/** What can go wrong with one frame. No reply is later than `timeoutMs + guardMs`, unless its controller pauses. */
export const FAULTS = {
  lostRequest: () => ({ loseRequest: true }),
  lostReply: () => ({ loseReply: true }),
  corruption: () => ({ corrupt: true }),
  slowReply: (random, wireMs, { timeoutMs }) => ({ delayMs: wireMs + random.below(timeoutMs) }),
  lateReply(random, wireMs, { timeoutMs, guardMs, pollMs }) {
    const limitMs = guardMs - pollMs;
    return { delayMs: wireMs + timeoutMs + random.pick([0, limitMs, random.below(limitMs), random.below(limitMs)]) };
  },
  noise: (random) => ({ noise: random.pick(NOISES) }),
  echo: () => ({ echo: true }),
  duplicate: (random) => ({ duplicateAfterMs: random.pick([0, random.between(1, 30)]) }),
  pause: (random) => ({ pauseMs: random.pick([300, 700, random.below(2000)]) }),
};
