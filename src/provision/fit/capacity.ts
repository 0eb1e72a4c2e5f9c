// Whether a configuration fits a board's sockets and RAM.
import { COUNTER_COUNT } from "../../gateway/counters.js";
import { BOARD_QUEUE_LENGTH, GUEST_QUEUE_LENGTH } from "../../gateway/settings.js";
import { AT_WRITE_VALUE, MAX_PACKET_BYTES, MAX_READ_REGISTERS, VALUE_BYTES } from "../../protocol/modbus.js";
import type { Config } from "../../config/config.js";

/** CONFIG_LWIP_MAX_SOCKETS in Espruino's ESP32 builds. Listeners count. */
const MAX_SOCKETS = 10;
/** A newcomer is accepted before the client that it replaces is closed. */
const NEWCOMER_SOCKETS = 1;
/** The status page serves one browser, and turns the next away. */
const BROWSER_SOCKETS = 2;

export function checkSockets({ listen }: Config): string[] {
  const listeners = [listen.tcp, listen.rtuOverTcp, listen.http].filter((port) => port !== null).length;
  const room = MAX_SOCKETS - listeners - NEWCOMER_SOCKETS - (listen.http === null ? 0 : BROWSER_SOCKETS);
  if (listen.maxClients <= room) return [];
  const otherwise = listen.http === null ? "" : `, or set listen.http to null, which frees ${1 + BROWSER_SOCKETS}`;
  return [
    `this needs ${MAX_SOCKETS - room + listen.maxClients} sockets, and an ESP32 has ${MAX_SOCKETS}. ` +
      `Lower listen.maxClients to ${room}${otherwise}.`,
  ];
}

/** As `process.memory()` gives it. */
export interface Memory {
  readonly total: number;
  readonly blocksize: number;
}

// Fitted to `process.memory()` with blocks of this size, and to the ESP32 firmware 2v27 in an emulator.
const BLOCK_BYTES = 14;
const FIXED_BLOCKS = 2410;
const STATUS_BLOCKS = 70;
const RTU_BLOCKS = 101;
const PASSTHROUGH_BLOCKS = 165;
const DRIVER_ENABLE_BLOCKS = 20;
export const FAST_RECEIVE_BLOCKS = 60;
const SOCKET_BLOCKS = 32;
/** Without its buffers, and without the view of each place in its queue. */
const CONNECTION_BLOCKS = 47;
const VIEW_BYTES = 2 * BLOCK_BYTES;
const READ_ENTRY_BYTES = 16;
const WRITE_ENTRY_BYTES = 9;
/** With arming, for each connection and each entry of `table.write`. */
const BUTTON_BYTES = 5;
const ARMING_BLOCKS = 11;

/** The most that a flood of requests, timeouts and a browser's visit added. */
const TRAFFIC_BLOCKS = 260;
/** What the start holds besides, before there is any socket: the settings, and the code that only it runs. */
const START_BLOCKS = 390;
const START_ENTRY_BYTES = 15;
/** The updater's code and one request, which anyone on the network can have a board hold. */
const UPDATER_BLOCKS = 400;
/** With less to spare than this, clients that do not read their replies can use it up. */
const THIN_BLOCKS = 150;
/** One request on the bus, and one behind it. */
const SHORTEST_QUEUE = 2;

/** A queue with a place for a newcomer, the request that is arriving, and a count of tries for each entry. */
function connectionBytes({ listen, bus, table }: Config, queueLength: number): number {
  // Each value of a waiting write has a byte that marks its progress.
  const longestWrite = AT_WRITE_VALUE + (VALUE_BYTES + 1) * Math.max(1, table.write.length);
  const request = Math.max(longestWrite, bus.passthrough.length > 0 ? MAX_PACKET_BYTES : 0);
  const arriving = Math.max(request, listen.rtuOverTcp === null ? 0 : MAX_PACKET_BYTES);
  const place = VIEW_BYTES + Int32Array.BYTES_PER_ELEMENT + request;
  return (queueLength + 1) * place + arriving + Math.max(table.read.length, table.write.length);
}

function tableBytes({ listen, failsafe, table: { read, write } }: Config): number {
  const replyValues = Math.min(Math.max(read.length, write.length, COUNTER_COUNT), MAX_READ_REGISTERS);
  const buttonBytes = failsafe.arming ? BUTTON_BYTES * (listen.maxClients + 3) : 0;
  return READ_ENTRY_BYTES * read.length + (WRITE_ENTRY_BYTES + buttonBytes) * write.length + VALUE_BYTES * replyValues;
}

