// A request's way: in (admission.ts), queued (queues.ts), on the bus (scheduler.ts, runner.ts), and out (queues.ts).
import type { Chunk } from "../protocol/byte-ops.js";
import { FRAME, type Framing, NEED_MORE } from "../protocol/framer.js";
import { AT_FUNCTION, AT_UNIT, GATEWAY_PATH_UNAVAILABLE } from "../protocol/modbus.js";
import { Admission } from "./admission.js";
import { Bus } from "./bus/bus.js";
import type { Connection } from "./clients/clients.js";
import { CLOCK_MASK, elapsed } from "./clock.js";
import { ALL_CHANNELS, Commands } from "./commands.js";
import { Context } from "./context.js";
import { BAD_CHECKSUMS, type Counters, UPTIME_SECONDS } from "./counters.js";
import { Delays } from "./delays.js";
import { LINE_DOWN, LINE_UP, NETWORK_ABANDONED } from "./events.js";
import { leasedUnit } from "./motion/motion.js";
import type { Peer, Platform } from "./platform.js";
import { Queues } from "./queues.js";
import { Replies } from "./replies.js";
import { PENDING } from "./request.js";
import { Runner } from "./runner.js";
import { Scheduler } from "./scheduler.js";
import type { Settings } from "./settings.js";
import { Table } from "./table/table.js";

/** An HTTP request begins with two letters, and no function code of the Modbus specification is one. */
const FIRST_LETTER = 0x41;
/** RTU has only pauses to mark a frame's end, so after one, part of a frame is a stray byte. */
const RTU_PAUSE_MS = 200;

/**
 * The bridge, without I/O or a clock. Feed it bytes and the time (whole milliseconds, `& CLOCK_MASK`); it answers
 * through the `Platform` and each client's `Peer`. It allocates nothing once it is constructed.
 * @singleton
 */
export class Gateway {
  /** In the order of COUNTER_NAMES. */
  readonly counters: Counters;
  /** @internal */
  readonly context: Context;
  /** @internal */
  readonly bus: Bus;
  /** @internal */
  readonly queues: Queues;
  /** @internal */
  readonly table: Table;
  private readonly delays: Delays;
  private readonly replies: Replies;
  private readonly admission: Admission;
  private readonly scheduler: Scheduler;

  constructor(
    settings: Settings,
    platform: Platform,
    private secondBeganAt: number,
  ) {
    const context = (this.context = new Context(settings, platform, secondBeganAt));
    const commands = new Commands(settings);
    const bus = (this.bus = new Bus(context));
    const table = (this.table = new Table(context, bus));
    const queues = (this.queues = new Queues(context, commands, bus, table));
    const delays = (this.delays = new Delays(context, commands, bus, queues));
    const replies = (this.replies = new Replies(bus, queues, table));
    const runner = new Runner(context, commands, bus, queues, delays, table, replies);
    const scheduler = (this.scheduler = new Scheduler(bus, queues, delays, runner, table));
    this.admission = new Admission(context, commands, bus, queues, table, scheduler);
    this.counters = context.counters;
    context.timer.restart();
    if (queues.motion.stops.count) context.timer.choresBy(secondBeganAt);
  }

  /** Takes a new client. Returns null if there is no room, and the caller then closes its socket. */
  connect(peer: Peer, framing: Framing, now: number): Connection | null {
    this.context.timer.now = now;
    return this.queues.clients.open(peer, framing);
  }

  /** Call when a client has sent all that it will. Its requests are carried out, and the gateway then closes it. */
  end(connection: Connection): void {
    connection.isEnding = true;
    if (!connection.queue.size) this.queues.clients.close(connection);
  }

  /** Call when a client's socket has broken, unless the gateway has closed it. Of its requests, only stops still go. */
  disconnect(connection: Connection, now?: number): void {
    if (now !== undefined) this.context.timer.now = now;
    this.queues.clients.release(connection);
  }

  /** Takes bytes from a client. @hot */
  receive(connection: Connection, chunk: Chunk, now: number): void {
    this.context.timer.now = now;
    const framer = connection.framer;
    let at = 0;
    if (framer.found === NEED_MORE) this.resume(connection);
    do {
      at = framer.feed(chunk, at);
      if (framer.found === FRAME && connection.hasSentFrame) this.admission.admit(connection);
      else if (!this.vet(connection)) return;
      this.scheduler.run();
    } while (at < chunk.length);
  }

  /** Takes bytes from the serial line. @inline */
  receiveSerial(chunk: Chunk, now: number): void {
    this.context.timer.now = now;
    const outcome = this.bus.wire.receive(chunk);
    if (outcome === PENDING) return;
    this.scheduler.conclude(outcome);
    this.scheduler.run();
    if (this.replies.owedTo) this.replies.send();
  }

