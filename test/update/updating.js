// Runs the host's side of an update against a sandbox board, on that board's clock.
import { builtProgram } from "../../src/provision/storage/image.ts";
import { update } from "../../src/provision/update/update.ts";
import { boardConfig, readyBoard } from "../support/sandbox/board.js";
import { ADDRESS } from "../support/sandbox/radio.js";

export const KEY = "0f".repeat(16) + "a7".repeat(16);
export const OTHER_KEY = "c3".repeat(32);
export const KEYED = { update: { key: KEY } };
export const TARGET = { host: ADDRESS, port: 502 };

export const keyedBoard = (sections, options) => readyBoard({ ...KEYED, ...sections }, options);

/** The built program, with `code` ahead of it. */
export function programWith(code) {
  const { loader, bundle } = builtProgram();
  return { loader, bundle: Buffer.concat([Buffer.from(`${code};`), bundle]) };
}

/** `onWrite` may change what the host sends. `sent` and `heard` are all that crossed the network. */
export function networkOf(board, { onWrite = (bytes) => bytes, onRead = (bytes) => bytes } = {}) {
  const network = { sent: [], heard: [], now: () => board.timeline.now, pause: async (ms) => void board.advance(ms) };
  network.connect = async ({ host, port }) => {
    const { interpreter, net, radio } = board;
    const client = interpreter.isRunning && host === radio.address && net.connect(port);
    if (!client) return "no answer";
    return {
      write(bytes) {
        network.sent.push(bytes);
        client.send(onWrite(bytes, client));
      },
      close: () => client.close(),
      async read(count, limitMs) {
        const end = board.timeline.now + limitMs;
        while (client.received.length < count && !client.isClosed && board.timeline.now < end) board.advance(1);
        if (client.received.length < count) return client.isClosed ? "closed" : "silent";
        network.heard.push(client.received.subarray(0, count));
        client.received = client.received.subarray(count);
        return onRead(network.heard.at(-1));
      },
    };
  };
  return network;
}

/** Gives what it said, and the error if it failed. */
export async function runUpdate(board, sections, { network = networkOf(board), ...job } = {}) {
  const lines = [];
  const error = await update({
    config: boardConfig({ ...KEYED, ...sections }),
    configFile: "bridge.json",
    target: TARGET,
    network,
    say: (line) => lines.push(line),
    onProgress: () => {},
    confirm: async (question) => lines.push(question) > 0,
    ...job,
  }).catch((thrown) => {
    if (thrown.name !== "UserError") throw thrown;
    return thrown;
  });
  board.advance(10);
  return { error, output: [...lines, error?.message ?? ""].join("\n") };
}

/** Leaves a board on trial, as an updater does that is ended during the restart. */
export async function abandonedTrial(sections) {
  const board = keyedBoard();
  const network = { ...networkOf(board), pause: () => Promise.reject(new Error("Ctrl-C")) };
  await runUpdate(board, sections, { network }).catch(() => {});
  return board.advance(2000).untilReady();
}

export const runningFiles = (board) => board.evaluate("roboteqBridge.files");
export const runningSettings = (board) => JSON.parse(board.storage.get(runningFiles(board).settings));

export function powerCycle(board) {
  board.reset("power");
  return board.untilReady();
}
