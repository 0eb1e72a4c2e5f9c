// What clients and time do to motors: leases, the fail-safe, arming and causes. docs/safety.md has the rules in words.
import type { Connection } from "../clients/clients.js";
import {
  ALL_CHANNELS,
  type Commands,
  ESTOP,
  LATCH,
  MAX_CHANNEL,
  motorsStoppedBy,
  POWER_ZERO_SHIFT,
} from "../commands.js";
import type { Context } from "../context.js";
import { FAILSAFE_STOPS } from "../counters.js";
import {
  BY_CLIENT,
  BY_ESTOP,
  BY_FAILURE,
  BY_NETWORK,
  BY_RELEASE,
  BY_SILENCE,
  eventOf,
  KEPT_EVENTS,
  RELEASE_ASKED,
  STOP_ASKED,
} from "../events.js";
import { MOTION } from "../settings.js";
import { ARMS, NONE, OUTDATED, unitOf, unitsMeet } from "../step.js";
import {
  ARMED,
  DOUBTED,
  DRIVEN,
  FAILED,
  LOCK,
  MOVED,
  type Motors,
  ORPHANED,
  OWN_STOP,
  READY,
  SENT,
  STARTING,
  STOP,
  STOPPING,
  UNSURE,
  ZEROED,
} from "./motors.js";
import type { Stops } from "./stops.js";

export { Answers, NO_CONTROLLER } from "./answers.js";
export { DRIVEN, FAILED, Motors, MOVED, REFUSED, STARTING, STOPPING, UNSURE } from "./motors.js";
export { LIKELY, NO_STOP, SLOW, Stops, SURE, UNTRIED } from "./stops.js";

/** The requests that wait, as motors and stops concern them. */
export interface Waiting {
  /** Cancels the writes that would set any of these motors going. */
  overtake(unit: number, motors: number): void;
  /** Keeps the zeros and the MS for these motors from arming, but for one connection's. */
  disarm(unit: number, motors: number, except: Connection | null): void;
  /** When the connection with this id last sent a request. */
  activeAtOf(id: number): number;
  /** That, or when its oldest request that still waits came. */
  servedUntilOf(id: number): number;
  /** Tells those who wait for a stop how it went. */
  tell(unit: number, stop: number, outcome: number): void;
}

/** @singleton */
export class Motion {
  /** Whether `enforce` is due at once. */
  hasCutLease = false;

  constructor(
    private readonly context: Context,
    private readonly commands: Commands,
    private readonly motors: Motors,
    private readonly stops: Stops,
    private readonly waiting: Waiting,
  ) {}

  /** Whether a connection is armed for all that this motion moves. */
  isArmed(entry: number, connection: Connection): boolean {
    let motors = this.commands.motorsAt(entry) || LATCH;
    for (let motor = NONE; unitOf(entry) && (motor = this.motors.next(motor, unitOf(entry), motors)) >= 0;)
      if (this.motors.owners[motor] === connection.id) motors &= ~this.motors.bitOf(motor);
    return !motors;
  }

  /** Whether stops are for a motor that is said or known to be there. Any other is an ordinary write. @inline */
  isForMotor(unit: number, stops: number): boolean {
    return stops === ESTOP || (motorsStoppedBy(stops) & this.commands.channels) > 0 || this.isInUse(unit, stops);
  }

  private isInUse(unit: number, stops: number): boolean {
    for (let motor = NONE; (motor = this.motors.next(motor, unit, motorsStoppedBy(stops))) >= 0;)
      if (this.motors.states[motor] >= READY) return true;
    return false;
  }

  /** Call just before motion that is not steady is sent. Returns false if the fail-safe has no room to watch it. */
  noteSending(entry: number, connection: Connection, askedAt: number): boolean {
    const unit = unitOf(entry);
    const motors = this.commands.motorsAt(entry);
    if (!this.open(unit, motors) && this.context.settings.failsafeAction !== "off") return false;
    this.stops.urge(unit, NONE);
    for (let motor = NONE; (motor = this.motors.next(motor, unit, motors)) >= 0;) {
      if (this.motors.unitOf(motor) !== unit || this.motors.states[motor] >= STARTING) continue;
      this.motors.load(motor, entry);
      this.motors.apply(motor, SENT, connection, askedAt);
    }
    return true;
  }

