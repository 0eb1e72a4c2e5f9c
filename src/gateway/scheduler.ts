// Who has the bus next. `choose` has the whole order, and between calls the bus is idle only if nothing may use it.
import { AT_FUNCTION, READ_INPUT_REGISTERS, WRITE_REGISTERS } from "../protocol/modbus.js";
import { type Bus, HIGH_RISK, IDLE, NO_RISK, SUSPECT, USUAL_RISK } from "./bus/bus.js";
import type { Connection } from "./clients/clients.js";
import { elapsed } from "./clock.js";
import { type Commands, ESTOP, FAULT_FLAGS_ADDRESS } from "./commands.js";
import type { Context } from "./context.js";
import { BY_CONTROLLER } from "./events.js";
import { DRIVEN, LIKELY, NO_STOP, SLOW, SURE, UNTRIED } from "./motion/motion.js";
import { AT_OPEN, type Backlog, type Requests, type Runner, STOP_SENT, type StopStarter } from "./requests/requests.js";
import { STOP } from "./settings.js";
import { addressOf, BLOCKED, entryOf, NONE, OK, PENDING, TIMED_OUT } from "./step.js";

// Whom the last transaction was for. The first three take turns at the frames that may well time out.
const FOR_CLIENT = 0;
const FOR_STOP = 1;
const FOR_PROBE = 2;
const FOR_SCAN = 3;

// Which connections `serve` looks at.
const OTHERS = 0;
const DRIVERS = 1;
/** The drivers that have caused no timeout themselves in a lease's time. */
const HEALTHY_DRIVERS = 2;
/** The drivers, and of their steps only setpoints for motors that are known to be there. */
const SETPOINTS = 3;
/** Those that have had a step passed over for its risk. */
const GAMBLERS = 4;

/** Drivers have this many frames in a row, and then the others have one. */
const DRIVER_FRAMES = 3;
/** Two unanswered stops are enough to ask whether their unit is there. */
const MISSES_PER_STOP = 2;

