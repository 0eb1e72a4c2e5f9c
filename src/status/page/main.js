import { byId, setText } from "./dom.js";
import { restartReason, showEvents } from "./events.js";
import { showFacts } from "./facts.js";
import { age, clockTime } from "./format.js";
import { showMachine } from "./machine.js";
import { Start } from "./start.js";
import { blankValues, showAges, showValues } from "./values.js";

/** Longer than the bridge rests between sweeps, so that each answer is a new one. */
const POLL_MS = 600;
/** A board serves one browser at a time, so a refusal is worth trying again soon. */
const RETRY_MS = 200;
const REQUEST_TIMEOUT_MS = 6000;
/** An answer that is this much later than the last one was is overdue. */
const GRACE_MS = 700;
/** What is older is not shown at all. A sweep alone may take 1.5 s. */
const STALE_MS = 4000;

const STATES = {
  connecting: ["Connecting", "pill"],
  overdue: ["Waiting", "pill"],
  paused: ["Paused", "pill"],
  lost: ["Connection lost", "pill bad"],
};

const start = new Start();
let state = "connecting";
let answeredAt = null;
let isPolling = false;
let timers = [];

function enter(newState, [label, className] = STATES[newState]) {
  state = newState;
  setText(byId("state"), label, className);
  document.title = `${label} · ${byId("name").textContent}`;
  document.body.className = state === "live" ? "" : state === "overdue" ? "overdue" : "stale";
  byId("lost").hidden = state !== "lost";
  if (state === "overdue") return;
  if (state !== "live") blankValues();
  timers.forEach(clearTimeout);
  timers = state === "paused" || state === "lost" ? [] : [setTimeout(() => enter("lost"), STALE_MS)];
}

function showTime() {
  const sinceMs = answeredAt && Date.now() - answeredAt;
  setText(
    byId("silence"),
    `${answeredAt ? `The last came ${age(sinceMs)}. ` : ""}Nothing below is live. Still trying.`,
  );
  if (state === "live" || state === "overdue") showAges(sinceMs);
}

function show(status, askedAt) {
  answeredAt = Date.now();
  start.note(status.counters, askedAt);
  byId("restart").hidden = !start.isRestart;
  setText(byId("restart"), `The bridge restarted at ${clockTime(start.at)}.${restartReason(status.bridge)}`);
  const { label, level } = showMachine(status, start.at);
  showFacts(status);
  showEvents(status, start.at);
  showValues(status, performance.now());
  document.querySelector("main").hidden = false;
  enter("live", [label, `pill ${level}`]);
  showTime();
  timers.push(setTimeout(() => enter("overdue"), POLL_MS + (answeredAt - askedAt) + GRACE_MS));
}

async function refresh() {
  const askedAt = Date.now();
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), REQUEST_TIMEOUT_MS);
  try {
    const status = await (await fetch("status.json", { signal: abort.signal })).json();
    // An answer that was held up, or that came while the device slept, is not live either.
    if (!document.hidden && Date.now() - askedAt <= STALE_MS) show(status, askedAt);
  } finally {
    clearTimeout(timer);
  }
}

/** One request at a time, and none while the page is out of sight. */
async function poll() {
  if (isPolling) return;
  isPolling = true;
  while (!document.hidden) {
    const pauseMs = await refresh().then(
      () => POLL_MS,
      () => (state === "lost" ? POLL_MS : RETRY_MS) * (1 + Math.random()),
    );
    await new Promise((resume) => setTimeout(resume, pauseMs));
  }
  isPolling = false;
}

function followVisibility() {
  enter(document.hidden ? "paused" : "connecting");
  poll();
}

document.addEventListener("visibilitychange", followVisibility);
setInterval(showTime, 500);
followVisibility();
