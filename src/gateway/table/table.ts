// The registers of the bridge's own unit, and the progress of a read of them.
import {
  AT_ADDRESS,
  AT_COUNT,
  AT_READ_BYTE_COUNT,
  AT_READ_VALUE,
  CRC_BYTES,
  getWord,
  MAX_READ_REGISTERS,
  READ_REPLY_OVERHEAD,
  setWord,
  VALUE_BYTES,
} from "../../protocol/modbus.js";
import { getValue, HIGH_FIRST, type ValueWriter, valueWriter } from "../../protocol/value.js";
import { ALIVE, type Bus } from "../bus/bus.js";
import type { Connection } from "../clients/clients.js";
import { elapsed, remaining } from "../clock.js";
import { indexOf } from "../commands.js";
import type { Context } from "../context.js";
import { COUNTER_COUNT } from "../counters.js";
import { type Answers, NO_CONTROLLER } from "../motion/motion.js";
import { CAUSE_ADDRESS } from "../settings.js";
import { addressOf, OK, unitOf } from "../step.js";
import { Buttons } from "./buttons.js";
import { isMotorEntry, Readings } from "./readings.js";
import { Scan } from "./scan.js";

export { HELD, UNCHANGED } from "./buttons.js";
export { isMotorEntry } from "./readings.js";

// The first address of each area. The first three have two registers for a value, high word first, and the others one.
const AREA_SIZE = 1000;
const READ_AREA = 0;
export const WRITE_AREA = 1000;
export const COUNTERS_ADDRESS = 2000;
const NARROW_READ_AREA = 3000;
const NARROW_WRITE_AREA = 4000;

// In a connection's `tries`: a place that needs no more.
export const FETCHED = 0xfe;
const LOST = 0xff;

const MAX_NARROW = 32767;

/** @inline */
export function areaOf(address: number): number {
  return address - (address % AREA_SIZE);
}

/** @inline */
export function isNarrow(area: number): boolean {
  return area >= NARROW_READ_AREA;
}

/** @inline */
export function isWritable(area: number): boolean {
  return area === WRITE_AREA || area === NARROW_WRITE_AREA;
}

/** Whether an address is of `table.read`. @inline */
function holdsReadings(address: number): boolean {
  return address < WRITE_AREA || areaOf(address) === NARROW_READ_AREA;
}

/** The first place that a read touches, halves included. @inline */
function firstAt(from: number): number {
  return isNarrow(from) ? from % AREA_SIZE : (from % AREA_SIZE) >> 1;
}

/** @inline */
function afterLastAt(from: number, request: Uint8Array): number {
  return isNarrow(from)
    ? (from % AREA_SIZE) + request[AT_COUNT + 1]
    : ((from % AREA_SIZE) + request[AT_COUNT + 1] + 1) >> 1;
}

/** @singleton */
export class Table {
  readonly readings: Readings;
  readonly scan: Scan;
  readonly buttons: Buttons;
  readonly writes: Int32Array;
  /** The last acknowledged value of each of `writes`, and 1 for each that there has been one of. */
  private readonly written: Int32Array;
  private readonly wasWritten: Uint8Array;
  private readonly flagWords: Uint16Array;
  /** The places of STATE and CAUSE. */
  private readonly motorPlaces: Uint16Array;
  /** A read from below this address is a plain copy of the readings. */
  private readonly plainEnd: number;
  private readonly reply: Uint8Array;
  private readonly putValue: ValueWriter;
  /** 0 if every read is made afresh. */
  readonly maxAgeMs: number;

  constructor(
    private readonly context: Context,
    private readonly bus: Bus,
    private readonly answers: Answers,
  ) {
    const settings = context.settings;
    const motorPlaces: number[] = [];
    this.readings = new Readings(context);
    this.scan = new Scan(context, bus, this.readings);
    this.writes = new Int32Array(settings.tableWrites);
    this.buttons = new Buttons(context, this.writes.length);
    this.written = new Int32Array(this.writes.length);
    this.wasWritten = new Uint8Array(this.writes.length);
    this.flagWords = new Uint16Array(settings.tableFlagWords || []);
    for (let place = 0; place < this.readings.count; place++)
      if (isMotorEntry(this.readings.entries[place])) motorPlaces.push(place);
    this.motorPlaces = new Uint16Array(motorPlaces);
    this.plainEnd = motorPlaces.length ? 0 : WRITE_AREA;
    this.maxAgeMs = settings.maxAgeMs || 0;
    const values = Math.min(Math.max(this.readings.count, this.writes.length, COUNTER_COUNT), MAX_READ_REGISTERS);
    this.reply = new Uint8Array(AT_READ_VALUE + VALUE_BYTES * values + CRC_BYTES);
    this.putValue = valueWriter(this.reply);
  }