  /** Call when motion that is not steady has been sent. @warm */
  noteSetpoint(entry: number, value: number): void {
    for (let motor = NONE; (motor = this.motors.next(motor, unitOf(entry), this.commands.motorsAt(entry))) >= 0;)
      this.motors.setpoints[motor] = value;
  }

  /** Tells its motors how motion or a zero has ended: MOVED, UNSURE, FAILED or REFUSED. */
  noteEnd(entry: number, mark: number, happening: number, connection: Connection, askedAt: number): void {
    const unit = unitOf(entry);
    const motors = this.commands.motorsAt(entry);
    const isAcknowledged = happening === MOVED;
    if (!(mark & MOTION) && happening <= UNSURE) {
      if (isAcknowledged && unit) return this.noteRest(unit, motors, mark, connection);
      if (this.context.settings.arming) this.lockOthers(unit, motors, connection);
      happening = FAILED;
    }
    if (happening === MOVED && mark & OUTDATED) happening = UNSURE;
    const isOwnersAlone = happening > UNSURE || this.context.settings.arming;
    for (let motor = NONE; (motor = this.motors.next(motor, unit, motors)) >= 0;) {
      const state = this.motors.states[motor];
      // A broadcast's last word takes over the leases that it reaches, and begins none.
      const isReached =
        this.motors.unitOf(motor) === unit || (happening === MOVED && (state === DRIVEN || state === ORPHANED));
      if (isOwnersAlone ? this.motors.owners[motor] !== connection.id : !isReached) continue;
      if (happening <= UNSURE) this.motors.load(motor, entry);
      this.motors.apply(motor, happening, connection, askedAt);
      if (!isAcknowledged || happening > UNSURE) continue;
      this.motors.hasMoved[motor] = 1;
      this.motors.since[motor] = askedAt;
    }
  }

  /** Call when a zero, or a connection's MS, has been acknowledged. */
  noteRest(unit: number, motors: number, mark: number, connection: Connection): void {
    const isZero = this.context.settings.hasZeros;
    if (isZero) this.lockOthers(unit, motors, connection);
    if (mark & ARMS) this.open(unit, motors);
    for (let motor = NONE; (motor = this.motors.next(motor, unit, motors)) >= 0;) {
      const arms =
        mark & ARMS &&
        !this.motors.holds.isHeldAgainst(motor, connection.id) &&
        !this.motors.holds.isHeldAgainst(this.motors.find(0, this.motors.channelOf(motor)), connection.id);
      if (isZero) this.motors.motions[motor] = 0;
      if (arms) this.motors.apply(motor, ARMED, connection, 0);
      else if (isZero) this.motors.apply(motor, ZEROED, null, 0);
    }
  }

  /** Call when a zero arrives, with arming, and when it may have acted. */
  lockOthers(unit: number, motors: number, connection: Connection): void {
    for (let motor = NONE; (motor = this.motors.next(motor, unit, motors)) >= 0;)
      if (!unit || this.motors.owners[motor] !== connection.id) this.halt(motor, LOCK, BY_CLIENT, connection.serial);
    if (this.context.settings.arming) this.waiting.disarm(unit, motors, unit ? connection : null);
  }

