import { setTimeout as sleep } from "node:timers/promises";
import { EVENT_NAMES } from "../gateway/events.js";
import { Gateway } from "../gateway/gateway.js";
import type { Platform } from "../gateway/platform.js";
import type { Framing } from "../protocol/framer.js";
import { plainByteOps } from "../protocol/plain-byte-ops.js";
import { RTU_REQUESTS } from "../protocol/rtu.js";
import { TCP } from "../protocol/tcp.js";
import { type BridgeEvent, describeEvent } from "../status/event-text.js";
import { namingOf } from "../status/naming.js";
import { ClientNames } from "./client-names.js";
import { now } from "./clock.js";
import type { Config } from "../config/config.js";
import { memberOf } from "../config/networks.js";
import { toSettings } from "../config/settings.js";
import { mendingDeafness } from "./deafness.js";
import { answerFind } from "./find-responder.js";
import type { Line } from "./line.js";
import { listen } from "./listen.js";
import type { Log } from "./log/log.js";
import { traced } from "./log/trace.js";
import { createModbusServer } from "./modbus-server.js";
import { Outbox } from "./outbox.js";
import { startStatusServer } from "./status-server.js";
import { WakeTimer } from "./wake-timer.js";

const MAX_STOPPING_MS = 10000;
const STOPPING_POLL_MS = 5;

/** The core under Node, between its sockets and a line. */
export class HostBridge {
  private readonly gateway: Gateway;
  private readonly timer = new WakeTimer(() => this.gateway.tick(now()));
  private readonly outbox = new Outbox();
  private readonly clientNames = new ClientNames();
  private readonly servers: { close(): void }[] = [];

  constructor(
    private readonly config: Config,
    private line: Line,
    private readonly log: Log,
    private readonly isTracing = false,
  ) {
    this.line = line = mendingDeafness(line, log);
    if (isTracing) line = traced(line, config, log);
    const platform: Platform = {
      bytes: plainByteOps,
      transmit(frame, length) {
        line.write(frame.subarray(0, length));
        return now();
      },
      wake: (ms) => this.timer.set(ms),
      onEvent: (code, unit, detail, serial) => this.logEvent({ code, unit, detail }, serial),
    };
    this.gateway = new Gateway(toSettings(config, "host"), platform, now());
    line.listen({
      onData: (chunk) => this.outbox.holdDuring(() => this.gateway.receiveSerial(chunk, now())),
      onChange: (isUp) => this.gateway.setLineUp(isUp, now()),
    });
  }

  async listen(): Promise<void> {
    const { host, tcp, rtuOverTcp, http, allow } = this.config.listen;
    const { outbox, log, isTracing } = this;
    const mayWrite = allow ? memberOf(allow) : undefined;
    const onActivity = (serial: number, name: string): void => this.clientNames.noteActivity(serial, name);
    const start = (framing: Framing, port: number, setting: string): Promise<void> => {
      const server = createModbusServer(this.gateway, framing, { outbox, log, isTracing, mayWrite, onActivity });
      this.servers.push(server);
      return listen(server, host, port, setting, log);
    };
    if (http) this.servers.push(await startStatusServer(this.gateway, this.config, http, log, this.clientNames));
    // Modbus TCP comes last, so that whoever waits for that port finds the others open.
    if (rtuOverTcp) await start(RTU_REQUESTS, rtuOverTcp, "listen.rtuOverTcp");
    if (tcp) await start(TCP, tcp, "--port");
    this.servers.push(answerFind(this.gateway, this.config, log));
  }

  /**
   * Closes the ports until the next `listen`, and stops every leased motor, in a bounded time. Returns the units that
   * did not confirm.
   */
  async halt(): Promise<number[]> {
    // Every stop ahead of a live unit's may have to time out first.
    const transactions = 4 + this.gateway.view.unsettledUnits().length;
    const giveUpAt = performance.now() + Math.min(MAX_STOPPING_MS, 2000 + transactions * this.config.bus.timeoutMs);
    for (const server of this.servers.splice(0)) server.close();
    this.gateway.abandon(now());
    while (!this.gateway.isSettled() && performance.now() < giveUpAt) await sleep(STOPPING_POLL_MS);
    return [...new Set(this.gateway.view.unsettledUnits())];
  }

  async close(): Promise<void> {
    await this.line.close();
    this.timer.clear();
  }

  private logEvent(event: BridgeEvent, serial: number): void {
    // The first events come while the gateway is being made, and have no client.
    if (this.gateway) this.clientNames.noteEvent(event, serial, this.gateway.view.events());
    const client = this.clientNames.ofClient(serial);
    const { level, text: message } = describeEvent(
      { ...event, address: client },
      namingOf(this.config.controller.profile),
    );
    const { code, unit, detail } = event;
    this.log.add({ level, event: EVENT_NAMES[code], message, unit, detail, ...(client && { client }) });
  }
}
