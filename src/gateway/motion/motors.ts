// One record for each motor. Nothing but `apply` changes its state, and only as the table below says.
import { Arena } from "../../protocol/arena.js";
import type { Connection } from "../clients/clients.js";
import { remaining } from "../clock.js";
import { indexOf, isLevel, POWER_ZERO_SHIFT, SPEED_ADDRESS, SPEED_ZERO_SHIFT } from "../commands.js";
import type { Context } from "../context.js";
import { addressOf, NONE, unitOf } from "../step.js";
import { Holds } from "./holds.js";

/** At rest, and no connection is armed. Without arming, every motor at rest is. */
export const LOCKED = 0;
/** At rest, and its owner is armed. */
export const READY = 1;
// From here on it has a lease.
/** Its first motion is on the bus. */
export const STARTING = 2;
/** Any request of its owner renews the lease. */
export const DRIVEN = 3;
/** Its owner's newest motion has failed, so only newer motion does. */
export const DOUBTED = 4;
/** It has lost its owner, so nothing does. */
export const ORPHANED = 5;
export const STOPPING = 6;
/** Stopping, and its owner stays armed. */
export const PAUSING = 7;

// What happens to it. Motion is:
export const SENT = 0;
/** acknowledged, as its driver's last word; */
export const MOVED = 1;
/** unanswered, or outdated; */
export const UNSURE = 2;
/** dropped before it was sent; */
export const FAILED = 3;
/** or refused by the controller. */
export const REFUSED = 4;
/** A zero is acknowledged. */
export const ZEROED = 5;
/** A zero or an MS is acknowledged that arms its connection. */
export const ARMED = 6;
/** Its owner closes, or is disarmed. */
export const LOCK = 7;
/** A stop becomes pending: anyone's, or in position mode its owner's MS. */
export const STOP = 8;
export const OWN_STOP = 9;
/** Its stop is acknowledged, or given up. */
export const HEARD = 10;
const HAPPENINGS = 11;

// prettier-ignore
const NEXT = new Uint8Array([
  //             SENT      MOVED     UNSURE    FAILED    REFUSED   ZEROED    ARMED    LOCK      STOP      OWN_STOP  HEARD
  /* LOCKED   */ STARTING, DRIVEN,   DOUBTED,  LOCKED,   LOCKED,   LOCKED,   READY,   LOCKED,   LOCKED,   LOCKED,   LOCKED,
  /* READY    */ STARTING, DRIVEN,   DOUBTED,  READY,    READY,    READY,    READY,   LOCKED,   LOCKED,   READY,    READY,
  /* STARTING */ STARTING, DRIVEN,   DOUBTED,  STARTING, READY,    READY,    READY,   ORPHANED, STOPPING, PAUSING,  LOCKED,
  /* DRIVEN   */ DRIVEN,   DRIVEN,   DOUBTED,  DOUBTED,  DOUBTED,  READY,    READY,   ORPHANED, STOPPING, PAUSING,  LOCKED,
  /* DOUBTED  */ DOUBTED,  DRIVEN,   DOUBTED,  DOUBTED,  DOUBTED,  READY,    READY,   ORPHANED, STOPPING, PAUSING,  LOCKED,
  /* ORPHANED */ ORPHANED, DRIVEN,   DOUBTED,  ORPHANED, ORPHANED, LOCKED,   READY,   ORPHANED, STOPPING, STOPPING, LOCKED,
  /* STOPPING */ STOPPING, STOPPING, STOPPING, STOPPING, STOPPING, STOPPING, PAUSING, STOPPING, STOPPING, STOPPING, LOCKED,
  /* PAUSING  */ PAUSING,  PAUSING,  PAUSING,  PAUSING,  PAUSING,  PAUSING,  PAUSING, STOPPING, STOPPING, PAUSING,  READY,
]);

/** In `motions`, in place of a driver. */
const NOBODY = 0x7f;

/** A pool, whose fields are arrays. A motor without a record is locked. @singleton */
export class Motors {
  /** How many records there are, and how many of them have a lease. */
  count = 0;
  leases = 0;
  readonly states: Uint8Array;
  /** The id of the connection that is armed for it, or drives it. */
  readonly owners: Uint8Array;
  /** The serial number of its last owner. */
  readonly clients: Uint16Array;
  readonly causes: Uint8Array;
  /** When its lease began to run, unless it is DRIVEN. */
  readonly since: Int32Array;
  /** 1 once it has acknowledged motion, which shows that it exists. */
  readonly hasMoved: Uint8Array;
  /** `driver << 24 | entry` of the motion that its controller may still hold, or 0 after a zero. */
  readonly motions: Int32Array;
  /** The value of the last motion that was sent, in the controller's byte order. No rule depends on it. */
  readonly setpoints: Int32Array;
  /** Only with arming. */
  readonly holds!: Holds;
  /** `unit << 2 | channel` */
  private readonly keys: Uint16Array;
  private readonly findMotion: (motion: number) => number;