  /** Call when a client's stops have been made pending. */
  noteStop(unit: number, stops: number, connection: Connection): void {
    const settings = this.context.settings;
    const motors = motorsStoppedBy(stops);
    const mayArm = settings.arming && !settings.hasZeros && unit && stops & ALL_CHANNELS;
    // Without arming a motor at rest is ready, so any stop but a repeat is news.
    const happening = stops & ~this.stops.settled[unit] ? STOP : LOCK;
    if (happening === STOP) this.context.events.report(STOP_ASKED, unit, stops, connection.serial);
    // The controller may have been restarted since the last, unseen.
    else if (stops & ESTOP) this.context.events.reportPress(STOP_ASKED, unit, stops, connection.serial, KEPT_EVENTS);
    if (settings.arming || this.stops.isKnown(unit)) this.open(unit, motors & this.commands.channels);
    if (stops & ESTOP) return this.latch(unit, happening, connection.serial);
    for (let motor = NONE; (motor = this.motors.next(motor, unit, motors)) >= 0;) {
      if (settings.arming) this.motors.holds.press(motor, connection.id);
      if (mayArm && this.motors.owners[motor] === connection.id) {
        if (this.motors.isRunning(motor)) this.noteCause(motor, BY_CLIENT, connection.serial, 0);
        this.motors.apply(motor, OWN_STOP, null, 0);
      } else if (settings.mixed && settings.hasZeros && unit && this.motors.isRunning(motor)) {
        // The next command for either channel would be mixed with what the other has stored.
        this.bringToRest(motor, BY_CLIENT, connection.serial);
      } else if (this.motors.unitOf(motor) === unit || !this.motors.isRunning(motor))
        this.halt(motor, happening, BY_CLIENT, connection.serial);
      // Nobody can know that a broadcast was heard, so it ends no lease.
      else if (settings.arming) this.bringToRest(motor, BY_CLIENT, connection.serial);
      else this.noteCause(motor, BY_CLIENT, connection.serial, 0);
    }
    this.waiting.overtake(unit, motors);
    if (settings.arming) this.waiting.disarm(unit, motors, mayArm ? connection : null);
  }

  /** Call when any EX has been made pending. A release may bring an old setpoint back, so none is left standing. */
  latch(unit: number, happening: number, client: number): void {
    this.lockAll(unit, happening, BY_ESTOP, client);
    this.waiting.overtake(unit, LATCH | ALL_CHANNELS);
  }

  /** Call when MG arrives, and again when its frame is over. It must not start what nobody drives. */
  noteRelease(unit: number, isOver: boolean, client: number): void {
    const settings = this.context.settings;
    if (isOver) this.stops.urge(unit, NONE);
    else this.context.events.reportPress(RELEASE_ASKED, unit, 0, client, 1);
    if (settings.failsafeAction === "off") return;
    let others = settings.arming ? this.commands.channels : 0;
    if (settings.arming) this.lockAll(unit, LOCK, BY_RELEASE, client);
    for (let motor = 0; motor < this.motors.count; motor++) {
      // Any controller may hold a broadcast's motion.
      const holder = this.motors.unitOf(motor) || unit;
      const own = this.motors.find(holder, this.motors.channelOf(motor));
      const isDriven = this.motors.isRunning(motor) || (own >= 0 && this.motors.isRunning(own));
      if (!unitsMeet(holder, unit) || !this.motors.motions[motor] || isDriven) continue;
      const stop = isOver ? this.motors.bitOf(motor) : this.motors.zeroOf(motor);
      this.stops.addOwn(holder, stop);
      if (stop && holder === unit) others &= ~this.motors.bitOf(motor);
    }
    this.stops.addOwn(unit, isOver ? others : settings.hasZeros ? others << POWER_ZERO_SHIFT : 0);
  }

  /**
   * Ends the time of a connection's leases for this motion. `enforce` must follow before the next frame: calling it from
   * here would nest deeper than a board's stack allows.
   */
  cutLeases(entry: number, driver: Connection): void {
    for (let motor = NONE; (motor = this.motors.next(motor, unitOf(entry), this.commands.motorsAt(entry))) >= 0;) {
      if (this.motors.clients[motor] !== driver.serial || !this.motors.isRunning(motor)) continue;
      this.motors.apply(motor, UNSURE, null, this.context.timer.now);
      this.motors.since[motor] = this.context.timer.now - this.context.settings.failsafeMs;
      this.hasCutLease = this.stops.mayGo = true;
    }
  }

  /** The fail-safe: stops each motor whose lease's time is up. */
  enforce(): void {
    do {
      this.hasCutLease = false;
      for (let motor = 0; this.motors.leases && motor < this.motors.count; motor++) {
        if (!this.motors.isRunning(motor) || this.context.settings.failsafeAction === "off") continue;
        const state = this.motors.states[motor];
        const since = state === DRIVEN ? this.waiting.activeAtOf(this.motors.owners[motor]) : this.motors.since[motor];
        if (!this.context.timer.hasWaited(since, this.context.settings.failsafeMs)) continue;
        this.runOut(
          motor,
          state === DOUBTED || state === STARTING ? BY_FAILURE : BY_SILENCE,
          this.motors.clients[motor],
        );
      }
    } while (this.hasCutLease);
  }

