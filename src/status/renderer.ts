import type { Gateway } from "../gateway/gateway.js";
import { NONE, OK, PENDING } from "../gateway/view.js";
import {
  FIELD_CLIENTS,
  FIELD_COUNTER,
  FIELD_COUNTERS,
  FIELD_EVENTS,
  FIELD_EXCEPTION,
  FIELD_FREE_BYTES,
  FIELD_LEASES,
  FIELD_LINE_UP,
  FIELD_MOTORS,
  FIELD_PENDING_STOPS,
  FIELD_RECEIVE,
  FIELD_RSSI,
  FIELD_UNITS,
  FIELD_VALUE,
  MARK,
} from "./fields.js";

/** What a board reads from Storage at a time, and so about the most that a slow browser keeps in its RAM. */
export const PIECE_BYTES = 256;
/** More would save a board time in all, but a stop could wait longer behind one piece. */
const FIELDS_PER_PIECE = 3;
/** A reading that is older is not shown. */
const SHOWN_MS = 5000;

export interface RendererPlatform {
  /** PIECE_BYTES of the template, or what is left of it. */
  readTemplate(offset: number): string | undefined;
  /** In dBm; null without Wi-Fi. */
  rssi(): number | null;
  freeBytes(): number;
  lastRestart(): string | null;
  /** What has become of `serial.fastReceive`. Only a board's template asks. */
  receive?(): string;
}

/** Fills in the template of /status.json, in pieces so short that a stop never waits long behind one. @singleton */
export class StatusRenderer {
  private offset = 0;
  /** The next slot of the list that is under way, or 0. */
  private slot = 0;

  constructor(
    private readonly gateway: Gateway,
    private readonly platform: RendererPlatform,
  ) {}

  rewind(): void {
    this.offset = this.slot = 0;
  }

  /** Empty after the last. */
  nextPiece(): string {
    const text = this.platform.readTemplate(this.offset) || "";
    let piece = "";
    let at = 0;
    for (let fields = 0; ; fields++) {
      const start = text.indexOf(MARK, at);
      const plain = text.substring(at, start < 0 ? text.length : start);
      piece += plain;
      at += plain.length;
      // A placeholder that is cut short is left for the next piece.
      const end = text.indexOf(MARK, at + 1);
      if (end < 0 || fields === FIELDS_PER_PIECE) break;
      piece += this.fill(text.substring(at + 1, end).split(","));
      // A list stays on its placeholder until it is through.
      if (!this.slot) at = end + 1;
    }
    this.offset += at;
    return piece;
  }

  private fill(args: string[]): string | number | boolean | null {
    const gateway = this.gateway;
    const index = +args[1];
    switch (+args[0]) {
      case FIELD_COUNTER:
        return gateway.counters[index] >>> 0;
      case FIELD_COUNTERS:
        return this.listCounters(args);
      case FIELD_VALUE:
        return this.valueAt(index, +args[2], +args[3]);
      case FIELD_EXCEPTION:
        return this.describeOutcome(index, gateway.view.outcomeAt(index, SHOWN_MS));
      case FIELD_UNITS:
        return this.continueList(FIELD_UNITS, gateway.view.nextUnit(this.slot));
      case FIELD_LEASES:
        return this.continueList(FIELD_LEASES, gateway.view.nextLease(this.slot));
      case FIELD_MOTORS:
        return this.continueList(FIELD_MOTORS, gateway.view.nextMotor(this.slot));
      case FIELD_PENDING_STOPS:
        return this.continueList(FIELD_PENDING_STOPS, gateway.view.nextStopping(this.slot));
      case FIELD_EVENTS:
        return this.continueList(FIELD_EVENTS, gateway.view.events()[this.slot] ? this.slot : NONE);
      case FIELD_CLIENTS:
        return gateway.view.clientCount();
      case FIELD_LINE_UP:
        return gateway.view.isLineUp();
      case FIELD_RSSI:
        return this.platform.rssi();
      case FIELD_FREE_BYTES:
        return this.platform.freeBytes();
      case FIELD_RECEIVE:
        return JSON.stringify(this.platform.receive!());
      default:
        return JSON.stringify(this.platform.lastRestart());
    }
  }

  private listCounters(args: string[]): string {
    const counters = this.gateway.counters;
    for (let i = 1; i < args.length; i++) args[i - 1] = args[i] + (counters[i - 1] >>> 0);
    args.pop();
    return args.join();
  }

  private valueAt(entry: number, scale: number, decimals: number): string | null {
    const view = this.gateway.view;
    return view.outcomeAt(entry, SHOWN_MS) === OK ? (view.valueAt(entry) * scale).toFixed(decimals) : null;
  }

  /** @inline */
  private describeOutcome(entry: number, outcome: number): string {
    return `${outcome > OK ? outcome : null},"ageMs":${outcome === PENDING ? null : this.gateway.view.ageAt(entry)}`;
  }

  /** Describes the member that was `found`, if there is one. */
  private continueList(field: number, found: number): string {
    const start = this.slot ? ',{"unit":' : '{"unit":';
    this.slot = found + 1;
    return this.slot ? `${start}${this.describeMember(field, found)}}` : "";
  }

  /** Its unit, and then its other keys. */
  private describeMember(field: number, at: number): string {
    const view = this.gateway.view;
    if (field === FIELD_UNITS) return `${at},"state":"${view.healthOf(at)}","heard":${view.wasHeard(at)}`;
    if (field === FIELD_PENDING_STOPS) return `${at},"stops":${view.stopsOf(at)},"unheard":${view.unheardStopsOf(at)}`;
    if (field === FIELD_EVENTS) {
      const entry = view.events()[at];
      const tag = view.eventTags()[at];
      return `${(entry >> 16) & 0xff},"code":${entry >> 24},"detail":${entry & 0xffff},"atSeconds":${view.eventSeconds()[at]},"count":${tag >> 16},"client":${tag & 0xffff || null}`;
    }
    const motor = `${view.unitOf(at)},"channel":${view.channelOf(at)}`;
    if (field === FIELD_LEASES) return `${motor},"stopping":${view.isStopping(at)}`;
    const command = view.commandOf(at);
    return `${motor},"state":${view.stateOf(at)},"cause":${view.causeOf(at)},"client":${view.driverOf(at) || null},"command":${command || null},"setpoint":${command ? view.setpointOf(at) : null}`;
  }
}
