import { Gateway } from "../src/gateway/gateway.js";
import type { Platform } from "../src/gateway/platform.js";
import type { Settings } from "../src/gateway/settings.js";
import { releaseCrcTable } from "../src/protocol/crc.js";
import { RTU_REQUESTS } from "../src/protocol/rtu.js";
import { TCP } from "../src/protocol/tcp.js";
import { now } from "./clock.js";
import { startFastReceive } from "./fast-receive.js";
import { NativeByteOps, textOf } from "./native-byte-ops.js";
import type { Write } from "./rs485.js";
import { listen } from "./sockets.js";

export interface Ports {
  readonly tcp: number | null;
  readonly rtuOverTcp: number | null;
}

export let gateway: Gateway;
let timer = 0;

/** @singleton */
class BoardPlatform implements Platform {
  readonly bytes = new NativeByteOps();

  constructor(public write: Write) {}

  /** @inline */
  transmit(line: Uint8Array, length: number): number {
    const startedAt = now();
    this.write(textOf(line, 0, length));
    return startedAt;
  }

  /** @warm */
  wake(ms: number): void {
    if (timer) clearTimeout(timer);
    timer = setTimeout(onTimer, ms);
  }
}

/** @warm */
function onTimer(): void {
  timer = 0;
  gateway.tick(now());
}

/** @hot */
function onSerialData(chunk: string): void {
  gateway.receiveSerial(chunk, now());
}

const LISTS = ["commandTraits", "repeatableQueries", "tableReads", "tableWidths", "tableWrites", "vitals"] as const;

/** In an array, each number holds a block or two. */
function packLists(settings: { [Key in (typeof LISTS)[number]]?: ArrayLike<number> }): void {
  for (let i = 0; i < LISTS.length; i++) settings[LISTS[i]] = new Int32Array(settings[LISTS[i]] || []);
}

/** Runs the core on Espruino's sockets, timers and Serial2, which must be set up. */
export function startBridge(settings: Settings, ports: Ports, write: Write, isFast: boolean): Gateway {
  const platform = new BoardPlatform(write);
  // RAM is never shorter than while the core is being made.
  packLists(settings);
  if (!ports.rtuOverTcp) releaseCrcTable();
  gateway = new Gateway(settings, platform, now());
  if (isFast) platform.write = startFastReceive(gateway, write);
  else Serial2.on("data", onSerialData);
  if (ports.tcp) listen(gateway, ports.tcp, TCP);
  if (ports.rtuOverTcp) listen(gateway, ports.rtuOverTcp, RTU_REQUESTS);
  return gateway;
}