  constructor(private readonly context: Context) {
    const capacity = context.settings.leaseCapacity;
    const arena = new Arena(20 * capacity);
    this.since = arena.int32s(capacity);
    this.motions = arena.int32s(capacity);
    this.setpoints = arena.int32s(capacity);
    this.clients = arena.uint16s(capacity);
    this.keys = arena.uint16s(capacity);
    this.states = arena.bytes(capacity);
    this.owners = arena.bytes(capacity);
    this.causes = arena.bytes(capacity);
    this.hasMoved = arena.bytes(capacity);
    if (context.settings.arming) this.holds = new Holds(context);
    this.findMotion = this.motions.indexOf.bind(this.motions);
  }

  /** `connection` becomes the owner, if the new state has one. `at` is when the lease runs from, if it changes. @warm */
  apply(motor: number, happening: number, connection: Connection | null, at: number): void {
    const state = this.states[motor];
    let next = NEXT[HAPPENINGS * state + happening];
    if (next === READY && !this.context.settings.arming) next = LOCKED;
    this.states[motor] = next;
    this.leases += +(next >= STARTING) - +(state >= STARTING);
    if (next === LOCKED || next === ORPHANED || next === STOPPING) this.owners[motor] = 0;
    else if (connection) {
      this.owners[motor] = connection.id;
      this.clients[motor] = connection.serial;
    }
    const entry = this.motions[motor] & 0xffffff;
    const driver = next === DRIVEN && unitOf(entry) && indexOf(entry) ? this.owners[motor] : NOBODY;
    if (this.motions[motor]) this.motions[motor] = (driver << 24) | entry;
    if (next < STARTING || next >= STOPPING) return;
    // Once a lease is running out, only an acknowledgement gives it more time, whoever else tries.
    // It runs from the oldest motion that has failed, which need not be the first to end.
    const isOlder = (happening === FAILED || happening === UNSURE) && remaining(this.since[motor], at) > 0;
    if (happening === MOVED || state < STARTING || state === DRIVEN || isOlder) this.since[motor] = at;
    this.context.timer.choresBy(this.since[motor] + this.context.settings.failsafeMs);
  }

  /** The motor that this motion only goes on driving, so that it changes no state; or NONE. @inline */
  findSteady(entry: number, connection: Connection): number {
    return this.findMotion((connection.id << 24) | entry);
  }

  /** @inline */
  isSteady(entry: number, connection: Connection): boolean {
    return this.findSteady(entry, connection) >= 0;
  }

  /** Call before `apply`, with motion that the controller may have taken. @inline */
  load(motor: number, entry: number): void {
    this.motions[motor] = (NOBODY << 24) | entry;
  }

  /** The stop that writes a zero to the CG or S that was used, if there is such a thing. */
  zeroOf(motor: number): number {
    const motion = this.motions[motor];
    if (!this.context.settings.hasZeros || !motion || !isLevel(addressOf(motion))) return 0;
    return this.bitOf(motor) << (motion & SPEED_ADDRESS ? SPEED_ZERO_SHIFT : POWER_ZERO_SHIFT);
  }

  /** @inline */
  unitOf(motor: number): number {
    return this.keys[motor] >> 2;
  }

  /** @inline */
  channelOf(motor: number): number {
    return this.keys[motor] & 3;
  }

  /** @inline */
  bitOf(motor: number): number {
    return 1 << this.channelOf(motor);
  }

  /** Whether it has a lease, and no stop yet. */
  isRunning(motor: number): boolean {
    return this.states[motor] >= STARTING && this.states[motor] < STOPPING;
  }

  /** A motor's record, or NONE. @inline */
  find(unit: number, channel: number): number {
    return this.keys.indexOf((unit << 2) | channel);
  }

  /** The next record after `motor` that a frame for these motors reaches, or NONE. Begin with NONE. @warm */
  next(motor: number, unit: number, motors: number): number {
    while (++motor < this.count) if ((!unit || this.unitOf(motor) === unit) && this.bitOf(motor) & motors) return motor;
    return NONE;
  }

  /** Finds or makes a record. In a full pool the newest locked one gives way, unless it is among `wanted`. */
  open(unit: number, channel: number, wanted: number): number {
    let motor = this.find(unit, channel);
    if (motor >= 0) return motor;
    if (this.count < this.keys.length) motor = this.count++;
    else {
      motor = this.count - 1;
      while (motor >= 0 && (this.states[motor] || (this.unitOf(motor) === unit && this.bitOf(motor) & wanted))) motor--;
    }
    if (motor < 0) return NONE;
    this.keys[motor] = (unit << 2) | channel;
    this.causes[motor] = this.hasMoved[motor] = this.motions[motor] = 0;
    if (this.context.settings.arming) this.holds.clear(motor);
    return motor;
  }

  /** Call when a connection closes. Nothing passes to the next that gets its id. @inline */
  forget(motor: number, connection: Connection): void {
    if (this.context.settings.arming) this.holds.forget(motor, connection.id);
    if (this.owners[motor] === connection.id) this.apply(motor, LOCK, null, connection.activeAt);
  }
}
