// The rig's RS485 line, and the record of its frames.
import type { Config } from "../config/config.js";
import type { Timers } from "../host/timers.js";
import { refuseUnknown } from "../roboteq/options.js";
import { labelAt } from "../roboteq/reference.js";
import { type BusRequest, type Fault, FAULT_KEYS, SimulatedBus } from "../simulator/bus.js";
import type { SimulatedController } from "../simulator/controller.js";

const MAX_KEPT = 100_000;

/** A frame that the bridge has sent. */
export interface RigFrame {
  readonly at: number;
  readonly unit: number;
  /** As in "CG:1". */
  readonly name: string;
  /** Raw. Undefined for a read. */
  readonly value: number | undefined;
  /** "V:2" for a read, "CG:1=500" for a write, and "2/V:2" on any but the default unit. */
  readonly text: string;
}

export interface RigLine {
  /** No frame reaches a controller, and no reply the bridge. */
  cut(): void;
  /** Ends a cut, and any faults. */
  restore(): void;
  /** `choose` is given each frame from now on, and may return what goes wrong with it. */
  disturb(choose: (frame: RigFrame) => Fault | false | undefined): void;
}

/** Adds to a record, which loses its older half when it is full. */
export function keep<T>(record: T[], entry: T): void {
  if (record.push(entry) > 2 * MAX_KEPT) record.splice(0, MAX_KEPT);
}

export class MemoryLine implements RigLine {
  readonly frames: RigFrame[] = [];
  readonly bus: SimulatedBus;
  private isCut = false;
  private choose?: Parameters<RigLine["disturb"]>[0];

  constructor(
    private readonly config: Config,
    private readonly timers: Timers,
    options: { controllers: readonly SimulatedController[]; frameMs: number; onData(bytes: Uint8Array): void },
  ) {
    this.bus = new SimulatedBus({
      controllers: options.controllers,
      now: timers.now,
      schedule: timers.after,
      output: (bytes) => this.isCut || options.onData(bytes),
      replyMs: options.frameMs,
      faults: (request) => this.faultOf(request),
    });
  }

  cut(): void {
    this.isCut = true;
  }

  restore(): void {
    this.isCut = false;
    this.choose = undefined;
  }

  disturb(choose: Parameters<RigLine["disturb"]>[0]): void {
    if (typeof choose !== "function") throw new RangeError("disturb takes a function, which is given each frame.");
    this.choose = choose;
  }

  private faultOf({ unit, address, value }: BusRequest): Fault | undefined {
    const name = labelAt(address, this.config.controller.profile);
    const text = `${unit === this.config.bus.defaultUnit ? "" : `${unit}/`}${name}${value === undefined ? "" : `=${value}`}`;
    const frame = { at: this.timers.now(), unit, name, value, text };
    keep(this.frames, frame);
    const fault = this.isCut ? { loseRequest: true } : this.choose?.(frame) || undefined;
    if (fault) refuseUnknown("A fault", fault, FAULT_KEYS, "field");
    return fault;
  }
}
