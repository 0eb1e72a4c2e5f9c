import { MAX_INDEX } from "../roboteq/registers.js";
import { Channel, type Supply } from "./channel.js";
import { type Conditions, USUAL } from "./conditions.js";
import { clamp, MAX_RPM, Motor, STEP_MS } from "./motor.js";
import type { Setup } from "./setup.js";
import { rpmOfPerMille } from "./stored-command.js";

const BATTERY_OHMS = 0.04;
/** The one flag of FF that leaves the power on. */
const HARMLESS_FAULT = "default configuration loaded";

/** A controller from one power-up to the next. */
export class Machine {
  readonly channels: readonly Channel[];
  readonly integers = new Int32Array(MAX_INDEX + 1);
  readonly booleans = new Uint8Array(MAX_INDEX + 1);
  outputs = 0;
  isOn = true;
  isEmergencyStopped = false;
  conditions: Required<Conditions>;
  private step: number;
  private readonly firstStep: number;
  private lastCommandStep = -Infinity;

  /** It takes over its surroundings from the one `before` it. */
  constructor(
    readonly setup: Setup,
    nowMs: number,
    before?: Machine,
  ) {
    this.firstStep = this.step = Math.floor(nowMs / STEP_MS);
    this.conditions = before?.conditions ?? USUAL;
    this.channels = Array.from({ length: setup.channels }, (_, i) => {
      const earlier = before?.channels[i];
      const channel = new Channel(setup, setup.modes[i], new Motor(before?.isOn ? 0 : earlier?.motor.speed));
      channel.conditions = earlier?.conditions ?? channel.conditions;
      return channel;
    });
  }

  advanceTo(nowMs: number): void {
    const steps = Math.floor(nowMs / STEP_MS) - this.step;
    const commanded = Math.max(0, Math.min(steps, this.stepsUntilWatchdog));
    for (const stretch of [commanded, steps - commanded]) {
      if (stretch <= 0) continue;
      for (const channel of this.channels) channel.advance(stretch, this.supplyOf(channel));
      this.step += stretch;
    }
  }

  feedWatchdog(): void {
    this.lastCommandStep = this.step;
  }

  /** Call when the power may have been cut. */
  forgetCommandsIfCut(): void {
    if (!this.isPowered && !this.setup.keepsCommand) for (const { command } of this.channels) command.clear();
  }

  /** The channels whose motors a channel's commands move. */
  movedBy(channel: Channel): readonly Channel[] {
    const pair = this.channels.slice(0, 2);
    return this.setup.mixed && pair.includes(channel) ? pair : [channel];
  }

  supplyOf(channel: Channel): Supply {
    const isCommanded = this.isUnderCommand || channel.mode === "count position";
    const [own, steering] = this.movedBy(channel).map(({ command, conditions }) =>
      isCommanded ? command.levelRpm : rpmOfPerMille(conditions.inputCommand),
    );
    const levelRpm = clamp(own + (channel === this.channels[0] ? 1 : -1) * (steering ?? 0), MAX_RPM);
    return { isPowered: this.isPowered, batteryVolts: this.conditions.batteryVolts, isCommanded, levelRpm };
  }

  /** The names of FF's flags that are set. The limits are held against the conditions alone, so no flag chatters. */
  get faults(): string[] {
    const { batteryVolts, temperature, faults } = this.conditions;
    const found = [...faults];
    if (temperature > this.setup.maxTemperature) found.push("overheat");
    if (batteryVolts > this.setup.maxVolts) found.push("overvoltage");
    if (batteryVolts < this.setup.minVolts) found.push("undervoltage");
    if (this.isEmergencyStopped) found.push("emergency stop");
    return found;
  }

  get isPowered(): boolean {
    return this.isOn && this.faults.every((name) => name === HARMLESS_FAULT);
  }

  get isUnderCommand(): boolean {
    return this.stepsUntilWatchdog > 0;
  }

  get uptimeSeconds(): number {
    return Math.floor(((this.step - this.firstStep) * STEP_MS) / 1000);
  }

  motorAmps(channel: Channel): number {
    return channel.ampsOf(this.supplyOf(channel));
  }

  /** Negative while the motor brakes. */
  batteryAmps(channel: Channel): number {
    return this.motorAmps(channel) * channel.powerOf(this.supplyOf(channel));
  }

  get batteryVolts(): number {
    const amps = this.channels.reduce((sum, channel) => sum + this.batteryAmps(channel), 0);
    return Math.max(0, this.conditions.batteryVolts - BATTERY_OHMS * amps);
  }

  private get stepsUntilWatchdog(): number {
    const { watchdogMs } = this.setup;
    return watchdogMs ? this.lastCommandStep + Math.ceil(watchdogMs / STEP_MS) - this.step : Infinity;
  }
}
