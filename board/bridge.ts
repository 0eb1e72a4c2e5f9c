import { Gateway } from "../src/gateway/gateway.js";
import type { Settings } from "../src/gateway/settings.js";
import { RTU_REQUESTS } from "../src/protocol/rtu.js";
import { TCP } from "../src/protocol/tcp.js";
import { now } from "./clock.js";
import { nativeByteOps, textOf } from "./native-byte-ops.js";
import { listen } from "./sockets.js";

export interface Line {
  write(text: string): void;
  listen(onData: (text: string) => void): void;
}

export interface Ports {
  readonly tcp: number | null;
  readonly rtuOverTcp: number | null;
}

export interface BoardBridge {
  readonly gateway: Gateway;
  now(): number;
  /** Stops taking new clients. The line and the gateway's timer run on, so that stops still go out. */
  close(): void;
}

/** Runs the core on Espruino's sockets and timers. */
export function startBridge(settings: Settings, ports: Ports, line: Line): BoardBridge {
  let timer = 0;
  const gateway: Gateway = new Gateway(
    settings,
    {
      bytes: nativeByteOps,
      /** @hot */
      transmit: (frame, length) => {
        const startedAt = now();
        line.write(textOf(frame, 0, length));
        return startedAt;
      },
      wake: (ms) => {
        if (timer) clearTimeout(timer);
        timer = setTimeout(onTimer, ms);
      },
    },
    now(),
  );
  function onTimer(): void {
    timer = 0;
    gateway.tick(now());
  }
  line.listen(
    /** @hot */ (chunk) => {
      gateway.receiveSerial(chunk, now());
    },
  );
  const servers: EspruinoServer[] = [];
  if (ports.tcp) servers.push(listen(gateway, ports.tcp, TCP));
  if (ports.rtuOverTcp) servers.push(listen(gateway, ports.rtuOverTcp, RTU_REQUESTS));
  return {
    gateway,
    now,
    close: () => {
      while (servers.length) servers.pop()!.close();
    },
  };
}
