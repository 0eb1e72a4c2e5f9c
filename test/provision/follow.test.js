import test from "ava";
import { CLIENT_EVICTED, DRIVER_SILENT, UNIT_BACK, UNIT_DEAD } from "../../src/gateway/events.ts";
import { follow } from "../../src/provision/network/follow.ts";

const event = (code, atSeconds, detail = 0) => ({ code, unit: 1, detail, atSeconds });
const status = (uptimeSeconds, events = [], lastRestart = null) => ({
  bridge: { name: "rover", software: "1.2.3", lastRestart },
  counters: { uptimeSeconds },
  events,
});
const misses = (count) => Array(count).fill(undefined);

/** Gives "SECONDS AGO: TEXT" for all that comes of these answers. */
async function noticesOf(...answers) {
  let now = 0;
  const isOver = new Error("no more answers");
  const source = {
    url: "http://rover/",
    fetch: async () => (answers.length > 0 ? answers.shift() : Promise.reject(isOver)),
    now: () => now,
    pause: async (ms) => void (now += ms),
  };
  const lines = [];
  try {
    for await (const { secondsAgo, text } of follow(source, "v1")) lines.push(`${secondsAgo}: ${text}`);
  } catch (error) {
    if (error !== isOver) throw error;
  }
  return lines.join("\n");
}

test("it gives what the bridge remembers and then each new event once, oldest first", async (t) => {
  const past = [event(UNIT_BACK, 90), event(UNIT_DEAD, 40)];
  const later = [event(CLIENT_EVICTED, 104), event(DRIVER_SILENT, 103, 2), ...past];
  t.regex(
    await noticesOf(status(100, past), status(102, past), status(104, later), status(106, later)),
    /^100: rover started.*1\.2\.3\.\n60: No answer.*\n10: Answers come.*\n1: Fail-safe on unit 1.*\n0: An idle.*$/,
  );
});

test("an event that happens again is given again", async (t) => {
  const notices = await noticesOf(status(9, [event(UNIT_DEAD, 5)]), status(11, [event(UNIT_DEAD, 10)]));
  t.regex(notices, /\n4: No answer.*\n1: No answer.*$/);
});

test("a browser that is in the way goes unmentioned, and a loss is told once", async (t) => {
  t.notRegex(await noticesOf(...misses(3), status(50), ...misses(3), status(54)), /\n/);
  t.regex(
    await noticesOf(status(50), ...misses(12), status(65)),
    /^.*\n0: The bridge does not answer.*\n0: The bridge answers again, after 14 s\.$/,
  );
});

test("a restart is told with its reason, also when the new run is already the longer", async (t) => {
  const events = [event(UNIT_DEAD, 1)];
  const restarted = /\n\d+: rover restarted.*fault: no Wi-Fi\.\n\d+: No answer/;
  t.regex(await noticesOf(status(50, events), status(2, events, "no Wi-Fi")), restarted);
  t.regex(await noticesOf(status(5, events), ...misses(40), status(20, events, "no Wi-Fi")), restarted);
});

test("a bridge that is not there, or keeps no events, is an error", async (t) => {
  await t.throwsAsync(noticesOf(...misses(4)), { message: /No bridge answers at http:\/\/rover\/.*listen\.http/ });
  await t.throwsAsync(noticesOf({ ...status(5), events: undefined }), { message: /0\.1\.0/ });
});