  /** The address after an area's last. @warm */
  endOf(area: number): number {
    if (area === READ_AREA) return 2 * this.readings.count;
    if (area === WRITE_AREA) return area + 2 * this.writes.length;
    if (area === COUNTERS_ADDRESS) return area + 2 * COUNTER_COUNT;
    return (
      area + (area === NARROW_READ_AREA ? this.readings.count : area === NARROW_WRITE_AREA ? this.writes.length : 0)
    );
  }

  /** @inline */
  noteWritten(place: number, value: number): void {
    this.written[place] = value;
  }

  /** @inline */
  noteAnswered(place: number): void {
    this.wasWritten[place] = 1;
  }

  /** Whether it is an entry of the table that its controller has ever answered. */
  hasAnswered(entry: number, isWrite: boolean): boolean {
    const place = (isWrite ? this.writes : this.readings.entries).indexOf(entry);
    return place >= 0 && (isWrite ? this.wasWritten : this.readings.wasRead)[place] > 0;
  }

  readsValues(request: Uint8Array): boolean {
    const from = getWord(request, AT_ADDRESS);
    return holdsReadings(from);
  }

  /** Moves the oldest request's reads past those that need no frame. Returns whether none is left. @hot */
  hasAll(connection: Connection, request: Uint8Array): boolean {
    let place = connection.place;
    if (place < 0) {
      const from = getWord(request, AT_ADDRESS);
      if (!holdsReadings(from)) return true;
      if (connection.hasTrouble) connection.forgetTries();
      connection.end = afterLastAt(from, request);
      if (this.maxAgeMs) {
        this.scan.noteWanted();
        const wholeUntil = this.readings.wholeAt + this.maxAgeMs;
        if (this.readings.isWhole && remaining(wholeUntil, connection.queue.oldestTag()) >= 0) {
          connection.place = connection.end;
          return true;
        }
      }
      place = firstAt(from);
    }
    while (place < connection.end && !this.isWanting(connection, place)) place++;
    return (connection.place = place) === connection.end;
  }

  /** Whether a place has to be read for the oldest request. A value's age counts up to that request's arrival. @inline */
  isWanting(connection: Connection, place: number): boolean {
    if (isMotorEntry(this.readings.entries[place]) || (connection.hasTrouble && connection.tries[place] >= FETCHED))
      return false;
    return !this.maxAgeMs || !this.readings.isFresh(place, connection.queue.oldestTag() - this.maxAgeMs);
  }

  /** Whether a request reads a STATE of this unit, or with 0 of any. It is then answered even if that unit's values fail. */
  readsState(request: Uint8Array, unit: number): boolean {
    for (let i = this.readsValues(request) ? this.motorPlaces.length : 0; i--;) {
      const place = this.motorPlaces[i];
      const entry = this.readings.entries[place];
      if (place < this.firstOf(request) || place >= this.afterLastOf(request)) continue;
      if (addressOf(entry) < CAUSE_ADDRESS && (!unit || unitOf(entry) === unit)) return true;
    }
    return false;
  }

  /** Lets a unit's values and STATE read 0 in the oldest request. Returns false if that request has to fail instead. */
  loseUnit(connection: Connection, request: Uint8Array, unit: number): boolean {
    if (!this.readsState(request, unit)) return false;
    connection.hasTrouble = true;
    for (let place = this.firstOf(request); place < connection.end; place++) {
      const entry = this.readings.entries[place];
      if (unitOf(entry) === unit && addressOf(entry) < CAUSE_ADDRESS) connection.tries[place] = LOST;
    }
    return true;
  }

  /**
   * Lets the oldest request be answered now, if all that it lacks are values of units whose STATE it reads, and that have
   * failed. Without the serial port, every unit has. Returns whether it can be.
   */
  salvage(connection: Connection, request: Uint8Array): boolean {
    if (this.hasAll(connection, request) && this.bus.isUp) return true;
    for (let place = this.firstOf(request); this.readsValues(request) && place < connection.end; place++) {
      const entry = this.readings.entries[place];
      if (isMotorEntry(entry) || (this.bus.isUp && !this.hasFailed(connection, place))) continue;
      if (!this.loseUnit(connection, request, unitOf(entry)) && !this.bus.isUp) return false;
    }
    return this.hasAll(connection, request);
  }

