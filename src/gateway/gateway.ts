// A request's way: it is planned as steps and admitted (requests/), gets its turns (scheduler.ts), and is answered.
import type { Chunk } from "../protocol/byte-ops.js";
import { FRAME, type Framing, NEED_MORE } from "../protocol/framer.js";
import { AT_FUNCTION, AT_UNIT, GATEWAY_PATH_UNAVAILABLE } from "../protocol/modbus.js";
import { Bus } from "./bus/bus.js";
import type { Connection } from "./clients/clients.js";
import { CLOCK_MASK, elapsed } from "./clock.js";
import { ALL_CHANNELS, Commands } from "./commands.js";
import { Context } from "./context.js";
import { BAD_CHECKSUMS, type Counters, UPTIME_SECONDS } from "./counters.js";
import { BY_CONTROLLER, BY_NETWORK, LINE_DOWN, LINE_UP } from "./events.js";
import type { Peer, Platform } from "./platform.js";
import { Admission, Backlog, Requests, Runner } from "./requests/requests.js";
import { Scheduler } from "./scheduler.js";
import type { Settings } from "./settings.js";
import { PENDING } from "./step.js";
import { View } from "./view.js";

export type { Connection } from "./clients/clients.js";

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
  readonly view: View;
  private readonly context: Context;
  private readonly bus: Bus;
  private readonly requests: Requests;
  private readonly backlog: Backlog;
  private readonly runner: Runner;
  private readonly scheduler: Scheduler;
  private readonly admission: Admission;

  constructor(
    settings: Settings,
    platform: Platform,
    private secondBeganAt: number,
  ) {
    const context = (this.context = new Context(settings, platform, secondBeganAt));
    const commands = new Commands(settings);
    const bus = (this.bus = new Bus(context));
    const requests = (this.requests = new Requests(context, commands, bus));
    const backlog = (this.backlog = new Backlog(context, commands, requests));
    const runner = (this.runner = new Runner(context, commands, bus, requests, backlog));
    const scheduler = (this.scheduler = new Scheduler(context, commands, bus, requests, backlog, runner));
    this.admission = new Admission(context, commands, bus, requests, backlog, runner, scheduler);
    this.view = new View(context, bus, requests);
    this.counters = context.counters;
    context.timer.restart();
    if (requests.stops.count) context.timer.choresBy(secondBeganAt);
  }

  /** Takes a new client. Returns null if there is no room, and the caller then closes its socket. */
  connect(peer: Peer, framing: Framing, now: number): Connection | null {
    this.context.timer.now = now;
    const connection = this.requests.clients.open(peer, framing);
    if (this.requests.stops.mayGo) this.proceed();
    return connection;
  }

  /** Call when a client has sent all that it will. Its requests are carried out, and the gateway then closes it. */
  end(connection: Connection): void {
    connection.isEnding = true;
    if (!connection.queue.size) this.requests.clients.close(connection);
  }

  /** Call when a client's socket has broken, unless the gateway has closed it. Of its requests, only stops still go. */
  disconnect(connection: Connection, now?: number): void {
    if (now !== undefined) this.context.timer.now = now;
    this.requests.clients.release(connection);
    this.proceed();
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
      else this.vet(connection);
      this.scheduler.run();
      if (this.requests.steps.isUnsettled) this.requests.settleAll();
    } while (at < chunk.length && connection.peer);
  }

  /** Takes bytes from the serial line. @inline */
  receiveSerial(chunk: Chunk, now: number): void {
    this.context.timer.now = now;
    const outcome = this.bus.wire.receive(chunk);
    if (outcome === PENDING) return;
    this.scheduler.conclude(outcome);
    this.proceed();
  }

  /** Call when the time that `Platform.wake` asked for has come. A call at any other time does no harm. @warm */
  tick(now: number): void {
    for (; elapsed(this.secondBeganAt, now) >= 1000; this.secondBeganAt = (this.secondBeganAt + 1000) & CLOCK_MASK) {
      this.counters[UPTIME_SECONDS]++;
    }
    this.context.timer.now = now;
    const areChoresDue = this.context.timer.restart();
    if (areChoresDue || this.bus.wire.isOverdue()) this.doChores(areChoresDue);
  }

  /** While the serial port is gone, requests get 0A and stops wait for its return. */
  setLineUp(isUp: boolean, now: number): void {
    const requests = this.requests;
    if (isUp === this.bus.isUp) return;
    this.context.timer.now = now;
    this.bus.isUp = isUp;
    this.bus.review(false);
    this.context.events.report(isUp ? LINE_UP : LINE_DOWN, 0, 0, 0);
    for (let connection; (connection = requests.clients.turns.first); requests.settle(connection))
      requests.cutShort(connection, connection.queue.oldest(), GATEWAY_PATH_UNAVAILABLE);
    // A controller may be switched off meanwhile, and no probe can tell.
    if (!isUp && this.context.settings.arming) requests.motion.revoke(0, BY_CONTROLLER, 0);
    requests.stops.settled.fill(0);
    for (let i = 0; i < requests.stops.count; i++) requests.stops.restart(requests.stops.units[i]);
    this.context.timer.choresBy(now);
    this.proceed();
  }

  /** Closes every client and stops every leased motor: for when the network is lost, or the bridge is about to end. */
  abandon(now: number): void {
    this.context.timer.now = now;
    this.requests.motion.revoke(0, BY_NETWORK, 0);
    this.requests.clients.closeAll();
    this.requests.table.scan.stop();
    this.doChores(true);
  }

  /** Whether no lease and no stop is outstanding. */
  isSettled(): boolean {
    return !this.view.unsettledUnits().length;
  }

  /** @internal Ends all motion that is waiting for the bus, as a stop would. */
  cancelMotion(now: number): void {
    this.context.timer.now = now;
    this.requests.waiting.overtake(0, ALL_CHANNELS);
    this.proceed();
  }

  /** @internal Adds a connection of the bridge's own, for reads. It is no client, and is never closed. */
  openInternal(peer: Peer): Connection {
    const connection = this.requests.clients.add(1);
    connection.peer = peer;
    return connection;
  }

  /** @internal Has the table read once, for the status page. */
  sweep(now: number): void {
    this.context.timer.now = now;
    this.requests.table.scan.sweepOnce(this.requests.clients.haveDrivers);
    this.proceed();
  }

  /** The next frame goes first, and then the replies. @hot */
  private proceed(): void {
    this.scheduler.run();
    if (this.runner.owedTo) this.runner.pay();
    if (this.requests.steps.isUnsettled) this.requests.settleAll();
  }

  private doChores(areDue: boolean): void {
    if (areDue) this.bus.expire();
    const outcome = this.bus.wire.isOverdue() ? this.bus.wire.expire() : PENDING;
    if (outcome !== PENDING) this.scheduler.conclude(outcome);
    if (areDue) {
      this.requests.stops.expire();
      this.backlog.expire();
      this.requests.motion.enforce();
      this.requests.table.scan.expire();
    }
    // A stop goes out before any time is spent on idle clients.
    this.proceed();
    if (areDue) this.requests.clients.expire();
  }

  private resume(connection: Connection): void {
    if (connection.needsOrder() && elapsed(connection.pausedAt, this.context.timer.now) >= RTU_PAUSE_MS)
      connection.framer.restart(connection.framer.framing);
  }

  /** Deals with a connection's first frame, and with any that is invalid or not whole. */
  private vet(connection: Connection): void {
    const found = connection.framer.found;
    const isRtu = connection.needsOrder();
    const packet = connection.framer.packet;
    if (found === NEED_MORE) connection.pausedAt = this.context.timer.now;
    else if (found === FRAME && !(isRtu && packet[AT_UNIT] >= FIRST_LETTER && packet[AT_FUNCTION] >= FIRST_LETTER)) {
      connection.hasSentFrame = true;
      this.admission.admit(connection);
    } else if (isRtu && connection.hasSentFrame) this.counters[BAD_CHECKSUMS]++;
    else this.requests.clients.close(connection);
  }
}
