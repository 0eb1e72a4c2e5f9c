import { MAX_UNIT } from "../protocol/modbus.js";
import { type Alignment, narrow } from "../protocol/value.js";
import type { Profile } from "../roboteq/definition.js";
import { checkAlignment, checkChoice, checkInteger, checkProfile, MAX_TIMER_MS } from "../roboteq/options.js";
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
import { CHANNELS, Machine } from "./machine.js";
import type { MotorMode } from "./motor.js";
import { CHANNEL_QUERIES, MACHINE_QUERIES } from "./queries.js";

export interface SimulatedControllerOptions {
  /** ^MNOD; 1 by default. */
  readonly unit?: number;
  readonly profile?: Profile;
  /** ^MDAL; 0 by default. */
  readonly alignment?: Alignment;
  /** ^RWD; 0, the default here, turns it off. */
  readonly watchdogMs?: number;
  /** What an address that the controller lacks gets: nothing (the default), or exception 02. */
  readonly unknownAddress?: "silence" | "exception";
}

export interface SimulatedState {
  /** Channel 1 comes first. */
  readonly channels: readonly {
    readonly mode: MotorMode;
    /** Per mille, rpm or counts, as `mode` has it. A stop leaves it at 0, in open loop. */
    readonly setpoint: number;
    readonly rpm: number;
    readonly position: number;
  }[];
  readonly emergencyStop: boolean;
  /** By index: `variables[1]` is VAR:1. */
  readonly variables: readonly number[];
  readonly outputs: number;
}

/** A two-channel Roboteq. It has no clock: every call takes the time, in milliseconds that never go back. */
export class SimulatedController {
  readonly unit: number;
  readonly profile: Profile;
  readonly alignment: Alignment;
  readonly unknownAddress: "silence" | "exception";
  private readonly watchdogMs: number;
  private machine: Machine;

  constructor(options: SimulatedControllerOptions = {}) {
    this.unit = checkInteger("unit", options.unit ?? 1, 1, MAX_UNIT);
    this.profile = checkProfile(options.profile);
    this.alignment = checkAlignment(options.alignment);
    this.unknownAddress = checkChoice("unknownAddress", options.unknownAddress, ["silence", "exception"]);
    this.watchdogMs = checkInteger("watchdogMs", options.watchdogMs ?? 0, 0, MAX_TIMER_MS);
    this.machine = new Machine(this.watchdogMs, 0);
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
      CHANNEL_QUERIES[name]?.(machine.channels[index - 1], machine) ?? MACHINE_QUERIES[name]?.(machine, index, profile);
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
    if (register.effect === "motion" && machine.isEmergencyStopped) return true;
    CHANNEL_COMMANDS[name]?.(machine.channels[index - 1], raw);
    MACHINE_COMMANDS[name]?.(machine, raw, index);
    return true;
  }

  /** Looks inside without changing anything. */
  state(nowMs: number): SimulatedState {
    const { machine } = this;
    machine.advanceTo(nowMs);
    return {
      channels: machine.channels.map(({ motor, setpoint, encoder }) => ({
        mode: motor.mode,
        setpoint,
        rpm: motor.rpm,
        position: encoder.count,
      })),
      emergencyStop: machine.isEmergencyStopped,
      variables: Array.from(machine.integers),
      outputs: machine.outputs,
    };
  }

  /** A power cycle: motors at rest; counters, variables and the emergency stop cleared. */
  reboot(nowMs: number): void {
    this.machine = new Machine(this.watchdogMs, nowMs);
  }

  private find(kind: RegisterKind, address: number, byChannel: object): Register | undefined {
    const register = registerAt(kind, address, this.profile);
    if (!register?.meaning) return undefined;
    const index = address & MAX_INDEX;
    const last = register.name in byChannel ? CHANNELS : register.index.last;
    return index >= register.index.first && index <= last ? register : undefined;
  }
}