  /** Call when the time that `Platform.wake` asked for has come. A call at any other time does no harm. @warm */
  tick(now: number): void {
    for (; elapsed(this.secondBeganAt, now) >= 1000; this.secondBeganAt = (this.secondBeganAt + 1000) & CLOCK_MASK) {
      this.counters[UPTIME_SECONDS]++;
    }
    this.context.timer.now = now;
    if (this.context.timer.restart() || this.bus.wire.isOverdue()) this.doChores();
  }

  /** While the serial port is gone, requests get 0A and stops wait for its return. */
  setLineUp(isUp: boolean, now: number): void {
    const queues = this.queues;
    const stops = queues.motion.stops;
    if (isUp === this.bus.isUp) return;
    this.context.timer.now = now;
    this.bus.isUp = isUp;
    this.context.events.report(isUp ? LINE_UP : LINE_DOWN, 0, 0);
    while (queues.clients.turns.first) queues.endAll(queues.clients.turns.first, GATEWAY_PATH_UNAVAILABLE);
    for (let i = 0; i < stops.count; i++) stops.restart(stops.units[i]);
    this.scheduler.run();
  }

  /** Closes every client and stops every leased motor: for when the network is lost, or the bridge is about to end. */
  abandon(now: number): void {
    this.context.timer.now = now;
    this.queues.clients.closeAll();
    this.table.scan.stop();
    this.queues.motion.revoke(0, NETWORK_ABANDONED);
    this.doChores();
  }

  /** Whether no lease and no stop is outstanding. */
  isSettled(): boolean {
    return !this.leasedUnits().length;
  }

  /** @internal Like `isSettled`, but for stops on their first try: a PLC may send one in every cycle. */
  isAtRest(): boolean {
    const motion = this.queues.motion;
    return !motion.leases.count && !this.queues.hasMotionOnBus() && !motion.stops.hasUnanswered();
  }

  /** @internal Ends, with 06, all motion that is waiting for the bus. */
  cancelMotion(now: number): void {
    this.context.timer.now = now;
    this.queues.overtake(0, ALL_CHANNELS);
  }

  /** @internal The units that may still be moving, one for each lease, pending stop or motion on the bus. Unit 0 stands for all. */
  leasedUnits(): number[] {
    const motion = this.queues.motion;
    const units: number[] = [];
    motion.leases.keys.forEach((key) => key && units.push(leasedUnit(key)));
    for (let i = 0; i < motion.stops.count; i++)
      if (motion.stops.pending[motion.stops.units[i]]) units.push(motion.stops.units[i]);
    if (this.queues.hasMotionOnBus()) units.push(this.bus.wire.unit);
    return units;
  }

  /** @internal Adds a connection of the bridge's own, for reads. It is no client, and is never closed. */
  openInternal(peer: Peer): Connection {
    const connection = this.queues.clients.add(1);
    connection.peer = peer;
    return connection;
  }

  /** @internal Has the table read once, for the status page. */
  sweep(now: number): void {
    this.context.timer.now = now;
    this.table.scan.sweepOnce();
    this.scheduler.run();
  }

  private doChores(): void {
    this.bus.expire();
    if (this.bus.wire.isOverdue()) this.scheduler.conclude(this.bus.wire.expire());
    if (this.replies.owedTo) this.replies.send();
    this.queues.motion.stops.expire();
    this.delays.expire();
    this.queues.motion.enforce();
    this.table.scan.expire();
    // A stop goes out before any time is spent on idle clients.
    this.scheduler.run();
    this.queues.clients.closeIdle();
  }

  private resume(connection: Connection): void {
    if (connection.needsOrder() && elapsed(connection.pausedAt, this.context.timer.now) >= RTU_PAUSE_MS)
      connection.framer.restart(connection.framer.framing);
  }

  /** Deals with a connection's first frame, and with any that is invalid or not whole. Returns whether it stays open. */
  private vet(connection: Connection): boolean {
    const found = connection.framer.found;
    const isRtu = connection.needsOrder();
    const packet = connection.framer.packet;
    if (found === NEED_MORE) connection.pausedAt = this.context.timer.now;
    else if (found === FRAME && !(isRtu && packet[AT_UNIT] >= FIRST_LETTER && packet[AT_FUNCTION] >= FIRST_LETTER)) {
      connection.hasSentFrame = true;
      this.admission.admit(connection);
    } else if (isRtu && connection.hasSentFrame) this.counters[BAD_CHECKSUMS]++;
    else this.queues.clients.close(connection);
    return connection.peer !== null;
  }
}
