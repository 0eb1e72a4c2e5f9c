// Takes each new request: marks its writes, makes its stops pending, and refuses what may not go.
import {
  GATEWAY_PATH_UNAVAILABLE,
  GATEWAY_TARGET_FAILED,
  ILLEGAL_DATA_VALUE,
  ILLEGAL_FUNCTION,
  MAX_UNIT,
  SERVER_DEVICE_BUSY,
} from "../../protocol/modbus.js";
import type { Bus } from "../bus/bus.js";
import type { Connection } from "../clients/clients.js";
import {
  ALL_CHANNELS,
  type Commands,
  ESTOP,
  indexOf,
  isLevel,
  motorsStoppedBy,
  namesChannel,
  SPEED_ADDRESS,
} from "../commands.js";
import type { Context } from "../context.js";
import { FAILSAFE_STOPS, REFUSALS, REQUESTS } from "../counters.js";
import { BY_CLIENT, STOP_GARBLED } from "../events.js";
import { MAX_POWER, MAX_SPEED, MOTION, RELEASE, REPEATABLE, STOP } from "../settings.js";
import {
  addressOf,
  ARMS,
  IDLE_BUTTON,
  NONE,
  NOT_ARMED,
  OK,
  OPEN,
  OUTDATED,
  PLAIN_SETPOINT,
  unitOf,
  WAIVED,
  ZERO,
} from "../step.js";
import { HELD, UNCHANGED } from "../table/table.js";
import type { Backlog } from "./backlog.js";
import { AT_OPEN, AT_TARGET, AT_VERDICT, AT_WRITES, ENDED, rawValueOf, TO_DEVICE, TO_TABLE, writesOf } from "./plan.js";
import type { Requests } from "./requests.js";
import type { Runner } from "./runner.js";

/** Can start a stop while its request is still being taken. */
export interface StopStarter {
  startSureStop(): void;
}

/** With arming, whether an entry of the table does nothing at 0. @inline */
function isButton(mark: number): boolean {
  return (mark & (STOP | RELEASE | REPEATABLE)) !== REPEATABLE;
}

