// Whether a configuration fits a board's sockets and RAM.
import type { Config } from "../config/config.js";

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

// Blocks of 14 bytes, fitted to the bundle's use under the Linux build. A test holds them to it.
const FIXED_BLOCKS = 900;
const STATUS_BLOCKS = 150;
const CLIENT_BLOCKS = 60;
const PASSTHROUGH_CLIENT_BLOCKS = 150;
const TABLE_ENTRY_BLOCKS = 3;
/** For what comes and goes: incoming data, replies that wait to be sent, Wi-Fi events. */
const WORKING_BLOCKS = 400;

/** What the bridge holds with every client connected. */
export function estimateBlocks({ listen, bus, table }: Config): number {
  const perClient = CLIENT_BLOCKS + (bus.passthrough.length > 0 ? PASSTHROUGH_CLIENT_BLOCKS : 0);
  const tableBlocks = (table.read.length + table.write.length) * TABLE_ENTRY_BLOCKS;
  return FIXED_BLOCKS + (listen.http === null ? 0 : STATUS_BLOCKS) + listen.maxClients * perClient + tableBlocks;
}

export function checkRam(config: Config, totalBlocks: number): string[] {
  const needed = estimateBlocks(config) + WORKING_BLOCKS;
  if (needed <= totalBlocks) return [];
  return [
    `this needs about ${needed} blocks of RAM, and the board has ${totalBlocks}. ` +
      "Lower listen.maxClients, shorten the table, or empty bus.passthrough.",
  ];
}