/** @singleton */
export class Scheduler implements StopStarter {
  private purpose = FOR_CLIENT;
  private lastGamble = FOR_CLIENT;
  private driverFrames = 0;
  /** DRIVER_FRAMES after a timeout, and one less with each answer. */
  private unease = 0;
  private timedOutAt = 0;
  /** After a frame that was likely to time out has, the like stay off the bus for a while if anyone needs it. */
  private isResting = false;
  private restBeganAt = 0;
  /** Whether the scan has had a frame since a client that does not drive had one. */
  private wasScan = false;

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly bus: Bus,
    private readonly requests: Requests,
    private readonly backlog: Backlog,
    private readonly runner: Runner,
  ) {}

  /** Starts the next transaction, if the bus is idle and there is one. @hot */
  run(): void {
    if (this.bus.wire.state !== IDLE || !this.bus.isUp) return;
    const first = this.requests.clients.turns.first;
    const hasNoChoice =
      !(
        this.requests.stops.mayGo ||
        this.unease ||
        this.bus.units.mayNeedProbe ||
        this.requests.table.scan.isAwaited
      ) && !(first && first.behind && this.requests.clients.haveDrivers);
    // The usual cases, for which `choose` would come to the same.
    if (!hasNoChoice) this.choose();
    else if (!first) {
      if (this.requests.table.scan.isSweeping) this.sendScan();
    } else if (this.runner.start(first) !== PENDING) this.choose();
  }

  /** @inline */
  startSureStop(): void {
    if (this.bus.wire.state === IDLE && this.bus.isUp && this.requests.stops.choose() <= SURE) this.sendStop();
  }

  /** Takes the outcome of the transaction that was on the bus. @hot */
  conclude(outcome: number): void {
    const connection = this.requests.steps.onBus;
    this.runner.turn.partner = null;
    if (outcome === TIMED_OUT) this.noteTimeout(connection);
    else if (this.bus.mayObstruct(this.bus.wire.unit)) this.noteAnswer(connection);
    if (connection) {
      this.runner.conclude(outcome);
      if (connection.behind && connection.queue.size) this.requests.clients.turns.moveToBack(connection);
    } else this.concludeOther(outcome);
    if (this.runner.turn.isReleasing) this.noteReleased();
    if (outcome === TIMED_OUT) this.noteDelays();
  }

  /** @warm */
  private choose(): boolean {
    const urgency = this.chooseStop();
    const partner = this.runner.turn.partner;
    const followsTimeout = this.unease === DRIVER_FRAMES;
    const isDriversTurn = this.driverFrames < DRIVER_FRAMES;
    // 1. New stops. One for a unit that has missed a frame may cost a timeout, which must not come between a driver's
    //    wheels, nor keep a driver waiting twice.
    if (urgency <= SURE) return this.sendStop();
    const isStopNew = urgency <= LIKELY;
    if (partner && this.offer(partner, SETPOINTS, isStopNew ? NO_RISK : USUAL_RISK) === PENDING) return true;
    if ((isStopNew ? followsTimeout : this.unease) && this.serve(SETPOINTS, NO_RISK)) return true;
    if (isStopNew) return this.sendStop();
    if ((this.unease || (isDriversTurn && urgency > UNTRIED)) && this.serve(SETPOINTS, USUAL_RISK)) return true;
    // 2. One frame that may well time out, unless a driver has been kept waiting by the last.
    this.runner.turn.isGuarded = false;
    if (this.unease && isDriversTurn && this.serve(HEALTHY_DRIVERS, USUAL_RISK)) return true;
    if (followsTimeout && this.runner.turn.isGuarded) return this.noteDelays();
    if (!followsTimeout && this.gamble(urgency)) return true;
    // 3. All else, in turn.
    if (isDriversTurn && this.serve(DRIVERS, USUAL_RISK)) return true;
    const scan = this.requests.table.scan;
    // Busy readers would otherwise keep the status page empty.
    if (scan.isAwaited && !this.wasScan && !this.hasDriverWaiting() && this.sendScan()) return true;
    if (this.serve(OTHERS, USUAL_RISK) || this.serve(DRIVERS, USUAL_RISK)) return true;
    // Only now may a risky step have come to light.
    if (this.gamble(urgency)) return true;
    return scan.isSweeping && !this.requests.clients.turns.first && this.sendScan();
  }

  /** @warm */
  private chooseStop(): number {
    if (this.requests.motion.hasCutLease) this.requests.motion.enforce();
    return this.requests.stops.mayGo ? this.requests.stops.choose() : NO_STOP;
  }

  /** A stop's first tries and the probe of a unit that has just fallen silent know no rest. The others take turns. @warm */
  private gamble(urgency: number): boolean {
    if (urgency <= UNTRIED) return this.sendStop();
    const suspect = this.bus.units.mayNeedProbe ? this.bus.units.suspect() : 0;
    if (this.bus.units.wasHeard[suspect] && this.sendProbe(suspect)) return true;
    if (urgency > SLOW && !this.bus.units.mayNeedProbe && !this.runner.turn.hasRisky) return false;
    if (!this.hasRested()) return false;
    for (let kinds = FOR_SCAN; kinds--;) {
      const kind = (this.lastGamble = (this.lastGamble + 1) % FOR_SCAN);
      if (kind === FOR_STOP && urgency <= SLOW) return this.sendStop();
      if (kind === FOR_PROBE && this.bus.units.mayNeedProbe && this.sendProbe(this.bus.units.takeDue())) return true;
      if (kind !== FOR_CLIENT || !this.runner.turn.hasRisky) continue;
      this.runner.turn.hasRisky = false;
      if (this.serve(GAMBLERS, HIGH_RISK)) return true;
    }
    return false;
  }

  /** Starts a step of the first connection in line that has one that can go. @warm */
  private serve(whom: number, risk: number): boolean {
    if (whom && whom < GAMBLERS && !this.requests.clients.haveDrivers) return false;
    let progress = BLOCKED;
    for (let connection = this.requests.clients.turns.first; connection && progress !== PENDING;) {
      const isMeant =
        whom === HEALTHY_DRIVERS
          ? connection.isDriver &&
            elapsed(connection.missedAt, this.context.timer.now) >= this.context.settings.failsafeMs
          : whom === GAMBLERS
            ? connection.hasRisky
            : connection.isDriver === whom > OTHERS;
      progress = isMeant ? this.offer(connection, whom, risk) : BLOCKED;
      if (progress !== OK || !connection.queue.size) connection = connection.behind;
    }
    return progress === PENDING;
  }

  /** Gives a connection a turn. Returns PENDING once any frame has left. @warm */
  private offer(connection: Connection, whom: number, risk: number): number {
    this.bus.allowedRisk = risk;
    if (whom !== SETPOINTS) connection.hasRisky = false;
    this.runner.turn.wantsSetpoints = whom === SETPOINTS;
    const isEmpty = !connection.queue.size || (whom === SETPOINTS && !connection.queue.oldest()[AT_OPEN]);
    const progress = isEmpty ? BLOCKED : this.runner.start(connection);
    this.bus.allowedRisk = USUAL_RISK;
    this.runner.turn.wantsSetpoints = false;
    // Motion that has just been refused may have stopped its machine.
    if (progress === OK && this.chooseStop() <= LIKELY) return (this.sendStop(), PENDING);
    if (progress !== PENDING && progress !== STOP_SENT) return progress;
    this.driverFrames = connection.isDriver ? this.driverFrames + 1 : 0;
    if (!connection.isDriver) this.wasScan = false;
    if (progress === PENDING) return progress;
    this.sendStop();
    if (connection.behind) this.requests.clients.turns.moveToBack(connection);
    return PENDING;
  }

  /** @warm */
  private sendStop(): boolean {
    this.purpose = FOR_STOP;
    this.requests.stops.send();
    return true;
  }

  /** @hot */
  private sendScan(): boolean {
    if (!this.isResting || this.hasRested()) this.bus.allowedRisk = HIGH_RISK;
    if ((this.wasScan = this.requests.table.scan.send())) {
      this.purpose = FOR_SCAN;
      this.driverFrames = 0;
    }
    this.bus.allowedRisk = USUAL_RISK;
    return this.wasScan;
  }

  /** Reads a unit's FF, unless it is 0 or guarded. @warm */
  private sendProbe(unit: number): boolean {
    if (!unit || this.bus.guards.covers(unit, READ_INPUT_REGISTERS)) return false;
    this.bus.wire.read(entryOf(unit, FAULT_FLAGS_ADDRESS));
    this.purpose = FOR_PROBE;
    return true;
  }

  private hasRested(): boolean {
    if (this.isResting) this.isResting = !this.context.timer.hasWaited(this.restBeganAt, this.bus.restMs);
    return !this.isResting;
  }

  private hasDriverWaiting(): boolean {
    let connection = this.requests.clients.turns.first;
    while (connection && !connection.isDriver) connection = connection.behind;
    return connection !== null;
  }

  /** @warm */
  private concludeOther(outcome: number): void {
    const purpose = this.purpose;
    this.purpose = FOR_CLIENT;
    if (purpose >= FOR_PROBE && !outcome) this.bus.faults.noteValue();
    if (purpose === FOR_SCAN) this.requests.table.scan.conclude(outcome);
    else if (purpose === FOR_STOP) this.requests.answers.concludeStop(outcome);
    else if (this.requests.steps.unclaimedBy) this.requests.steps.endUnclaimed(outcome);
  }

  private noteReleased(): void {
    this.runner.turn.isReleasing = false;
    this.requests.motion.noteRelease(this.bus.wire.unit, true, 0);
  }

  private noteAnswer(connection: Connection | null): void {
    // It lasts until all the setpoints that the timeout kept waiting have gone, and the stops that go ahead of them.
    const now = this.context.timer.now;
    const wasKeptWaiting = connection
      ? elapsed(connection.queue.oldestTag(), now) >= elapsed(this.timedOutAt, now)
      : this.purpose === FOR_STOP;
    if (this.unease > (wasKeptWaiting ? 1 : 0)) this.unease--;
    // A silent unit's first answer takes long too, so the drivers have their turn after it.
    if (this.bus.units.health[this.bus.wire.unit] >= SUSPECT) {
      this.unease = DRIVER_FRAMES - 1;
      this.driverFrames = 0;
    }
    if (this.bus.absent.count) this.bus.absent.noteReply(this.bus.sentKey());
    // A stop's own answer comes first, or it could be found ignored.
    if (this.purpose !== FOR_STOP) this.requests.answers.noteHeard(this.bus.wire.unit);
    this.bus.review(!this.unease);
  }

  private noteDelays(): boolean {
    for (let connection = this.requests.clients.turns.first; connection; connection = connection.behind)
      this.backlog.noteDelay(connection);
    return false;
  }

  /** Learns what there is to learn from a frame that has timed out, whether or not its client still waits. */
  private noteTimeout(connection: Connection | null): void {
    this.bus.review(false);
    // A frame that the port took with it says nothing about its unit.
    if (!this.bus.isUp) return;
    const bus = this.bus;
    const purpose = this.purpose;
    const unit = bus.wire.unit;
    const entry = bus.sentEntry();
    const isWrite = bus.wire.sent[AT_FUNCTION] === WRITE_REGISTERS;
    const traits = isWrite ? this.commands.traitsOf(addressOf(entry)) : 0;
    const sender = purpose === FOR_CLIENT && this.runner.turn.connection;
    const isRetry = connection && connection.tries[this.requests.steps.stepOnBus];
    const first = this.requests.clients.turns.first;
    // If this timeout follows another, nobody who waits can have had a frame that would be answered.
    const othersWait = first && (first !== connection || first.behind) && this.unease < DRIVER_FRAMES;
    const isNeeded = othersWait || this.requests.motors.states.indexOf(DRIVEN) >= 0;
    this.unease = DRIVER_FRAMES;
    this.timedOutAt = this.context.timer.now;
    this.driverFrames = 0;
    if (sender) {
      sender.missedAt = this.context.timer.now;
      sender.missedUnit = unit;
    }
    if (isNeeded && (purpose !== FOR_CLIENT || bus.riskOf(unit, bus.sentKey()) === HIGH_RISK)) {
      this.isResting = true;
      this.restBeganAt = this.context.timer.now;
    }
    if ((purpose === FOR_CLIENT || purpose === FOR_SCAN) && !bus.wire.isPassthrough()) {
      // Two lost frames must not cut anyone off from a motor or a value that is known to be there.
      const isKnown = isWrite && this.commands.isKnownMotion(entry);
      if (!isKnown && !this.requests.table.hasAnswered(entry, isWrite)) bus.absent.noteTimeout(bus.sentKey());
      if (traits & STOP) this.requests.stops.noteStray(unit);
    }
    if (bus.units.noteMiss(unit, purpose === FOR_STOP ? MISSES_PER_STOP : +!isRetry, purpose === FOR_PROBE)) {
      bus.absent.noteUnit(unit, false);
      this.requests.stops.urge(unit, NONE);
      if (this.context.settings.arming) this.requests.motion.revoke(unit, BY_CONTROLLER, 0);
    }
    // A unit that ignores this stop may answer a probe, and nobody else may be left to want one.
    if (purpose === FOR_STOP && this.requests.stops.stop !== ESTOP && bus.units.wasHeard[unit]) bus.units.demand(unit);
  }
}
