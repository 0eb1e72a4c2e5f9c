// What each modelled command does. One that has no meaning in its channel's mode is acknowledged, and does nothing.
import type { CommandName } from "../roboteq/registers.js";
import type { Channel } from "./channel.js";
import type { Machine } from "./machine.js";
import { clamp, MAX_RPM } from "./motor.js";

const OUTPUTS = 8;

type ChannelCommand = (channel: Channel, raw: number, machine: Machine) => void;

/** A ramp of zero would never end, so it stands for no ramp. */
const ramp = (raw: number): number => (raw > 0 ? raw : 2 ** 31);
const outputBit = (output: number): number => (output >= 1 && output <= OUTPUTS ? 1 << (output - 1) : 0);

/** Follows each CG or S that has been taken. It ends an MS, and a zero ends what waits for one. */
function resume(channel: Channel, raw: number, machine: Machine): void {
  channel.isSafetyStopped &&= raw !== 0;
  for (const moved of machine.movedBy(channel)) {
    if (channel.mode !== "count position") moved.halt = undefined;
    moved.isStallCut &&= raw !== 0 || machine.supplyOf(moved).levelRpm !== 0;
  }
}

function go(channel: Channel, raw: number, machine: Machine): void {
  if (channel.tracks) channel.command.moveTo(channel.positionOf(clamp(raw, 1000)));
  else if (channel.takesLevels) channel.command.setPower(raw);
  resume(channel, raw, machine);
}

function setSpeed(channel: Channel, raw: number, machine: Machine): void {
  const { command, mode } = channel;
  const isForTravel = mode ? !channel.takesLevels : command.isTravelling;
  if (isForTravel || (!mode && raw)) command.setTravelSpeed(raw);
  if (isForTravel || (mode && !channel.holdsSpeed)) return;
  command.setSpeed(raw);
  resume(channel, raw, machine);
}

const move =
  (how: "moveTo" | "queueMove", destinationOf: (channel: Channel, raw: number) => number): ChannelCommand =>
  (channel, raw) => {
    if (!channel.takesMoves) return;
    // After MS there is no move under way to wait for.
    if (channel.halt) channel.command.isTravelling = false;
    channel.halt = undefined;
    channel.command[how](destinationOf(channel, raw));
  };
const absolute = (channel: Channel, raw: number): number => channel.positionOf(raw);
const relative = ({ command }: Channel, raw: number): number => command.destination + raw;

function stop(machine: Machine, number: number): void {
  const channel = machine.channels[number - 1];
  if (!channel) return;
  const isRunning = channel.command.isTravelling || machine.supplyOf(channel).levelRpm !== 0;
  channel.halt ??= isRunning ? machine.setup.motorStop : "brake";
  if (!machine.setup.keepsCommand) channel.command.clear();
}

/** Commands whose index is a channel. */
export const CHANNEL_COMMANDS: Partial<Record<CommandName, ChannelCommand>> = {
  CG: go,
  S: setSpeed,
  P: move("moveTo", absolute),
  PR: move("moveTo", relative),
  PX: move("queueMove", absolute),
  PRX: move("queueMove", relative),
  AC: ({ motor }, raw) => (motor.acceleration = ramp(raw)),
  DC: ({ motor }, raw) => (motor.deceleration = ramp(raw)),
  AX: ({ command }, raw) => (command.next.acceleration = ramp(raw)),
  DX: ({ command }, raw) => (command.next.deceleration = ramp(raw)),
  SX: ({ command }, raw) => (command.next.rpm = Math.min(Math.abs(raw), MAX_RPM)),
  C: ({ encoder }, raw) => (encoder.count = raw),
  CB: ({ hall }, raw) => (hall.count = raw),
  H: ({ encoder }) => (encoder.count = 0),
};

export const MACHINE_COMMANDS: Partial<Record<CommandName, (machine: Machine, raw: number, index: number) => void>> = {
  EX(machine) {
    machine.isEmergencyStopped = true;
    machine.forgetCommandsIfCut();
  },
  MG(machine) {
    machine.isEmergencyStopped = false;
    if (machine.setup.keepsCommand) for (const channel of machine.channels) channel.halt = undefined;
  },
  MS: stop,
  SFT(machine, number) {
    const channel = machine.channels[number - 1];
    if (channel?.mode) channel.isSafetyStopped = true;
    else stop(machine, number);
  },
  VAR: (machine, raw, index) => (machine.integers[index] = raw),
  B: (machine, raw, index) => (machine.booleans[index] = raw ? 1 : 0),
  DS: (machine, raw) => (machine.outputs = raw & ((1 << OUTPUTS) - 1)),
  D1: (machine, output) => (machine.outputs |= outputBit(output)),
  D0: (machine, output) => (machine.outputs &= ~outputBit(output)),
};
