import { AT_ADDRESS } from "../../protocol/modbus.js";
import { realign } from "../../protocol/value.js";
import { FAULT_FLAGS_ADDRESS } from "../commands.js";
import type { Context } from "../context.js";
import { FAULTS_CHANGED } from "../events.js";
import { entryOf, unitOf } from "../step.js";
import type { Wire } from "./wire.js";

/** Reports each change in a controller's fault flags, whoever has read them. @singleton */
export class Faults {
  /** `unit << 16 | flags` for the first `count` units that have any set. One that finds no room goes unreported. */
  private readonly known: Int32Array;
  private count = 0;

  constructor(
    private readonly context: Context,
    private readonly wire: Wire,
  ) {
    this.known = new Int32Array(context.settings.leaseCapacity >> 2);
  }

  /** Call when a read has been answered. @inline */
  noteValue(): void {
    if (this.wire.sent[AT_ADDRESS] === FAULT_FLAGS_ADDRESS >> 8 && this.wire.frames.value | this.count) this.compare();
  }

  /** @warm */
  private compare(): void {
    if (this.wire.sent[AT_ADDRESS + 1] !== (FAULT_FLAGS_ADDRESS & 0xff) || this.wire.isPassthrough()) return;
    const unit = this.wire.unit;
    const flags = realign(this.wire.frames.value, this.context.settings.alignment) & 0xffff;
    let place = 0;
    while (place < this.count && unitOf(this.known[place]) !== unit) place++;
    const isNew = place === this.count;
    if (isNew ? !flags || place === this.known.length : this.known[place] === entryOf(unit, flags)) return;
    if (isNew) this.count++;
    this.known[place] = flags ? entryOf(unit, flags) : this.known[--this.count];
    this.context.events.report(FAULTS_CHANGED, unit, flags, 0);
  }
}
