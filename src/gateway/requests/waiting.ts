// What stops and locks do to the writes that wait, on every connection.
import { GATEWAY_TARGET_FAILED, SERVER_DEVICE_BUSY } from "../../protocol/modbus.js";
import type { Bus } from "../bus/bus.js";
import type { Connection } from "../clients/clients.js";
import { type Commands, ESTOP, motorsStoppedBy } from "../commands.js";
import type { Context } from "../context.js";
import { CANCELLED } from "../counters.js";
import type { Waiting } from "../motion/motion.js";
import { RELEASE, STOP } from "../settings.js";
import { ARMS, NOT_ARMED, OK, OUTDATED, unitOf, unitsMeet, ZERO } from "../step.js";
import { AT_VERDICT, writesOf } from "./plan.js";
import type { Requests } from "./requests.js";

// What `visit` does with each open write for a unit.
const OVERTAKE = 0;
const DISARM = 1;
const TELL = 2;
const FIND_LOCK = 3;
const FIND_MOTION = 4;

/** @singleton */
export class WaitingWrites implements Waiting {
  private outcomeToTell = OK;

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly bus: Bus,
    private readonly requests: Requests,
  ) {}

  /** Whether something that locks these motors has arrived, and its frame is not over. A connection's own arming is none. */
  isLocking(unit: number, motors: number, connection: Connection): boolean {
    const isLatching = (this.requests.stops.pending[unit] | this.requests.stops.pending[0]) & ESTOP;
    return !!isLatching || this.visit(FIND_LOCK, unit, motors, connection);
  }

  /** @inline */
  wouldMove(unit: number, motors: number): boolean {
    return this.visit(FIND_MOTION, unit, motors, null);
  }

  /** @inline */
  overtake(unit: number, motors: number): void {
    this.visit(OVERTAKE, unit, motors, null);
  }

  /** @inline */
  disarm(unit: number, motors: number, except: Connection | null): void {
    this.visit(DISARM, unit, motors, except);
  }

  /** @inline */
  tell(unit: number, stop: number, outcome: number): void {
    this.outcomeToTell = outcome;
    this.visit(TELL, unit, stop, null);
  }

  /** @inline */
  activeAtOf(id: number): number {
    return this.requests.clients.connections[id - 1].activeAt;
  }

  /** @inline */
  servedUntilOf(id: number): number {
    const connection = this.requests.clients.connections[id - 1];
    return connection.queue.size ? connection.queue.oldestTag() : connection.activeAt;
  }

  /** `bits` are motors, or for TELL a stop. Returns true if it has found what it looks for. @warm */
  private visit(purpose: number, unit: number, bits: number, own: Connection | null): boolean {
    if (
      purpose === OVERTAKE &&
      this.requests.steps.unclaimedBy &&
      unitsMeet(this.bus.wire.unit, unit) &&
      this.commands.motorsAt(this.bus.sentEntry()) & bits
    )
      this.requests.steps.unclaimedMark |= OUTDATED;
    for (let connection = this.requests.clients.turns.first; connection; connection = connection.behind) {
      for (let nth = 0; nth < connection.queue.size; nth++) {
        const request = connection.queue.at(nth);
        for (let step = 0; step < writesOf(request); step++) {
          const at = this.requests.plan.marksAt + step;
          const mark = request[at];
          const entry = mark && this.requests.plan.entryOf(request, step);
          if (!mark || !unitsMeet(unitOf(entry), unit)) continue;
          const stops = mark & STOP && this.requests.plan.stopsOf(request, step);
          if (purpose === TELL) {
            if (
              !(stops & bits) ||
              unitOf(entry) !== unit ||
              (!this.outcomeToTell && stops & this.requests.stops.pending[unit])
            )
              continue;
            this.requests.steps.isUnsettled = true;
            this.requests.steps.end(connection, request, step, this.outcomeToTell);
          } else if (purpose === OVERTAKE || purpose === FIND_MOTION) {
            if (!(this.commands.reachOf(entry, mark) & bits)) continue;
            if (purpose === FIND_MOTION) return true;
            this.cancelMotion(connection, request, step);
          } else if (purpose === FIND_LOCK && mark & RELEASE) return true;
          else if ((mark & ZERO ? this.commands.motorsAt(entry) : motorsStoppedBy(stops)) & bits) {
            if (connection === own && (mark & ZERO || !this.context.settings.hasZeros)) continue;
            if (purpose === FIND_LOCK) return true;
            request[at] &= ~ARMS;
          }
        }
      }
    }
    return false;
  }

  /** A stop has overtaken it. If it is on the bus, that is too late. */
  private cancelMotion(connection: Connection, request: Uint8Array, step: number): void {
    request[this.requests.plan.marksAt + step] |= OUTDATED;
    if (this.requests.steps.isOnBus(connection, request, step)) return;
    const wasSent = !connection.queue.placeOf(request) && connection.tries[step];
    if (!request[AT_VERDICT]) this.context.counters[CANCELLED]++;
    this.requests.steps.isUnsettled = true;
    this.requests.steps.end(
      connection,
      request,
      step,
      wasSent ? GATEWAY_TARGET_FAILED : this.context.settings.arming ? NOT_ARMED : SERVER_DEVICE_BUSY,
    );
  }
}
