// What a command does to motors. Motors and stops are both sets of bits:
//
//   bit      0           1 2 3          4 5 6     7 8 9         10 11 12
//   motors   the latch   channels 1-3
//   stops    EX          MS 1-3         SFT 1-3   CG = 0, 1-3   S = 0, 1-3
import { MOTION, RELEASE, type Settings } from "./settings.js";
import { addressOf, unitOf, unitsMeet } from "./step.js";

// Roboteq's Modbus manual, Appendix A. CG is at 0. SFT is object 0x202C of firmware 2.1's CANopen file.
export const SPEED_ADDRESS = 0x0040;
const ESTOP_ADDRESS = 0x0180;
const MOTOR_STOP_ADDRESS = 0x01c0;
const SAFETY_STOP_ADDRESS = 0x0580;
export const FIRST_QUERY_ADDRESS = 0x2000;
export const FAULT_FLAGS_ADDRESS = 0x2240;

const INDEX_BITS = 5;
const MAX_INDEX = 31;
export const MAX_CHANNEL = 3;
const USUAL_CHANNELS = 2;

export const LATCH = 1;
export const ALL_CHANNELS = 0b1110;
const MIXED_CHANNELS = 0b0110;
export const ESTOP = 1;
// From a motor to its stop of each kind.
export const SAFETY_SHIFT = 3;
export const POWER_ZERO_SHIFT = 6;
export const SPEED_ZERO_SHIFT = 9;
export const SAFETY_STOPS = ALL_CHANNELS << SAFETY_SHIFT;
const POWER_ZEROS = ALL_CHANNELS << POWER_ZERO_SHIFT;
export const ZEROS = POWER_ZEROS | (ALL_CHANNELS << SPEED_ZERO_SHIFT);

/** Of an address or an entry. @inline */
export function indexOf(address: number): number {
  return address & MAX_INDEX;
}

/** @warm */
export function motorsStoppedBy(stops: number): number {
  if (stops & ESTOP) return LATCH | ALL_CHANNELS;
  return (stops | (stops >> SAFETY_SHIFT) | (stops >> POWER_ZERO_SHIFT) | (stops >> SPEED_ZERO_SHIFT)) & ALL_CHANNELS;
}

/** The channel of any stop but EX. */
export function channelOf(stop: number): number {
  return Math.min(motorsStoppedBy(stop) >> 1, MAX_CHANNEL);
}

/** @inline */
export function addressOfStop(stop: number): number {
  if (stop & ZEROS) return (stop & POWER_ZEROS ? 0 : SPEED_ADDRESS) + channelOf(stop);
  return stop === ESTOP ? ESTOP_ADDRESS : stop & ALL_CHANNELS ? MOTOR_STOP_ADDRESS : SAFETY_STOP_ADDRESS;
}

/** @inline */
export function valueOfStop(stop: number): number {
  return stop === ESTOP ? 1 : stop & ZEROS ? 0 : channelOf(stop);
}

/** Whether it is the address of CG or S, on any channel. @inline */
export function isLevel(address: number): boolean {
  return !(address & ~(SPEED_ADDRESS | MAX_INDEX));
}

/** Whether it is the address of a stop that names a channel. @inline */
export function namesChannel(address: number): boolean {
  return address >= MOTOR_STOP_ADDRESS;
}

/** What the register map says about an address, without its names. @singleton */
export class Commands {
  /** The motors that every controller is said to have. */
  readonly channels: number;
  private readonly traits: Uint8Array;
  private readonly repeatableQueries: Uint16Array;

  constructor(private readonly settings: Settings) {
    this.traits = new Uint8Array(settings.commandTraits);
    this.repeatableQueries = new Uint16Array(settings.repeatableQueries);
    this.channels = (2 << (settings.channels || USUAL_CHANNELS)) - 2;
  }

  /** An unknown address has no traits. @inline */
  traitsOf(address: number): number {
    return this.traits[address >> INDEX_BITS] | 0;
  }

  /** @inline */
  canRepeatRead(address: number): boolean {
    return this.repeatableQueries.indexOf(address >> INDEX_BITS) >= 0;
  }

  /** Whether an entry is motion for a channel that every controller is said to have. @warm */
  isKnownMotion(entry: number): boolean {
    return (this.traitsOf(addressOf(entry)) & MOTION) > 0 && ((1 << indexOf(entry)) & this.channels) > 0;
  }

  /** The motors that motion for an address or an entry is for. At index 0 there is no telling which. */
  motorsAt(address: number): number {
    return indexOf(address) ? (1 << indexOf(address)) & ALL_CHANNELS : this.channels;
  }

  /** Whether motion for these two entries may be for the same motor. */
  shareMotor(one: number, other: number): boolean {
    return unitsMeet(unitOf(one), unitOf(other)) && (this.motorsAt(one) & this.motorsAt(other)) > 0;
  }

  /** The motors that a write with these traits could set going. MG counts as the latch, and so does motion for no channel. */
  reachOf(address: number, traits: number): number {
    return traits & MOTION ? this.motorsAt(address) || LATCH : traits & RELEASE && LATCH;
  }

  /** With mixing, neither of the first two motors can be stopped alone. @inline */
  withPartner(motors: number): number {
    return this.settings.mixed && motors & MIXED_CHANNELS ? motors | MIXED_CHANNELS : motors;
  }

  /** The stops that MS or SFT asks for: none, if it names no channel that a Roboteq can have. @inline */
  stopsOf(address: number, channel: number): number {
    const motors = channel > 0 && channel <= MAX_CHANNEL ? 1 << channel : 0;
    return this.withPartner(motors) << (address < SAFETY_STOP_ADDRESS ? 0 : SAFETY_SHIFT);
  }
}