/** What the bridge holds with every client connected. */
export function estimateBlocks(config: Config, queueLength = BOARD_QUEUE_LENGTH): number {
  const { listen, bus, serial, failsafe } = config;
  const connections =
    listen.maxClients * connectionBytes(config, queueLength) + connectionBytes(config, GUEST_QUEUE_LENGTH);
  return Math.ceil(
    FIXED_BLOCKS +
      (listen.http === null ? 0 : STATUS_BLOCKS) +
      (listen.rtuOverTcp === null ? 0 : RTU_BLOCKS) +
      (bus.passthrough.length > 0 ? PASSTHROUGH_BLOCKS : 0) +
      (failsafe.arming ? ARMING_BLOCKS : 0) +
      (serial.de === null ? 0 : DRIVER_ENABLE_BLOCKS) +
      (serial.fastReceive ? FAST_RECEIVE_BLOCKS : 0) +
      listen.maxClients * (CONNECTION_BLOCKS + SOCKET_BLOCKS) +
      (connections + tableBytes(config)) / BLOCK_BYTES,
  );
}

/** The most that it holds at any time. */
function peakBlocks(config: Config, queueLength: number, blocksize: number): number {
  const { listen, table, update } = config;
  const entries = table.read.length + table.write.length;
  const atStart = START_BLOCKS + (START_ENTRY_BYTES * entries) / BLOCK_BYTES - SOCKET_BLOCKS * listen.maxClients;
  const passing = Math.max(TRAFFIC_BLOCKS, atStart) + (update.key ? UPDATER_BLOCKS : 0);
  // Smaller blocks hold less of a buffer, and larger ones still hold only one name or number each.
  return Math.ceil((estimateBlocks(config, queueLength) + passing) * Math.max(1, BLOCK_BYTES / blocksize));
}

/** From one less than `count` down to `least`. */
const fewerThan = (count: number, least: number): number[] =>
  Array.from({ length: Math.max(0, count - least) }, (_, i) => count - 1 - i);

/** For each setting that takes RAM, the ways to lower it, the gentlest first. */
function waysToShrink(config: Config): [change: string, changed: Config][][] {
  const { listen, bus, table } = config;
  const shortened = (list: "read" | "write"): [string, Config][] =>
    fewerThan(table[list].length, 0).map((length) => [
      `shorten table.${list} to ${length}`,
      { ...config, table: { ...table, [list]: table[list].slice(0, length) } },
    ]);
  return [
    fewerThan(listen.maxClients, 1).map((maxClients) => [
      `lower listen.maxClients to ${maxClients}`,
      { ...config, listen: { ...listen, maxClients } },
    ]),
    shortened("read"),
    shortened("write"),
    [["set listen.http to null", { ...config, listen: { ...listen, http: null } }]],
    listen.tcp === null
      ? []
      : [["set listen.rtuOverTcp to null", { ...config, listen: { ...listen, rtuOverTcp: null } }]],
    [["empty bus.passthrough", { ...config, bus: { ...bus, passthrough: [] } }]],
    [["remove update.key", { ...config, update: { key: null } }]],
  ];
}

function remedy(config: Config, { total, blocksize }: Memory): string {
  const [smallest, ...others] = waysToShrink(config)
    .map((ways) => ways.map(([change, changed]) => ({ change, peak: peakBlocks(changed, SHORTEST_QUEUE, blocksize) })))
    .flatMap((ways) => ways.find(({ peak }) => peak <= total) ?? [])
    .sort((a, b) => b.peak - a.peak)
    .map(({ change }) => change);
  if (!smallest) return "No one setting frees that much: lower listen.maxClients, and drop what else you can spare.";
  return `The smallest change that fits is to ${smallest}.${others.length ? ` Or ${others.join(", or ")}.` : ""}`;
}

export interface RamFit {
  /** How many requests each client can have waiting: the usual number, unless only fewer fit. */
  readonly queueLength: number;
  readonly problems: string[];
  readonly warnings: string[];
}

export function fitToRam(config: Config, memory: Memory): RamFit {
  const { total, blocksize } = memory;
  const fits = (length: number): boolean => peakBlocks(config, length, blocksize) <= total;
  const queueLength = fewerThan(BOARD_QUEUE_LENGTH + 1, SHORTEST_QUEUE).find(fits) ?? SHORTEST_QUEUE;
  const peak = peakBlocks(config, queueLength, blocksize);
  const figures = `this needs about ${peak} blocks of RAM, and the board has ${total}.`;
  if (peak > total) return { queueLength, problems: [`${figures} ${remedy(config, memory)}`], warnings: [] };
  const warnings = [];
  if (queueLength < BOARD_QUEUE_LENGTH) {
    warnings.push(
      `to fit the RAM, each client can have ${queueLength} requests waiting, in place of ${BOARD_QUEUE_LENGTH}.`,
    );
  }
  if (total - peak < THIN_BLOCKS) {
    warnings.push(
      `${figures} If it runs out, the bridge stops the motors and restarts. Fewer clients would leave more.`,
    );
  }
  return { queueLength, problems: [], warnings };
}
