import type { Gateway } from "./gateway.js";
import { HELD, leasedChannel, leasedUnit } from "./leases.js";
import { OK } from "./request.js";
import type { Settings } from "./settings.js";
import type { StatusSampler } from "./status-sampler.js";
import {
  FIELD_CLIENTS,
  FIELD_COUNTER,
  FIELD_EXCEPTION,
  FIELD_FREE_BYTES,
  FIELD_LEASES,
  FIELD_LINE_UP,
  FIELD_RSSI,
  FIELD_UNITS,
  FIELD_VALUE,
  MARK,
} from "./status-template.js";
import { ALIVE, DEAD } from "./units.js";

/** Espruino sends at most 536 bytes at a time. */
export const PIECE_BYTES = 512;
/** A board takes about as long to look through this many units as to forward half a request. */
const SLOTS_PER_PIECE = 32;

export interface RendererPlatform {
  /** PIECE_BYTES of the template, or what is left of it. */
  readTemplate(offset: number): string | undefined;
  /** In dBm; null without Wi-Fi. */
  rssi(): number | null;
  freeBytes(): number;
  lastRestart(): string | null;
}

/** Fills in the template of /status.json, in pieces so short that a stop never waits long behind one. @singleton */
export class StatusRenderer {
  private offset = 0;
  /** Where a list has got to: its next slot, and what goes before its next member. */
  private slot = 0;
  private separator = "";

  constructor(
    private readonly gateway: Gateway,
    private readonly settings: Settings,
    private readonly sampler: StatusSampler,
    private readonly platform: RendererPlatform,
  ) {}

  rewind(): void {
    this.offset = this.slot = 0;
  }

  /** The next piece, which may be empty, or null after the last. */
  nextPiece(): string | null {
    const text = this.platform.readTemplate(this.offset);
    if (!text) return null;
    const start = text.indexOf(MARK);
    const end = text.indexOf(MARK, start + 1);
    const before = start < 0 ? text : text.substring(0, start);
    this.offset += before.length;
    if (end < 0) return before;
    const filled = this.fill(text.substring(start + 1, end).split(","));
    // A list stays on its placeholder until it is through.
    if (!this.slot) this.offset += end + 1 - start;
    return before + filled;
  }

  private fill(args: string[]): string | number | boolean | null {
    const gateway = this.gateway;
    const index = +args[1];
    switch (+args[0]) {
      case FIELD_COUNTER:
        return gateway.counters[index] >>> 0;
      case FIELD_VALUE:
        return this.valueAt(index, +args[2], +args[3]);
      case FIELD_EXCEPTION:
        return this.sampler.outcomes[index] > OK ? this.sampler.outcomes[index] : null;
      case FIELD_UNITS:
        return this.continueList(gateway.units.health, FIELD_UNITS);
      case FIELD_LEASES:
        return this.continueList(gateway.leases.keys, FIELD_LEASES);
      case FIELD_CLIENTS:
        return gateway.connections.filter((each, i) => each.peer && i < this.settings.maxClients).length;
      case FIELD_LINE_UP:
        return gateway.scheduler.isLineUp;
      case FIELD_RSSI:
        return this.platform.rssi();
      case FIELD_FREE_BYTES:
        return this.platform.freeBytes();
      default:
        return JSON.stringify(this.platform.lastRestart());
    }
  }

  private valueAt(entry: number, scale: number, decimals: number): string | null {
    const sampler = this.sampler;
    if (sampler.outcomes[entry] !== OK) return null;
    const isSigned = this.gateway.table.widths[entry] < 0;
    return ((isSigned ? sampler.samples[entry] : sampler.samples[entry] >>> 0) * scale).toFixed(decimals);
  }

  /** Describes the next of `slots` that is not zero, if it is near. */
  private continueList(slots: Uint8Array | Uint16Array, field: number): string {
    const limit = Math.min(this.slot + SLOTS_PER_PIECE, slots.length);
    let slot = this.slot;
    let member = "";
    if (!slot) {
      this.separator = "";
      // Unit 0 is the broadcast address.
      if (field === FIELD_UNITS) slot++;
    }
    while (slot < limit && !slots[slot]) slot++;
    if (slot < limit) {
      member = this.separator + (field === FIELD_UNITS ? this.describeUnit(slot) : this.describeLease(slot));
      this.separator = ",";
      slot++;
    }
    this.slot = slot % slots.length;
    return member;
  }

  private describeUnit(unit: number): string {
    const health = this.gateway.units.health[unit];
    return `{"unit":${unit},"state":"${health === ALIVE ? "answering" : health < DEAD ? "unsure" : "dead"}"}`;
  }

  private describeLease(index: number): string {
    const leases = this.gateway.leases;
    const key = leases.keys[index];
    return `{"unit":${leasedUnit(key)},"channel":${leasedChannel(key)},"stopping":${leases.phases[index] !== HELD}}`;
  }
}
