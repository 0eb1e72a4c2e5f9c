import test from "ava";
import { EVENT_NAMES } from "../../src/gateway/events.ts";
import { Log } from "../../src/host/log/log.ts";
import { describeEvent, describeStops } from "../../src/status/event-text.ts";
import { namingOf } from "../../src/status/naming.ts";

function startLog(format = "json") {
  const rig = { backlog: 0, lines: [], write: (line) => rig.lines.push(line) };
  rig.entries = () => rig.lines.splice(0).map((line) => JSON.parse(line));
  rig.log = new Log(rig, format, (action) => {
    rig.endWindow = action;
    return () => (rig.endWindow = undefined);
  });
  return rig;
}

const entry = (event, unit, message = event) => ({ level: "warn", event, message, unit });

test("a line of text has the time, the level and the message, whatever is in that", (t) => {
  const { log, lines } = startLog("text");
  log.add(entry("crashed", undefined, "one\ntwo\x1b[2J"));
  t.regex(lines.join(""), /^\d{4}-\d\d-\d\dT[\d:.]{12}Z warn {2}one two \[2J\n$/);
});

test("a restless unit is held back without hiding another, and the log ends on its latest state", (t) => {
  const rig = startLog();
  for (let i = 0; i < 100; i++) for (const event of ["unitBack", "unitDead"]) rig.log.add(entry(event, 9));
  rig.log.add(entry("unitBack", 9));
  t.is(rig.entries().length, 40);
  rig.log.add(entry("unitDead", 1));
  t.like(rig.entries(), [{ event: "unitDead", unit: 1 }]);

  rig.endWindow();
  t.like(rig.entries(), [
    { event: "unitDead", omitted: 79 },
    { event: "unitBack", omitted: 80 },
  ]);
  t.is(rig.endWindow, undefined);
  rig.log.add(entry("unitDead", 9));
  t.is(rig.entries().length, 1);
});

test("behind a slow reader, frames are lost before events are, and the loss is told", (t) => {
  const rig = startLog();
  rig.backlog = 300_000;
  rig.log.trace(entry("sent"));
  rig.log.add(entry("lineDown"));
  t.like(rig.entries(), [{ event: "linesLost", count: 1 }, { event: "lineDown" }]);
  rig.backlog = 600_000;
  rig.log.add(entry("lineUp"));
  rig.log.trace(entry("sent"));
  t.deepEqual(rig.entries(), []);
  rig.backlog = 0;
  rig.log.trace(entry("sent"));
  t.like(rig.entries(), [{ event: "linesLost", count: 2 }, { event: "sent" }]);
});

test("each event has its own words, and one from a newer bridge does no harm", (t) => {
  const texts = [...EVENT_NAMES.keys(), 99].map(
    (code) => describeEvent({ code, unit: 3, detail: 2 }, namingOf("v1")).text,
  );
  t.is(new Set(texts).size, texts.length);
  t.regex(texts.at(-1), /^Event 99/);
  t.is(
    describeStops(0b0100111),
    "emergency stop (EX) and stop (MS) of motors 1 and 2 and safety stop (SFT) of motor 2",
  );
});
