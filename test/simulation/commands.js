// What a frame, or one step of a request, means for the motors. It owes nothing to the gateway's own tables.
import { CG, EX, MG, MS, P, PR, QUERY, S, SFT } from "../support/frames.js";
import { PRX, PX } from "../support/register-names.js";

export const MOVES = [CG, S, P, PR, PX, PRX];
export const CHANNELS = [1, 2];
export const PASSTHROUGH_UNIT = 5;
export const OWN_UNIT = 247;
/** No controller has this address, nor any above it. */
export const UNKNOWN = 0x7000;

// A set of stops has a bit for EX, for each channel's MS and for each channel's SFT. A set of motors has the MS bits.
export const ESTOP = 0b00001;
export const BOTH = 0b00110;
export const SAFETY = 0b11000;
export const MOTORS = [2, 4];
export const EACH_STOP = [1, 2, 4, 8, 16];

export const [NO_CONTROLLER, STOPPING, LOCKED, READY, DRIVEN, TAKEN] = [0, 1, 2, 3, 4, 5];
export const [STARTED, SILENT, FAILED, ABANDONED, STOPPED, EMERGENCY, RELEASED, UNIT_LOST] = [1, 2, 3, 4, 5, 6, 7, 8];

const registerOf = (address) => address & ~31;

export const isWrite = ({ value }) => value !== undefined;
export const isUnknown = ({ address }) => address >= UNKNOWN;
export const meet = (unit, other) => unit === other || unit === 0 || other === 0;

/** The stop that a write is, or 0. One for a channel that does not exist is an ordinary write. */
export function stopOf(address, value) {
  if (address === EX) return ESTOP;
  return value !== 1 && value !== 2 ? 0 : address === MS ? 1 << value : address === SFT ? 4 << value : 0;
}

/** The motor that a write to an address commands, or 0. */
export const motorOf = (address) => (MOVES.includes(registerOf(address)) ? 1 << (address & 31) : 0);

export const isZero = ({ address, value }, { hasZeros }) =>
  value === 0 && hasZeros && (registerOf(address) === CG || registerOf(address) === S);

/** Motion that can start a motor, which a zero cannot. */
export const moves = (step) => step.motor > 0 && !step.isZero;
/** Motion that a newer value may replace. */
export const isSetpoint = (step) => step.motor > 0 && registerOf(step.address) <= S;

/** The stops that a client's step asks for. */
export const stopsAskedBy = ({ stop }, isMixed) => (!isMixed || stop === ESTOP ? stop : stop & BOTH ? BOTH : SAFETY);

export const motorsStoppedBy = (stops) => (stops & ESTOP ? BOTH : (stops | (stops >> 2)) & BOTH);

/** The stops that each stop a motor. */
export const stopsOf = (motor) => ESTOP | motor | (motor << 2);

/** The stops that each do at least what `stop` does. */
export const atLeast = (stop) => ESTOP | stop | ((stop & SAFETY) >> 2);

export function undoes(write, unit, stops, isMixed) {
  if (!meet(write.unit, unit)) return false;
  if (write.address === MG) return (stops & ESTOP) > 0;
  return moves(write) && (motorsStoppedBy(stops) & (isMixed ? BOTH : write.motor)) > 0;
}

const UNREPEATABLE = [PR, PX, PRX, MG, QUERY.CR];

export function isRepeatable(step) {
  if (step.unit === PASSTHROUGH_UNIT) return !isWrite(step);
  return !isUnknown(step) && !UNREPEATABLE.includes(registerOf(step.address));
}

/** A motor's place in a list that `perMotor` has made. */
export const slotOf = (unit, motor) => 2 * unit + (motor >> 2);

/** A record for each motor of the plant, after two for unit 0, which broadcast motion drives. */
export const perMotor = (plant, make) =>
  [...CHANNELS.map((channel) => ({ unit: 0, bit: 1 << channel })), ...plant.motors].map((motor) =>
    Object.assign(make(motor), { unit: motor.unit, bit: motor.bit }),
  );

/** Whether a command for some of a unit's motors reaches a record's. */
export const reaches = (unit, motors, record) => (unit === 0 || unit === record.unit) && (record.bit & motors) > 0;
