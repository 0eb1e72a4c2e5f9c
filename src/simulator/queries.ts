// What each modelled query reads, in the register's own unit: the controller applies the scale.
import { FAULT_FLAGS_V1, FAULT_FLAGS_V2, MOTOR_FLAGS, STATUS_FLAGS_V1 } from "../roboteq/flags.js";
import type { QueryName } from "../roboteq/registers.js";
import type { Channel } from "./channel.js";
import { MAX_ANALOG_VOLTS } from "./conditions.js";
import type { Machine } from "./machine.js";

export const FAULT_NAMES = { v1: FAULT_FLAGS_V1, v2: FAULT_FLAGS_V2 };

const HALL_SEQUENCE = [1, 3, 2, 6, 4, 5];
/** Version, month, day and year. */
export const FIRMWARE = { v1: [18, 12, 21, 2017], v2: [21, 12, 3, 2019] };

function flagWord(names: readonly (string | null)[], set: readonly (string | false)[]): number {
  return names.reduce((word, name, bit) => (name && set.includes(name) ? word | (1 << bit) : word), 0);
}

/** Queries whose index is a channel. */
export const CHANNEL_QUERIES: Partial<Record<QueryName, (channel: Channel, machine: Machine) => number>> = {
  A: (channel, machine) => machine.motorAmps(channel),
  BA: (channel, machine) => machine.batteryAmps(channel),
  M: (channel, machine) => (machine.supplyOf(channel).isCommanded ? channel.setpoint : channel.conditions.inputCommand),
  CIS: (channel) => channel.setpoint,
  CIP: ({ conditions }) => conditions.inputCommand,
  P: (channel, machine) => 1000 * channel.powerOf(machine.supplyOf(channel)),
  S: ({ motor }) => motor.rpm,
  BS: ({ motor }) => motor.rpm,
  SR: (channel) => channel.perMille,
  BSR: (channel) => channel.perMille,
  C: ({ encoder }) => encoder.count,
  CB: ({ hall }) => hall.count,
  CR: ({ encoder }) => encoder.takeChange(),
  BCR: ({ hall }) => hall.takeChange(),
  TR: ({ encoder }) => encoder.count,
  HS: ({ hall }) => HALL_SEQUENCE.at(hall.count % HALL_SEQUENCE.length)!,
  F: ({ feedback }) => feedback ?? 0,
  E: ({ setpoint, feedback = setpoint }) => setpoint - feedback,
  FM: (channel, machine) =>
    flagWord(MOTOR_FLAGS, [
      channel.isCurrentLimited(machine.supplyOf(channel)) && "current limit",
      channel.isStallCut && "stall",
      channel.isSafetyStopped && "safety stop",
      (!machine.isPowered || channel.isStallCut) && "FETs off",
    ]),
  DR({ command }) {
    const { hasArrived } = command;
    command.hasArrived = false;
    return Number(hasArrived);
  },
};

export const MACHINE_QUERIES: Partial<Record<QueryName, (machine: Machine, index: number) => number>> = {
  V: (machine, index) => [12, machine.batteryVolts, 5.02][index - 1],
  T(machine, index) {
    const channel = machine.channels[index - 2];
    return channel ? machine.conditions.temperature + Math.abs(machine.motorAmps(channel)) / 4 : 31;
  },
  FF: (machine) => flagWord(FAULT_NAMES[machine.setup.profile], machine.faults),
  FS: (machine) =>
    flagWord(STATUS_FLAGS_V1, [
      machine.isUnderCommand && "serial mode",
      !machine.isPowered && "power stage off",
      machine.channels.some(({ isStallCut }) => isStallCut) && "stall",
    ]),
  D: ({ conditions }) =>
    Object.entries(conditions.digitalInputs).reduce((word, [input, isOn]) => word | (+isOn << (+input - 1)), 0),
  DI: ({ conditions }, index) => Number(conditions.digitalInputs[index] ?? false),
  AI: ({ conditions }, index) => conditions.analogInputs[index],
  AIC: ({ conditions }, index) =>
    2000 * ((conditions.analogInputs[index] ?? MAX_ANALOG_VOLTS / 2) / MAX_ANALOG_VOLTS) - 1000,
  VAR: (machine, index) => machine.integers[index],
  B: (machine, index) => machine.booleans[index],
  DO: (machine) => machine.outputs,
  TM: (machine, index) => (index ? 0 : machine.uptimeSeconds),
  FIN: ({ setup }, index) => FIRMWARE[setup.profile][index - 1],
  SCC: () => -1,
};
