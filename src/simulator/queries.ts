// What each modelled query reads, in the register's own unit: the controller applies the scale.
import type { Profile } from "../roboteq/definition.js";
import { FAULT_FLAGS_V1, MOTOR_FLAGS, STATUS_FLAGS_V1 } from "../roboteq/flags.js";
import type { QueryName } from "../roboteq/registers.js";
import type { Channel, Machine } from "./machine.js";

const EMERGENCY_STOP = 1 << FAULT_FLAGS_V1.indexOf("emergency stop");
const SERIAL_MODE = 1 << STATUS_FLAGS_V1.indexOf("serial mode");
const POWER_STAGE_OFF = 1 << STATUS_FLAGS_V1.indexOf("power stage off");
const CURRENT_LIMIT = 1 << MOTOR_FLAGS.indexOf("current limit");
const FETS_OFF = 1 << MOTOR_FLAGS.indexOf("FETs off");

const HALL_SEQUENCE = [1, 3, 2, 6, 4, 5];
/** Version, month, day and year. */
const FIRMWARE = { v1: [18, 12, 21, 2017], v2: [21, 12, 3, 2019] };

function feedback({ motor, encoder }: Channel): number {
  return motor.mode === "position" ? encoder.count : motor.mode === "speed" ? motor.rpm : 0;
}

/** Queries whose index is a channel. */
export const CHANNEL_QUERIES: Partial<Record<QueryName, (channel: Channel, machine: Machine) => number>> = {
  A: (channel, machine) => machine.motorAmps(channel),
  BA: (channel, machine) => machine.batteryAmps(channel),
  M: (channel, machine) => (machine.isUnderCommand ? channel.setpoint : 0),
  CIS: (channel) => channel.setpoint,
  P: (channel, machine) => (machine.isEmergencyStopped ? 0 : channel.perMille),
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
  F: feedback,
  E: (channel) => (channel.motor.mode === "open loop" ? 0 : channel.setpoint - feedback(channel)),
  FM: (channel, machine) =>
    (machine.isCurrentLimited(channel) ? CURRENT_LIMIT : 0) | (machine.isEmergencyStopped ? FETS_OFF : 0),
  DR({ motor }) {
    const { hasArrived } = motor;
    motor.hasArrived = false;
    return Number(hasArrived);
  },
};

type MachineQuery = (machine: Machine, index: number, profile: Profile) => number;

export const MACHINE_QUERIES: Partial<Record<QueryName, MachineQuery>> = {
  V: (machine, index) => [12, machine.batteryVolts, 5.02][index - 1],
  T(machine, index) {
    const channel = machine.channels[index - 2];
    return channel ? 27 + Math.abs(machine.motorAmps(channel)) / 4 : 31;
  },
  FF: (machine) => (machine.isEmergencyStopped ? EMERGENCY_STOP : 0),
  FS: (machine) => (machine.isUnderCommand ? SERIAL_MODE : 0) | (machine.isEmergencyStopped ? POWER_STAGE_OFF : 0),
  VAR: (machine, index) => machine.integers[index],
  B: (machine, index) => machine.booleans[index],
  DO: (machine) => machine.outputs,
  TM: (machine, index) => (index ? 0 : machine.uptimeSeconds),
  FIN: (_, index, profile) => FIRMWARE[profile][index - 1],
  SCC: () => -1,
};
