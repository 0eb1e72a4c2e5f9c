import { MAX_INDEX } from "../roboteq/registers.js";
import { clamp, MAX_RPM, Motor, STEP_MS } from "./motor.js";

export const CHANNELS = 2;

const BATTERY_VOLTS = 24.6;
const BATTERY_OHMS = 0.04;
const LIMIT_AMPS = 40;
const AMPS_PER_RPM = 0.004;
const AMPS_PER_RPM_PER_SECOND = 0.005;

/** A sensor's view of a motor's position. */
export class Counter {
  private origin = 0;
  private lastRead = 0;

  constructor(
    private readonly motor: Motor,
    private readonly countsPerEncoderCount: number,
  ) {}

  get count(): number {
    return (this.total - this.origin) | 0;
  }

  set count(count: number) {
    this.origin = this.total - count;
  }

  takeChange(): number {
    const change = this.total - this.lastRead;
    this.lastRead = this.total;
    return change | 0;
  }

  private get total(): number {
    return Math.floor(this.motor.position * this.countsPerEncoderCount);
  }
}

export class Channel {
  readonly motor = new Motor();
  readonly encoder = new Counter(this.motor, 1);
  readonly hall = new Counter(this.motor, 24 / 1000);

  /** The motor's position for a reading of the encoder. */
  positionOf(count: number): number {
    return this.motor.position + count - this.encoder.count;
  }

  /** The setpoint as a client gave it. */
  get setpoint(): number {
    const { mode, setpoint, position } = this.motor;
    return mode === "position" ? setpoint - position + this.encoder.count : setpoint;
  }

  get perMille(): number {
    return (1000 * this.motor.rpm) / MAX_RPM;
  }

  get ampsWanted(): number {
    return this.motor.rpm * AMPS_PER_RPM + this.motor.rpmPerSecond * AMPS_PER_RPM_PER_SECOND;
  }
}

/** All that a controller forgets when it restarts. */
export class Machine {
  readonly channels = Array.from({ length: CHANNELS }, () => new Channel());
  readonly integers = new Int32Array(MAX_INDEX + 1);
  readonly booleans = new Uint8Array(MAX_INDEX + 1);
  outputs = 0;
  isEmergencyStopped = false;
  private step: number;
  private readonly firstStep: number;
  private lastCommandStep = -Infinity;

  constructor(
    private readonly watchdogMs: number,
    nowMs: number,
  ) {
    this.firstStep = this.step = Math.floor(nowMs / STEP_MS);
  }

  advanceTo(nowMs: number): void {
    const steps = Math.floor(nowMs / STEP_MS) - this.step;
    if (steps <= 0) return;
    const driven = Math.max(0, Math.min(steps, this.stepsUntilWatchdog));
    for (const { motor } of this.channels) {
      motor.advance(driven, true);
      motor.advance(steps - driven, false);
    }
    this.step += steps;
  }

  feedWatchdog(): void {
    this.lastCommandStep = this.step;
  }

  get isUnderCommand(): boolean {
    return this.stepsUntilWatchdog > 0;
  }

  get uptimeSeconds(): number {
    return Math.floor(((this.step - this.firstStep) * STEP_MS) / 1000);
  }

  motorAmps(channel: Channel): number {
    return this.isEmergencyStopped ? 0 : clamp(channel.ampsWanted, LIMIT_AMPS);
  }

  isCurrentLimited(channel: Channel): boolean {
    return Math.abs(this.motorAmps(channel)) === LIMIT_AMPS;
  }

  /** Negative while the motor brakes. */
  batteryAmps(channel: Channel): number {
    return (this.motorAmps(channel) * channel.perMille) / 1000;
  }

  get batteryVolts(): number {
    return this.channels.reduce((volts, channel) => volts - BATTERY_OHMS * this.batteryAmps(channel), BATTERY_VOLTS);
  }

  private get stepsUntilWatchdog(): number {
    return this.watchdogMs ? this.lastCommandStep + Math.ceil(this.watchdogMs / STEP_MS) - this.step : Infinity;
  }
}