  /** Answers the oldest request, once it `hasAll`. @hot */
  answer(connection: Connection, request: Uint8Array): void {
    const from = getWord(request, AT_ADDRESS);
    const byteCount = 2 * request[AT_COUNT + 1];
    if (from < this.plainEnd)
      this.context.platform.bytes.copyRange(
        this.reply,
        AT_READ_VALUE,
        this.readings.registers,
        2 * from,
        2 * from + byteCount,
      );
    else this.arrange(connection, request, from);
    this.reply[AT_READ_BYTE_COUNT] = byteCount;
    connection.reply(request, this.reply, READ_REPLY_OVERHEAD + byteCount);
  }

  /** A STATE or a CAUSE, for the connection with this id. */
  motorValueOf(entry: number, reader: number): number {
    return addressOf(entry) < CAUSE_ADDRESS
      ? this.answers.stateOf(unitOf(entry), indexOf(entry), reader)
      : this.answers.causeOf(unitOf(entry), indexOf(entry));
  }

  /** A unit that has missed only somebody else's frame has not failed: its STATE of 0 would stop a healthy PLC. @inline */
  private hasFailed(connection: Connection, place: number): boolean {
    if (this.readings.outcomes[place] > OK) return true;
    const unit = unitOf(this.readings.entries[place]);
    const hasMissed = elapsed(connection.missedAt, this.context.timer.now) < this.context.settings.failsafeMs;
    return hasMissed && connection.missedUnit === unit && this.bus.units.health[unit] > ALIVE;
  }

  /** Puts each value that a request touches into the reply in four bytes, and then cuts them to what it asks for. @warm */
  private arrange(connection: Connection, request: Uint8Array, from: number): void {
    const area = areaOf(from);
    const first = firstAt(from);
    const end = afterLastAt(from, request);
    const bytes = this.context.platform.bytes;
    const at = AT_READ_VALUE - VALUE_BYTES * first;
    const isReadings = holdsReadings(from);
    if (isReadings)
      bytes.copyRange(this.reply, AT_READ_VALUE, this.readings.registers, VALUE_BYTES * first, VALUE_BYTES * end);
    for (let i = isReadings ? this.motorPlaces.length : 0; i--;) {
      const motorPlace = this.motorPlaces[i];
      if (motorPlace < first || motorPlace >= end) continue;
      const entry = this.readings.entries[motorPlace];
      const answer = this.motorValueOf(entry, connection.id);
      this.putValue(at + VALUE_BYTES * motorPlace, answer);
      if (answer === NO_CONTROLLER && this.bus.isUp) this.bus.units.demand(unitOf(entry));
    }
    for (let place = first; place < end && (!isReadings || connection.hasTrouble); place++) {
      if (!isReadings)
        this.putValue(at + VALUE_BYTES * place, (isWritable(area) ? this.written : this.context.counters)[place]);
      else if (connection.tries[place] === LOST) this.putValue(at + VALUE_BYTES * place, 0);
    }
    for (let place = first; isNarrow(area) && place < end; place++) {
      const valueAt = at + VALUE_BYTES * place;
      let value = getValue(this.reply, valueAt, HIGH_FIRST);
      if (value < 0 && isReadings && this.readings.widths[place] > 0) value = MAX_NARROW;
      if (!isReadings || this.flagWords.indexOf(place) < 0)
        value = Math.max(-MAX_NARROW - 1, Math.min(MAX_NARROW, value));
      setWord(this.reply, AT_READ_VALUE + 2 * (place - first), value);
    }
    if (!isNarrow(area) && from & 1)
      bytes.copyRange(
        this.reply,
        AT_READ_VALUE,
        this.reply,
        AT_READ_VALUE + 2,
        AT_READ_VALUE + 2 + 2 * request[AT_COUNT + 1],
      );
  }

  private firstOf(request: Uint8Array): number {
    const from = getWord(request, AT_ADDRESS);
    return firstAt(from);
  }

  private afterLastOf(request: Uint8Array): number {
    const from = getWord(request, AT_ADDRESS);
    return afterLastAt(from, request);
  }
}
