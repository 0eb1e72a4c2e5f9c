import { VALUE_BYTES } from "../../protocol/modbus.js";
import {
  type Alignment,
  getValue,
  HIGH_FIRST,
  narrow,
  realign,
  type ValueWriter,
  valueWriter,
} from "../../protocol/value.js";
import { elapsed, remaining } from "../clock.js";
import type { Context } from "../context.js";
import { STATE_ADDRESS } from "../settings.js";
import { addressOf, OK, PENDING, unitOf, unitsMeet } from "../step.js";

/** A reading is forgotten well before the clock's wrap could make it look new. */
const FORGET_MS = 86400000;
const VITAL_WIDTH = 16;

/** Whether the bridge answers an entry itself. @inline */
export function isMotorEntry(entry: number): boolean {
  return addressOf(entry) >= STATE_ADDRESS;
}

/** What was last read of each of `table.read`, by the scan or by a client, and then of the vitals. @singleton */
export class Readings {
  /** Without the vitals. */
  readonly count: number;
  readonly entries: Int32Array;
  readonly widths: Int8Array;
  /** The values, as the table serves them. */
  readonly registers: Uint8Array;
  /** OK, an exception, or PENDING if it has not been read. */
  readonly outcomes: Int16Array;
  /** When the request went out, which no value can be older than. */
  readonly askedAt: Int32Array;
  /** 1 for each that its controller has ever given. */
  readonly wasRead: Uint8Array;
  /** Whether every entry has a value from `wholeAt` or later. This spares a read a look at each. */
  isWhole = false;
  wholeAt = 0;
  /** Whether no entry has lost its value since the scan's sweep began. */
  isClean = true;
  private readonly putValue: ValueWriter;
  private readonly alignment: Alignment;
  private forgottenAt: number;

  constructor(private readonly context: Context) {
    const vitals = context.settings.vitals || [];
    const total = (this.count = context.settings.tableReads.length) + vitals.length;
    this.entries = new Int32Array(total);
    this.entries.set(context.settings.tableReads);
    this.entries.set(vitals, this.count);
    this.widths = new Int8Array(total).fill(VITAL_WIDTH);
    this.widths.set(context.settings.tableWidths);
    this.registers = new Uint8Array(VALUE_BYTES * (total || 1));
    this.putValue = valueWriter(this.registers);
    this.outcomes = new Int16Array(total).fill(PENDING);
    this.askedAt = new Int32Array(total);
    this.wasRead = new Uint8Array(total);
    this.alignment = context.settings.alignment;
    this.forgottenAt = context.timer.now;
  }

  /** `value` has its bytes in the controller's order. @inline */
  keep(place: number, value: number, askedAt: number): void {
    this.outcomes[place] = OK;
    this.askedAt[place] = askedAt;
    this.wasRead[place] = 1;
    if (this.alignment) value = realign(value, this.alignment);
    this.putValue(VALUE_BYTES * place, narrow(value, this.widths[place]));
  }

  /** With PENDING, the value is only forgotten. */
  lose(place: number, outcome: number): void {
    this.outcomes[place] = outcome;
    this.askedAt[place] = this.context.timer.now;
    if (place < this.count) this.isWhole = this.isClean = false;
  }

  /** Call when a write goes out that is not harmless to repeat. Whether to repeat it is decided by what is read next. */
  outdate(unit: number): void {
    for (let place = this.count; place--;)
      if (this.outcomes[place] === OK && unitsMeet(unitOf(this.entries[place]), unit)) this.lose(place, PENDING);
  }

  /** Whether there is a value that was asked for at `oldestAt` or later. @inline */
  isFresh(place: number, oldestAt: number): boolean {
    return this.outcomes[place] === OK && remaining(this.askedAt[place], oldestAt) >= 0;
  }

  valueAt(place: number): number {
    return getValue(this.registers, VALUE_BYTES * place, HIGH_FIRST);
  }

  /** It looks at each reading's age once a day. */
  forgetOld(): void {
    const now = this.context.timer.now;
    if (elapsed(this.forgottenAt, now) < FORGET_MS) return;
    this.forgottenAt = now;
    this.isWhole = false;
    for (let place = this.entries.length; place--;)
      if (elapsed(this.askedAt[place], now) >= FORGET_MS) this.lose(place, PENDING);
  }
}
