// One channel: what its commands mean in its mode, what holds it back, and what its motor then does.
import { LEVEL_MODES, type OperatingMode } from "../roboteq/modes.js";
import { FULL_BATTERY_VOLTS, type MotorConditions, UNLOADED } from "./conditions.js";
import { clamp, Counter, MAX_RPM, Motor, RPM_PER_SECOND, STEP_MS } from "./motor.js";
import type { Setup } from "./setup.js";
import { StoredCommand } from "./stored-command.js";

const LIMIT_AMPS = 40;
const AMPS_PER_RPM = 0.004;
const AMPS_PER_RPM_PER_SECOND = 0.005;
/** What a load takes off the speed at a given power. */
const RPM_PER_AMP = 15;
const COASTING = { rpmPerSecond: 500, morePerAmp: 50 };
const FAULT_RAMP = 5000 * RPM_PER_SECOND;
/** With less power than this, a motor that stands still does not count as stalled. */
const STALL_SHARE = 0.25;
/** Where CG is a destination. */
const COUNTS_PER_MILLE = 10;

/** What the rest of the controller gives a channel, for as long as nothing changes. */
export interface Supply {
  readonly isPowered: boolean;
  readonly batteryVolts: number;
  /** False once the watchdog has expired. */
  readonly isCommanded: boolean;
  /** After mixing. */
  readonly levelRpm: number;
}

type Action = "coast" | "brake" | "safety stop" | "run";

export class Channel {
  readonly encoder: Counter;
  readonly hall: Counter;
  readonly command: StoredCommand;
  conditions: Required<MotorConditions> = UNLOADED;
  /** What MS has it do, until its next motion. */
  halt: "coast" | "brake" | undefined;
  // These two last until a command of 0.
  isSafetyStopped = false;
  isStallCut = false;
  private stalledSteps = 0;

  constructor(
    private readonly setup: Setup,
    /** Undefined if it follows the last command. */
    readonly mode: OperatingMode | undefined,
    readonly motor = new Motor(),
  ) {
    this.encoder = new Counter(motor, 1);
    this.hall = new Counter(motor, 24 / 1000);
    this.command = new StoredCommand(motor);
  }

  get takesMoves(): boolean {
    return !this.mode || this.mode === "count position";
  }

  /** Whether CG is a destination. */
  get tracks(): boolean {
    return this.mode === "relative position" || this.mode === "position tracking";
  }

  get takesLevels(): boolean {
    return !this.mode || LEVEL_MODES.includes(this.mode);
  }

  get holdsSpeed(): boolean {
    return this.mode ? this.mode === "speed" || this.mode === "speed position" : this.command.kind === "speed";
  }

  /** As a client gave it. */
  get setpoint(): number {
    const { kind, value } = this.command;
    return kind === "position" ? this.scaled(value - this.motor.position + this.encoder.count) : value;
  }

  /** In the setpoint's unit; undefined without a control loop. */
  get feedback(): number | undefined {
    const { kind } = this.command;
    if (kind === "position") return this.scaled(this.encoder.count);
    return this.holdsSpeed ? (kind === "speed" ? this.motor.rpm : this.perMille) : undefined;
  }

  get perMille(): number {
    return (1000 * this.motor.rpm) / MAX_RPM;
  }

  /** The motor's position for a destination as a client gives it. */
  positionOf(destination: number): number {
    return this.motor.position + destination * (this.tracks ? COUNTS_PER_MILLE : 1) - this.encoder.count;
  }

  advance(steps: number, supply: Supply): void {
    if (steps <= 0) return;
    const { motor, conditions } = this;
    const action = this.actionOf(supply);
    const isStalling = this.isJammed && Math.abs(this.powerOf(supply)) >= STALL_SHARE;
    this.stalledSteps = isStalling ? this.stalledSteps + steps : 0;
    this.isStallCut ||= this.setup.stallMs > 0 && this.stalledSteps * STEP_MS >= this.setup.stallMs;
    const friction = Math.round(RPM_PER_SECOND * (COASTING.rpmPerSecond + COASTING.morePerAmp * conditions.loadAmps));
    if (this.isJammed) motor.jam();
    else if (action === "coast") motor.spin(steps, 0, this.mode ? friction : motor.deceleration);
    else if (action !== "run") motor.spin(steps, 0, action === "brake" ? motor.deceleration : FAULT_RAMP);
    else motor.spin(this.travel(steps, supply), this.steadyRpm(supply));
  }

