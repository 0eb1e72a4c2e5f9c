// The built package under Node. Run `npm run build` first.
export { measureCycle } from "./node/cycle.js";
export { measureHeap } from "./node/heap.js";
export { measureThroughput } from "./node/throughput.js";
export { measurePacedLine } from "./node/paced-line.js";