  /** Lets a unit's leases run out now, or with unit 0 all, and with arming locks its other motors. */
  revoke(unit: number, cause: number, client: number): void {
    for (let motor = NONE; (motor = this.motors.next(motor, unit, ALL_CHANNELS)) >= 0;) {
      const concerned = client || this.motors.clients[motor];
      if (!this.motors.isRunning(motor)) this.halt(motor, LOCK, cause, concerned);
      else if (this.context.settings.failsafeAction !== "off") this.runOut(motor, cause, concerned);
    }
    this.waiting.disarm(unit, ALL_CHANNELS, null);
  }

  /** Gives these motors records, and returns whether there was room. */
  open(unit: number, motors: number): boolean {
    let hasRoom = true;
    for (let channel = 1; channel <= MAX_CHANNEL; channel++)
      if (motors & (1 << channel) && this.motors.open(unit, channel, motors) < 0) hasRoom = false;
    return hasRoom;
  }

  private runOut(lease: number, cause: number, client: number): void {
    const unit = this.motors.unitOf(lease);
    const motors = this.commands.withPartner(this.motors.bitOf(lease));
    const latches = this.context.settings.failsafeAction === "estop";
    this.context.counters[FAILSAFE_STOPS]++;
    if (latches) {
      this.stops.urge(unit, ESTOP);
      this.stops.add(unit, ESTOP);
    }
    this.open(unit, motors);
    this.stops.addOwn(unit, motors);
    // The one whose lease it is comes first, and then its partner.
    this.bringToRest(lease, cause, client);
    for (let motor = NONE; (motor = this.motors.next(motor, unit, motors)) >= 0;)
      if (this.motors.unitOf(motor) === unit) this.bringToRest(motor, cause, client);
    if (latches) return this.latch(unit, STOP, 0);
    this.waiting.overtake(unit, motors);
    this.waiting.disarm(unit, motors, null);
  }

  private lockAll(unit: number, happening: number, cause: number, client: number): void {
    for (let motor = NONE; (motor = this.motors.next(motor, unit, ALL_CHANNELS)) >= 0;) {
      if (!this.motors.isRunning(motor)) this.halt(motor, happening, cause, client);
      else if (unit || this.context.settings.failsafeAction !== "off") this.bringToRest(motor, cause, client);
      else this.noteCause(motor, cause, client, STOP);
    }
    if (this.context.settings.arming) this.waiting.disarm(unit, ALL_CHANNELS, null);
  }

  /** No source says what MS does to the stored command, so a zero goes too where there is one. */
  private bringToRest(motor: number, cause: number, client: number): void {
    const unit = this.motors.unitOf(motor);
    if (this.context.settings.failsafeAction !== "off")
      this.stops.addOwn(unit, this.motors.bitOf(motor) | this.motors.zeroOf(motor));
    this.halt(motor, STOP, cause, client);
  }

  /** Stops or locks a motor, and says why if it was ready or driven. */
  private halt(motor: number, happening: number, cause: number, client: number): void {
    const state = this.motors.states[motor];
    const isOtherCause = this.motors.causes[motor] !== cause;
    const isNews =
      state === ORPHANED
        ? happening === STOP || isOtherCause
        : state >= READY
          ? state !== STOPPING
          : !this.context.settings.arming && happening === STOP && isOtherCause;
    if (isNews) this.noteCause(motor, cause, client, happening);
    // Motion that its driver still has waiting will never go, and nobody will be left to tell the motor.
    this.motors.apply(
      motor,
      happening,
      null,
      state === DRIVEN ? this.waiting.servedUntilOf(this.motors.owners[motor]) : 0,
    );
  }

  /** The fail-safe's events name the stop, and the others the motor. */
  private noteCause(motor: number, cause: number, client: number, happening: number): void {
    const isFailsafe = cause >= BY_SILENCE && cause <= BY_NETWORK;
    const latches = isFailsafe && this.context.settings.failsafeAction === "estop";
    const detail = isFailsafe && happening !== STOP ? 0 : latches ? ESTOP : this.motors.bitOf(motor);
    this.context.events.report(eventOf((this.motors.causes[motor] = cause)), this.motors.unitOf(motor), detail, client);
  }
}
