// Counter i is served at address 2000 + 2i, so this order is a promise to users: only ever append.
export const REQUESTS = 0;
export const REPLIES = 1;
export const TIMEOUTS = 2;
export const RETRIES = 3;
export const BAD_CHECKSUMS = 4;
export const NOISE_COUNT = 5;
export const LATE_REPLIES = 6;
export const REFUSALS = 7;
export const EVICTIONS = 8;
export const FAILSAFE_STOPS = 9;
export const UPTIME_SECONDS = 10;
export const CANCELLED = 11;
export const CONNECTIONS = 12;
export const FRAMES_SENT = 13;
export const ECHOES = 14;
export const COUNTER_COUNT = 15;

/** Unsigned 32-bit counts that wrap. They are stored signed, since reading a large unsigned one would allocate. @singleton */
export type Counters = Int32Array;

/** For the host, in the counters' order. The board's bundle leaves it out. */
export const COUNTER_NAMES = [
  "requests",
  "replies",
  "timeouts",
  "retries",
  "badChecksums",
  "noise",
  "lateReplies",
  "refusals",
  "evictions",
  "failsafeStops",
  "uptimeSeconds",
  "cancelled",
  "connections",
  "framesSent",
  "echoes",
] as const;
