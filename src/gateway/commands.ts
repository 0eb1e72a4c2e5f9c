import { BROADCAST_UNIT } from "../protocol/modbus.js";
import { MOTION, RELEASE, REPEATABLE, type Settings } from "./settings.js";

// The only addresses that the bridge uses unasked: EX, MS and FF (Roboteq's Modbus manual, Appendix A).
export const ESTOP_ADDRESS = 0x0180;
export const MOTOR_STOP_ADDRESS = 0x01c0;
export const FAULT_FLAGS_ADDRESS = 0x2240;

const INDEX_BITS = 5;
const MAX_INDEX = 31;

// A stop's scope is a channel or one of these.
export const ALL_CHANNELS = 0xff;
const NO_CHANNEL = 0xfe;

/** The channel that motion drives. At index 0 there is no telling which. @inline */
export function channelOf(address: number): number {
  return address & MAX_INDEX;
}

export function scopeOf(stopAddress: number, value: number): number {
  if (stopAddress - channelOf(stopAddress) === ESTOP_ADDRESS) return ALL_CHANNELS;
  return value >= 1 && value <= MAX_INDEX ? value : NO_CHANNEL;
}

/** What the register map says about an address, without its names. @singleton */
export class Commands {
  private readonly traits: Uint8Array;
  private readonly repeatableQueries: Uint16Array;

  constructor(settings: Settings) {
    this.traits = new Uint8Array(settings.commandTraits);
    this.repeatableQueries = new Uint16Array(settings.repeatableQueries);
  }

  /** An unknown address has no traits. @hot */
  traitsOf(address: number): number {
    return (address >>= INDEX_BITS) <= MAX_INDEX ? this.traits[address] : 0;
  }

  canRepeat(isRead: boolean, address: number): boolean {
    if (isRead) return this.repeatableQueries.indexOf(address >> INDEX_BITS) >= 0;
    return (this.traitsOf(address) & REPEATABLE) > 0;
  }

  /** Whether a write to `unit` at `address` would undo a stop if it were sent after it. */
  undoes(unit: number, address: number, stopUnit: number, scope: number): boolean {
    if (unit !== stopUnit && unit !== BROADCAST_UNIT && stopUnit !== BROADCAST_UNIT) return false;
    const traits = this.traitsOf(address);
    if (scope === ALL_CHANNELS) return (traits & (MOTION | RELEASE)) > 0;
    return (traits & MOTION) > 0 && (channelOf(address) === scope || channelOf(address) === 0);
  }
}