/** @singleton */
export class Admission {
  private readonly maxPower: number;
  private readonly maxSpeed: number;
  /** Of the request in hand: how many of its writes are stops, and whether a button is held that was never let go. */
  private stopCount = 0;
  private isHeld = false;

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly bus: Bus,
    private readonly requests: Requests,
    private readonly backlog: Backlog,
    private readonly runner: Runner,
    private readonly starter: StopStarter,
  ) {
    this.maxPower = context.settings.maxPower || MAX_POWER;
    this.maxSpeed = context.settings.maxSpeed || MAX_SPEED;
  }

  /** Admits the request in the connection's framer. @hot */
  admit(connection: Connection): void {
    const queue = connection.queue;
    const packet = connection.framer.packet;
    const request = queue.enqueue((connection.activeAt = this.context.timer.now));
    this.context.counters[REQUESTS]++;
    this.context.platform.bytes.copy(request, packet);
    let refusal = this.requests.plan.make(request, packet, connection);
    if (queue.size === 1) this.requests.clients.turns.join(connection);
    else if (!refusal && this.backlog.isCopy(connection, request)) return void queue.size--;
    if (request[AT_OPEN]) refusal = this.markWrites(connection, request, refusal);
    if (refusal || queue.size > 1 || this.needsCare(connection, request[AT_TARGET]))
      this.admitWithCare(connection, request, refusal);
  }

  /** @inline */
  private needsCare(connection: Connection, target: number): boolean {
    return this.bus.mayObstruct(target) || connection === this.requests.clients.guest;
  }

  /** Returns the exception that the request gets at once, if any. `misfit` is the one for its form. @hot */
  private markWrites(connection: Connection, request: Uint8Array, misfit: number): number {
    let refusal = connection.peer!.mayWrite === false ? ILLEGAL_FUNCTION : OK;
    let isPlain = true;
    let step = request[AT_WRITES];
    while (step--) {
      const entry = this.requests.plan.entryOf(request, step);
      let mark = OPEN | this.commands.traitsOf(addressOf(entry));
      if (misfit) mark = (mark & ~STOP) | REPEATABLE;
      else if (isLevel(addressOf(entry))) {
        const value = this.requests.plan.valueOf(request, step);
        const limit = entry & SPEED_ADDRESS ? this.maxSpeed : this.maxPower;
        if (value > limit || value < -limit) refusal ||= ILLEGAL_DATA_VALUE;
        else if (!value && this.context.settings.hasZeros && indexOf(entry)) mark ^= MOTION | ZERO;
      } else if (this.takeEarly(connection, request, step, entry, mark)) continue;
      request[this.requests.plan.marksAt + step] = mark;
      if (mark !== PLAIN_SETPOINT || !this.requests.motors.isSteady(entry, connection)) isPlain = false;
    }
    if (misfit) return this.refuseMisfit(connection, request, misfit);
    return isPlain ? request[AT_OPEN] && refusal : this.takeWrites(connection, request, refusal);
  }

  /** It is answered even if it was meant as a broadcast, for which silence would look like success. */
  private refuseMisfit(connection: Connection, request: Uint8Array, exception: number): number {
    this.requests.abort(connection, request, exception);
    request[AT_TARGET] = ENDED;
    return exception;
  }

  /**
   * A lone EX leaves before anything else is looked at. A PLC's block has its stops and buttons at 0 in nearly every
   * cycle, and with arming those end at once. Returns whether the write has.
   * @hot
   */
  private takeEarly(connection: Connection, request: Uint8Array, step: number, entry: number, mark: number): boolean {
    if (request[AT_TARGET] !== TO_TABLE) {
      const isEstop = mark & STOP && !namesChannel(addressOf(entry));
      if (isEstop && this.requests.stops.add(unitOf(entry), ESTOP)) this.starter.startSureStop();
      return false;
    }
    if (!this.context.settings.arming || !isButton(mark) || rawValueOf(request, step)) return false;
    if (!(mark & STOP)) this.requests.table.buttons.letGo(connection, this.requests.plan.placeOf(request, step));
    this.endIdle(connection, request, step);
    return true;
  }

  /** @inline */
  private endIdle(connection: Connection, request: Uint8Array, step: number): void {
    request[this.requests.plan.marksAt + step] = IDLE_BUTTON;
    this.requests.steps.end(connection, request, step, OK);
  }

  /** For a request with anything but setpoints that go on driving their motors. @warm */
  private takeWrites(connection: Connection, request: Uint8Array, refusal: number): number {
    const writes = request[AT_WRITES];
    const isGuest = connection === this.requests.clients.guest;
    const isConfined = isGuest || connection.peer!.mayWrite === false;
    this.isHeld = false;
    this.stopCount = 0;
    for (let step = 0; step < writes; step++) refusal = this.takeButton(connection, request, step) || refusal;
    if (this.stopCount) this.takeStops(connection, request);
    if (!request[AT_OPEN]) return OK;
    let others = request[AT_OPEN];
    for (let step = writes; isConfined && step--;) if (this.isStop(request, step)) others--;
    if (isConfined && others) return isGuest ? SERVER_DEVICE_BUSY : ILLEGAL_FUNCTION;
    if (refusal === ILLEGAL_DATA_VALUE) return refusal;
    if (!isConfined && this.bus.isUp) this.takeMotion(connection, request);
    return OK;
  }

  /** Deals with a write if it is a stop, MG or a button. Returns the exception that it earns. @warm */
  private takeButton(connection: Connection, request: Uint8Array, step: number): number {
    const plan = this.requests.plan;
    const at = plan.marksAt + step;
    const mark = request[at];
    const isForTable = request[AT_TARGET] === TO_TABLE;
    const hasButtons = isForTable && this.context.settings.arming;
    if (!mark || !(hasButtons ? isButton(mark) : mark & (STOP | RELEASE))) return OK;
    const entry = plan.entryOf(request, step);
    const value = plan.valueOf(request, step);
    const namesMotor = isForTable && indexOf(entry) && mark & STOP;
    // A PLC writes its whole block in every cycle.
    let isIdle = !value && (hasButtons || namesMotor || request[AT_WRITES] > 1);
    if (hasButtons && !(mark & STOP)) {
      const meaning = this.requests.table.buttons.write(connection, plan.placeOf(request, step), value);
      isIdle = meaning === UNCHANGED;
      if (meaning === HELD) this.isHeld = true;
    }
    if (isIdle) this.endIdle(connection, request, step);
    if (isIdle || !(mark & STOP)) return OK;
    request[at] = mark & ~STOP;
    if (!namesMotor && namesChannel(addressOf(entry)) && value >> 8)
      return this.takeGarbledStop(connection, request, unitOf(entry));
    const stops = plan.stopsOf(request, step);
    if (!stops) return OK;
    if (
      !this.requests.motion.isForMotor(unitOf(entry), stops) &&
      !this.requests.waiting.wouldMove(unitOf(entry), motorsStoppedBy(stops))
    )
      return OK;
    this.stopCount++;
    request[at] = this.requests.stops.add(unitOf(entry), stops) ? mark : mark | OUTDATED;
    this.requests.stops.own[unitOf(entry)] &= ~stops;
    return OK;
  }

  /** The request's stops are pending. One that is OUTDATED has been for so long that it is not worth waiting for. @warm */
  private takeStops(connection: Connection, request: Uint8Array): void {
    const plan = this.requests.plan;
    this.starter.startSureStop();
    // A block is one wish, so its stop wins over its other values wherever they stand.
    for (let step = request[AT_OPEN] > this.stopCount ? request[AT_WRITES] : 0; step--;) {
      if (!(request[plan.marksAt + step] & STOP)) continue;
      const unit = unitOf(plan.entryOf(request, step));
      const motors = motorsStoppedBy(plan.stopsOf(request, step));
      for (let other = request[AT_WRITES]; other--;) {
        const entry = plan.entryOf(request, other);
        if (unitOf(entry) === unit && this.commands.reachOf(entry, request[plan.marksAt + other]) & motors)
          this.requests.steps.end(connection, request, other, WAIVED);
      }
    }
    for (let step = 0; step < writesOf(request); step++) {
      const mark = request[plan.marksAt + step];
      if (!(mark & STOP)) continue;
      const unit = unitOf(plan.entryOf(request, step));
      this.requests.motion.noteStop(unit, plan.stopsOf(request, step), connection);
      if (mark & OUTDATED || !unit) this.requests.steps.end(connection, request, step, unit && GATEWAY_TARGET_FAILED);
    }
  }

  /** The rules of arming, for a request that may go. @warm */
  private takeMotion(connection: Connection, request: Uint8Array): void {
    const plan = this.requests.plan;
    const motion = this.requests.motion;
    const isArming = this.context.settings.arming;
    let isLocked = this.isHeld;
    for (let step = writesOf(request); step--;) {
      if (request[plan.marksAt + step] & RELEASE && !this.isHeld)
        motion.noteRelease(unitOf(plan.entryOf(request, step)), false, connection.serial);
    }
    for (let step = 0; step < writesOf(request); step++) {
      const at = plan.marksAt + step;
      const mark = request[at];
      if (mark & (MOTION | ZERO)) connection.isDriver = this.requests.clients.haveDrivers = true;
      if (!isArming || !(mark & (MOTION | ZERO | STOP))) continue;
      const entry = plan.entryOf(request, step);
      const unit = unitOf(entry);
      const motors = mark & STOP ? plan.stopsOf(request, step) : this.commands.motorsAt(entry);
      if (mark & STOP ? this.context.settings.hasZeros || !(motors & ALL_CHANNELS) : motion.isArmed(entry, connection))
        continue;
      if (mark & MOTION) isLocked = true;
      else if (mark & ZERO) motion.lockOthers(unit, motors, connection);
      if (!(mark & MOTION) && unit && !this.requests.waiting.isLocking(unit, motors, connection)) request[at] |= ARMS;
    }
    if (!isLocked || !request[AT_OPEN]) return;
    this.requests.steps.refuseMachine(connection, request);
    for (let step = 0; this.isHeld && step < writesOf(request); step++)
      if (request[plan.marksAt + step] && !(request[plan.marksAt + step] & REPEATABLE))
        this.requests.steps.end(connection, request, step, NOT_ARMED);
  }

  /** Whether a write is open and a stop, be it for a channel that there may not be. */
  private isStop(request: Uint8Array, step: number): boolean {
    const plan = this.requests.plan;
    const traits = request[plan.marksAt + step] && this.commands.traitsOf(addressOf(plan.entryOf(request, step)));
    return (traits & STOP) > 0 && (plan.stopsOf(request, step) > 0 || plan.valueOf(request, step) >> 8 !== 0);
  }

  /** Its bytes are probably in the wrong order, but it was meant as a stop. */
  private takeGarbledStop(connection: Connection, request: Uint8Array, unit: number): number {
    request[AT_VERDICT] = ILLEGAL_DATA_VALUE;
    const earlierStops = this.context.counters[FAILSAFE_STOPS];
    this.requests.motion.revoke(unit, BY_CLIENT, connection.serial);
    for (let motor = NONE; (motor = this.requests.motors.next(motor, unit, ALL_CHANNELS)) >= 0;)
      if (this.context.settings.arming) this.requests.motors.holds.press(motor, connection.id);
    if (this.context.counters[FAILSAFE_STOPS] !== earlierStops)
      this.context.events.report(STOP_GARBLED, unit, this.requests.stops.pending[unit], connection.serial);
    this.requests.waiting.overtake(unit, ALL_CHANNELS);
    return ILLEGAL_DATA_VALUE;
  }

  /** @hot */
  private admitWithCare(connection: Connection, request: Uint8Array, refusal: number): void {
    const target = request[AT_TARGET];
    // A lone request for the table meets its obstacles in its turn, and the scan may have all that it reads.
    if (target === TO_TABLE && !refusal && this.bus.isUp && this.isLone(connection)) {
      if (!request[AT_OPEN]) this.requests.settle(connection);
      return;
    }
    if (!refusal && target !== ENDED) refusal = this.obstacleOf(connection, request);
    if (refusal) this.requests.abort(connection, request, refusal);
    else if (!this.bus.isUp) this.requests.cutShort(connection, request, GATEWAY_PATH_UNAVAILABLE);
    else if (connection.queue.size > 1) this.backlog.replaceSetpoints(connection, request);
    if (request[AT_TARGET] === ENDED && request[AT_VERDICT]) this.context.counters[REFUSALS]++;
    this.requests.settle(connection);
    if (connection.queue.size === connection.queue.capacity) this.backlog.makeRoom(connection, request);
  }

  /** @inline */
  private isLone(connection: Connection): boolean {
    return connection.queue.size === 1 && connection !== this.requests.clients.guest;
  }

  /** The exception for a guest's read, a dead unit or an absent address. A table's entries meet theirs in their turn. @warm */
  private obstacleOf(connection: Connection, request: Uint8Array): number {
    const target = request[AT_TARGET];
    if (connection === this.requests.clients.guest && !request[AT_OPEN]) return SERVER_DEVICE_BUSY;
    if (target > MAX_UNIT && target !== TO_DEVICE) return OK;
    if (request[AT_OPEN] && request[this.requests.plan.marksAt] & STOP) return OK;
    return Math.max(OK, this.runner.reads.obstacleOfDirect(request));
  }
}
