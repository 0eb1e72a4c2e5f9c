// `npm run bench`. docs/reference/performance.md explains each figure.
import { cpus } from "node:os";
import { spawnSync } from "node:child_process";
import * as board from "./board.js";
import { measureCycle, measureHeap, measurePacedLine, measureThroughput } from "./node.js";
import { measureRig } from "./rig.js";
import { measureSteps } from "./speed.js";

const [REQUESTS, RECONNECTS] = [100000, 1000];

/** Prints a figure on a line of its own, and under it the limit and the baseline. */
function show(name, figure, ...notes) {
  console.log(`${name}: ${figure}${notes.length ? `\n    ${notes.join("; ")}` : ""}`);
}

const verdict = (isMet, limit) => `${isMet ? "meets" : "MISSES"} the limit of ${limit}`;
const atMost = (value, limit, unit = "") => verdict(value <= limit, limit + unit);

async function benchSpeed() {
  if (spawnSync("valgrind", ["--version"]).error) return console.log("steps: not measured (needs valgrind)");
  const steps = await measureSteps();
  for (const [name, figure, limit] of [
    ["a read", steps.read, 210],
    ["a read, with four clients competing", steps.competingRead],
    ["a read over RTU", steps.rtuRead],
    ["a read whose reply comes in two pieces", steps.splitRead],
    ["a setpoint", steps.setpoint, 280],
    ["one value of a table read afresh", steps.tableValue, 110],
    ["one value of the scan", steps.scanValue, 110],
    ["a read of 16 values from the scan", steps.scannedRead, 250],
    ["a table write of two setpoints", steps.tableWrite, 500],
    ["a cycle of two setpoints and four values, as function 23", steps.cycle, 560],
    ["that cycle, from one setpoint's frame to the other's", steps.betweenWheels],
    ["that cycle with init's table", steps.fullCycle],
    ["EX, from its arrival to the line", steps.stopToLine, 175],
    ["EX, from its arrival to its reply", steps.stopToReply],
    ["an idle second", steps.idleSecond],
  ])
    show(`steps for ${name}`, figure.toFixed(1), ...(limit ? [atMost(figure, limit)] : []));
}

async function benchMemory() {
  const { blocks, extraBlocks } = await board.measureMemory();
  show("blocks of RAM with 5 clients and a 16-value table", blocks + extraBlocks, atMost(blocks + extraBlocks, 3100));

  const { growth, garbage, controlGarbage } = await board.measureGrowth(REQUESTS, RECONNECTS);
  const control = `a control that leaves one cycle showed ${controlGarbage}`;
  show(`blocks of growth after ${REQUESTS} requests and ${RECONNECTS} reconnects`, growth, atMost(growth, 0));
  show("blocks left for the collector by them", garbage, atMost(garbage, 0), control);
}

async function benchNode() {
  const { requests, bytesPerRequest, controlBytesPerRequest } = await measureHeap();
  const control = `a control that makes one object showed ${Math.round(controlBytesPerRequest)}`;
  show(`bytes of heap per request, over ${requests} under Node`, bytesPerRequest, atMost(bytesPerRequest, 0), control);

  if (spawnSync("socat", ["-V"]).error) return console.log("requests a second under Node: not measured (needs socat)");
  const { bridge, baseline, ratio } = await measureThroughput();
  const against = `${ratio.toFixed(1)} times the ${Math.round(baseline)} of a modbus-serial gateway`;
  show("requests a second under Node", Math.round(bridge), verdict(ratio >= 5, "5 times"), against);

  const cycles = await measureCycle();
  const timeOf = ({ medianMs, worstMs }) => `${medianMs.toFixed(1)} ms, and ${worstMs.toFixed(1)} at worst`;
  show(
    "a cycle of two setpoints and four values, as function 23",
    timeOf(cycles.function23),
    `as two requests: ${timeOf(cycles.twoRequests)}`,
    `as six: ${timeOf(cycles.direct)}`,
    `as six to modbus-serial: ${timeOf(cycles.baseline)}`,
  );

  const { load, ...lines } = await measurePacedLine();
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  const gapOf = ({ medianMs, p99Ms }) => `${medianMs.toFixed(2)} ms, and ${p99Ms.toFixed(2)} at the 99th percentile`;
  for (const [name, describe] of [
    ["gap between a reply and the next frame", gapOf],
    ["use of a paced line by four clients", ({ lineUse }) => percent(lineUse)],
  ]) {
    show(
      name,
      describe(lines.bridge),
      `modbus-serial: ${describe(lines.baseline)}`,
      `the bench alone: ${describe(lines.bare)}`,
    );
  }
  const share = lines.bridge.lineUse / lines.bare.lineUse;
  show(
    "share of what the bench allows",
    percent(share),
    verdict(share >= 0.95, "95%"),
    `load average ${load.toFixed(1)}`,
  );
}

console.log(`${cpus()[0].model}, Node ${process.version}\n`);
if (process.env.ESPRUINO_BIN) {
  await benchSpeed();
  await benchMemory();
} else console.log("The board's figures were not measured: set ESPRUINO_BIN to Espruino's Linux build.");
await benchNode();
const { cycles, frames, ms } = await measureRig();
show(
  `ms for ten simulated minutes on the rig, ${cycles} cycles and ${frames} frames`,
  Math.round(ms),
  atMost(ms, 2000),
);
