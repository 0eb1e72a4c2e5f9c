import { type Alignment, narrow } from "../protocol/value.js";
import type { Profile } from "../roboteq/definition.js";
import type { OperatingMode } from "../roboteq/modes.js";
import { checkInteger, warnOfUnknown } from "../roboteq/options.js";
import {
  type CommandName,
  MAX_INDEX,
  type QueryName,
  type Register,
  registerAt,
  type RegisterKind,
  scaleOf,
  widthOf,
} from "../roboteq/registers.js";
import { CHANNEL_COMMANDS, MACHINE_COMMANDS } from "./commands.js";
import { changeConditions, changeMotorConditions, type Conditions, type MotorConditions } from "./conditions.js";
import { Machine } from "./machine.js";
import { CHANNEL_QUERIES, FAULT_NAMES, MACHINE_QUERIES } from "./queries.js";
import { checkSetup, CONTROLLER_OPTIONS, type SimulatedControllerOptions } from "./setup.js";

export type { SimulatedControllerOptions };

export interface SimulatedState {
  /** Channel 1 comes first. */
  readonly channels: readonly {
    /** The configured one, or else that of the last command. */
    readonly mode: OperatingMode | "position";
    /** The stored command, in the per mille, rpm or counts that it was given in. */
    readonly setpoint: number;
    readonly rpm: number;
    readonly position: number;
  }[];
  readonly emergencyStop: boolean;
  /** By index: `variables[1]` is VAR:1. */
  readonly variables: readonly number[];
  readonly outputs: number;
}

/** A Roboteq. It has no clock: every call takes the time, in milliseconds that never go back. */
export class SimulatedController {
  readonly unit: number;
  readonly profile: Profile;
  readonly alignment: Alignment;
  readonly unknownAddress: "silence" | "exception";
  private machine: Machine;

  constructor(options: SimulatedControllerOptions = {}) {
    warnOfUnknown("SimulatedController", options, CONTROLLER_OPTIONS);
    const setup = checkSetup(options);
    this.unit = setup.unit;
    this.profile = setup.profile;
    this.alignment = setup.alignment;
    this.unknownAddress = setup.unknownAddress;
    this.machine = new Machine(setup, 0);
  }

  /** While it is off, it hears nothing on a line. */
  get isOn(): boolean {
    return this.machine.isOn;
  }

  /** The 32 bits that a query's address holds, or undefined if the controller has no such address. */
  read(address: number, nowMs: number): number | undefined {
    const register = this.find("query", address, CHANNEL_QUERIES);
    if (!register) return undefined;
    const { machine, profile } = this;
    const name = register.name as QueryName;
    const index = address & MAX_INDEX;
    machine.advanceTo(nowMs);
    const value =
      CHANNEL_QUERIES[name]?.(machine.channels[index - 1], machine) ?? MACHINE_QUERIES[name]?.(machine, index);
    const raw = Math.round((value ?? 0) / scaleOf(register, index));
    // Like old firmware, "v1" does not extend the sign of a narrow value.
    return narrow(raw, profile === "v1" ? Math.abs(widthOf(register)) : widthOf(register));
  }

  /** Carries out a command, and says whether the controller has that address. */
  write(address: number, raw: number, nowMs: number): boolean {
    const register = this.find("command", address, CHANNEL_COMMANDS);
    if (!register) return false;
    const { machine } = this;
    const name = register.name as CommandName;
    const index = address & MAX_INDEX;
    machine.advanceTo(nowMs);
    machine.feedWatchdog();
    if (register.effect === "motion" && !machine.isPowered && !machine.setup.keepsCommand) return true;
    CHANNEL_COMMANDS[name]?.(machine.channels[index - 1], raw, machine);
    MACHINE_COMMANDS[name]?.(machine, raw, index);
    return true;
  }

  /** Looks inside without changing anything. */
  state(nowMs: number): SimulatedState {
    const { machine } = this;
    machine.advanceTo(nowMs);
    return {
      channels: machine.channels.map(({ mode, command, motor, setpoint, encoder }) => ({
        mode: mode ?? command.kind,
        setpoint,
        rpm: motor.rpm,
        position: encoder.count,
      })),
      emergencyStop: machine.isEmergencyStopped,
      variables: Array.from(machine.integers),
      outputs: machine.outputs,
    };
  }

  /** Changes the battery, the temperature, the faults or the inputs. */
  set(conditions: Conditions, nowMs: number): void {
    const { machine } = this;
    machine.advanceTo(nowMs);
    machine.conditions = changeConditions(machine.conditions, conditions, FAULT_NAMES[this.profile]);
    machine.forgetCommandsIfCut();
  }

  /** Changes a motor's load, or blocks it. */
  setMotor(channel: number, conditions: MotorConditions, nowMs: number): void {
    const { machine } = this;
    const chosen = machine.channels[checkInteger("channel", channel, 1, machine.channels.length) - 1];
    machine.advanceTo(nowMs);
    chosen.conditions = changeMotorConditions(chosen.conditions, conditions);
  }

  /** Its motors coast. */
  switchOff(nowMs: number): void {
    this.machine.advanceTo(nowMs);
    this.machine.isOn = false;
  }

  switchOn(nowMs: number): void {
    if (!this.isOn) this.reboot(nowMs);
  }

  /** A power cycle: commands, counters, variables and the emergency stop are cleared. The conditions stay. */
  reboot(nowMs: number): void {
    this.machine.advanceTo(nowMs);
    this.machine = new Machine(this.machine.setup, nowMs, this.machine);
  }

  private find(kind: RegisterKind, address: number, byChannel: object): Register | undefined {
    const register = registerAt(kind, address, this.profile);
    if (!register?.meaning) return undefined;
    const index = address & MAX_INDEX;
    const last = register.name in byChannel ? this.machine.channels.length : register.index.last;
    return index >= register.index.first && index <= last ? register : undefined;
  }
}
