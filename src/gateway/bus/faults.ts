import type { Context } from "../context.js";
import { FAULTS_CHANGED } from "../events.js";
import { entryOf, unitOf } from "../step.js";

/** Reports each change in a controller's fault flags, whoever has read them. @singleton */
export class Faults {
  /** `unit << 16 | flags` for the first `count` units that have any set. One that finds no room goes unreported. */
  private readonly known: Int32Array;
  private count = 0;

  constructor(private readonly context: Context) {
    this.known = new Int32Array(context.settings.leaseCapacity >> 2);
  }

  note(unit: number, flags: number): void {
    let place = 0;
    while (place < this.count && unitOf(this.known[place]) !== unit) place++;
    const isNew = place === this.count;
    if (isNew ? !flags || place === this.known.length : this.known[place] === entryOf(unit, flags)) return;
    if (isNew) this.count++;
    this.known[place] = flags ? entryOf(unit, flags) : this.known[--this.count];
    this.context.events.report(FAULTS_CHANGED, unit, flags, 0);
  }
}
