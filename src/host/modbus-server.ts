import { createServer, type Server, type Socket } from "node:net";
import type { Connection, Gateway } from "../gateway/gateway.js";
import type { Peer } from "../gateway/platform.js";
import type { Framing } from "../protocol/framer.js";
import { AT_EXCEPTION, AT_FUNCTION, AT_UNIT, EXCEPTION_FLAG } from "../protocol/modbus.js";
import { TCP } from "../protocol/tcp.js";
import { describeException } from "../roboteq/errors.js";
import { now } from "./clock.js";
import { authority } from "./listen.js";
import type { Log } from "./log/log.js";
import { type Ends, endsOf, misframingLog, type Protocol, protocolOf } from "./misframing.js";
import type { Outbox } from "./outbox.js";

/** Replies that the operating system, whose own buffer is bounded too, would not take. */
const MAX_BACKLOG_BYTES = 16384;
/** Node would read megabytes of one client's flood at a time, while stops and timers wait. */
const MAX_TURN_BYTES = 4096;
/** After this much silence the system asks whether the client is still there, and closes the connection if not. */
const KEEP_ALIVE_MS = 10000;

const DEPARTURES = {
  closed: "has left",
  reset: "has reset its connection",
  vanished: "no longer answers on the network",
  notReading: "was closed, because it does not read its replies",
  dropped: "was closed by the bridge",
};

export interface ServerOptions {
  readonly outbox: Outbox;
  readonly log?: Log;
  /** Whether to log each exception that a client gets. Many never show on the serial line. */
  readonly isTracing?: boolean;
  readonly mayWrite?: (address: string) => boolean;
  /** Hears of each client that connects or sends, by its serial number and its address. */
  readonly onActivity?: (serial: number, client: string) => void;
}

class Client implements Peer {
  mayWrite: boolean;
  private readonly ends: Ends;
  private hasSent = false;
  private wasAnswered = false;
  private readonly client: string;
  private isDropped = false;
  private hasLeft = false;

  constructor(
    private readonly socket: Socket,
    private readonly options: ServerOptions,
    private readonly onProtocol: (ends: Ends, found: Protocol) => void,
  ) {
    this.ends = endsOf(socket);
    this.client = authority(this.ends.address, socket.remotePort ?? 0);
    this.mayWrite = options.mayWrite?.(this.ends.address) ?? true;
  }

  serve(gateway: Gateway, framing: Framing): void {
    const { socket } = this;
    this.logArrival();
    socket.on("error", ({ code }: NodeJS.ErrnoException) => {
      this.logDeparture(code === "ECONNRESET" || code === "EPIPE" ? "reset" : "vanished");
    });
    const connection = gateway.connect(this, framing, now());
    if (!connection) return this.close();
    this.options.onActivity?.(connection.serial, this.client);
    socket.on("data", (chunk) => this.isDropped || this.receive(gateway, connection, chunk));
    socket.on("end", () => {
      this.logDeparture("closed");
      if (!this.isDropped) gateway.end(connection);
    });
    // "close" comes a turn after an error, by when the client's next request could be on the bus.
    for (const event of ["error", "close"]) socket.on(event, () => this.disconnect(gateway, connection));
  }

  private receive(gateway: Gateway, connection: Connection, chunk: Buffer): void {
    const { socket } = this;
    this.options.onActivity?.(connection.serial, this.client);
    // The system hands over what came before a reset, and only then tells of that. An empty write fails at once.
    if (!socket.writableLength) socket.write("");
    if (socket.errored) {
      // Its client has given up, so only its stops are carried out.
      this.mayWrite = false;
      gateway.receive(connection, chunk, now());
      return this.disconnect(gateway, connection);
    }
    if (chunk.length > MAX_TURN_BYTES) {
      socket.pause().unshift(chunk.subarray(MAX_TURN_BYTES));
      setImmediate(() => socket.resume());
    }
    const found = this.hasSent ? undefined : protocolOf(chunk);
    this.hasSent = true;
    if (found) this.onProtocol(this.ends, found);
    gateway.receive(connection, chunk.subarray(0, MAX_TURN_BYTES), now());
    if (this.isDropped && !found && !this.wasAnswered) this.onProtocol(this.ends, "something else");
  }

  private disconnect(gateway: Gateway, connection: Connection): void {
    if (!this.isDropped) gateway.disconnect(connection, now());
    this.isDropped = true;
  }

  send(packet: Uint8Array, from: number, to: number): void {
    const reply = Buffer.from(packet.subarray(from, to));
    this.wasAnswered = true;
    this.options.outbox.post(() => this.write(reply));
    if (this.options.isTracing && packet[AT_FUNCTION] & EXCEPTION_FLAG) this.traceException(packet);
  }

  close(): void {
    this.isDropped = true;
    // Behind its last replies.
    this.options.outbox.post(() => this.socket.destroy());
    this.logDeparture("dropped");
  }

  private write(reply: Buffer): void {
    const { socket } = this;
    if (socket.writableLength > MAX_BACKLOG_BYTES) {
      socket.destroy();
      this.logDeparture("notReading");
    } else if (socket.writable) socket.write(reply);
  }

  private logArrival(): void {
    const { client, mayWrite } = this;
    const limit = mayWrite ? "" : " It is not in listen.allow, so it may only read and stop.";
    const message = `Client ${client} has connected.${limit}`;
    this.options.log?.add({ level: "info", event: "clientConnected", message, client, mayWrite });
  }

  private logDeparture(cause: keyof typeof DEPARTURES): void {
    if (this.hasLeft) return;
    this.hasLeft = true;
    const { client } = this;
    const level = cause === "vanished" || cause === "notReading" ? "warn" : "info";
    const message = `Client ${client} ${DEPARTURES[cause]}.`;
    this.options.log?.add({ level, event: "clientLeft", message, client, cause });
  }

  private traceException(packet: Uint8Array): void {
    const { client } = this;
    const [unit, exception] = [packet[AT_UNIT], packet[AT_EXCEPTION]];
    const message = `Client ${client} gets ${describeException(exception)} for unit ${unit}.`;
    this.options.log?.trace({ level: "trace", event: "exception", message, client, unit, exception });
  }
}

export function createModbusServer(gateway: Gateway, framing: Framing, options: ServerOptions): Server {
  const onProtocol = misframingLog(framing === TCP ? "Modbus TCP" : "RTU over TCP", options.log);
  return createServer(
    { noDelay: true, allowHalfOpen: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS },
    (socket) => new Client(socket, options, onProtocol).serve(gateway, framing),
  );
}