  /** The share of the battery's voltage that the motor gets, from -1 to 1. */
  powerOf(supply: Supply): number {
    const action = this.actionOf(supply);
    if (action === "coast" || (this.isJammed && action !== "run")) return 0;
    if (!this.isJammed) return this.motor.rpm / MAX_RPM;
    // A control loop winds up to full power.
    if (this.command.isTravelling) return Math.sign(this.command.value - this.motor.position);
    return this.holdsSpeed ? Math.sign(supply.levelRpm) : supply.levelRpm / MAX_RPM;
  }

  ampsOf(supply: Supply): number {
    const { rpm, rpmPerSecond } = this.motor;
    if (this.actionOf(supply) === "coast") return 0;
    const stalledAmps = this.mode === "torque" ? LIMIT_AMPS : MAX_RPM / RPM_PER_AMP;
    if (this.isJammed) return clamp(this.powerOf(supply) * stalledAmps, LIMIT_AMPS);
    const loadAmps = Math.sign(rpm) * this.conditions.loadAmps;
    return clamp(rpm * AMPS_PER_RPM + rpmPerSecond * AMPS_PER_RPM_PER_SECOND + loadAmps, LIMIT_AMPS);
  }

  isCurrentLimited(supply: Supply): boolean {
    return Math.abs(this.ampsOf(supply)) === LIMIT_AMPS;
  }

  private get isJammed(): boolean {
    return this.conditions.stalled || this.conditions.loadAmps >= LIMIT_AMPS;
  }

  private scaled(counts: number): number {
    return this.tracks ? Math.round(counts / COUNTS_PER_MILLE) | 0 : counts;
  }

  private actionOf({ isPowered, isCommanded }: Supply): Action {
    if (!isPowered || this.isStallCut) return "coast";
    if (this.isSafetyStopped) return "safety stop";
    return (isCommanded && this.halt) || "run";
  }

  /** Follows moves, and gives the steps that are left when there is none. */
  private travel(steps: number, supply: Supply): number {
    const { command, motor } = this;
    const topRpm = this.rpmAt(MAX_RPM, supply);
    if (!supply.isCommanded) {
      if (!this.tracks) return steps;
      command.isTravelling = command.kind === "position";
      const destination = this.positionOf(this.conditions.inputCommand);
      return motor.travel(steps, destination, Math.min(command.travelRpm, topRpm)) ?? 0;
    }
    while (command.isTravelling) {
      const left = motor.travel(steps, command.value, Math.min(command.travelRpm, topRpm));
      if (left === undefined) return 0;
      steps = left;
      command.arrive();
    }
    return steps;
  }

  private steadyRpm(supply: Supply): number {
    const level = this.takesLevels ? Math.abs(supply.levelRpm) : 0;
    const spareAmps = Math.max(0, (LIMIT_AMPS * level) / MAX_RPM - this.conditions.loadAmps);
    const wanted = this.mode === "torque" ? spareAmps / AMPS_PER_RPM : level;
    const hasLoop = this.holdsSpeed || this.mode === "torque";
    return Math.sign(supply.levelRpm) * Math.min(wanted, this.rpmAt(hasLoop ? MAX_RPM : level, supply));
  }

  /** What the battery and the load leave of the speed that a power would give. */
  private rpmAt(idleRpm: number, { batteryVolts }: Supply): number {
    const share = Math.min(1, batteryVolts / FULL_BATTERY_VOLTS);
    return Math.max(0, idleRpm * share - RPM_PER_AMP * this.conditions.loadAmps);
  }
}
