import { Gateway } from "../src/gateway/gateway.js";
import type { Platform } from "../src/gateway/platform.js";
import type { Settings } from "../src/gateway/settings.js";
import { releaseCrcTable } from "../src/protocol/crc.js";
import { RTU_REQUESTS } from "../src/protocol/rtu.js";
import { TCP } from "../src/protocol/tcp.js";
import { now } from "./clock.js";
import { NativeByteOps, textOf } from "./native-byte-ops.js";
import type { Write } from "./rs485.js";
import { listen } from "./sockets.js";

export interface Ports {
  readonly tcp: number | null;
  readonly rtuOverTcp: number | null;
}

let gateway: Gateway;
let timer = 0;

/** @singleton */
class BoardPlatform implements Platform {
  readonly bytes = new NativeByteOps();

  constructor(private readonly write: Write) {}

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

/** Runs the core on Espruino's sockets, timers and Serial2, which must be set up. */
export function startBridge(settings: Settings, ports: Ports, write: Write): Gateway {
  const platform = new BoardPlatform(write);
  gateway = new Gateway(settings, platform, now());
  // Each of their numbers holds a block, and the core has packed them.
  (
    ["commandTraits", "repeatableQueries", "tableReads", "tableWidths", "tableFlagWords", "tableWrites"] as const
  ).forEach((list) => delete (settings as { -readonly [Key in keyof Settings]?: unknown })[list]);
  Serial2.on("data", onSerialData);
  if (ports.tcp) listen(gateway, ports.tcp, TCP);
  if (ports.rtuOverTcp) listen(gateway, ports.rtuOverTcp, RTU_REQUESTS);
  else releaseCrcTable();
  return gateway;
}
