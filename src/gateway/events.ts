import { Arena } from "../protocol/arena.js";
import { type Counters, UPTIME_SECONDS } from "./counters.js";
import type { Platform } from "./platform.js";

// The changes that an operator would ask about. Each names a unit, or 0, and may have a detail of 16 bits.
export const UNIT_DEAD = 1;
export const UNIT_BACK = 2;
/** The detail of these two is the address. */
export const ADDRESS_ABSENT = 3;
export const ADDRESS_BACK = 4;
// From here to STOP_GARBLED the detail is a set of stops, as commands.ts has them.
export const STOP_UNANSWERED = 5;
export const STOP_ANSWERED = 6;
export const STOP_REFUSED = 7;
export const STOP_ESCALATED = 8;
export const STOP_GIVEN_UP = 9;
// The fail-safe's causes.
export const DRIVER_SILENT = 10;
export const MOTION_FAILED = 11;
export const NETWORK_ABANDONED = 12;
export const STOP_GARBLED = 13;
export const LINE_DOWN = 14;
export const LINE_UP = 15;
export const CLIENT_EVICTED = 16;
export const CLIENT_REFUSED = 17;
// The other causes. Their detail is a set of motors.
export const BRIDGE_STARTED = 18;
export const CLIENT_STOPPED = 19;
export const EMERGENCY_STOPPED = 20;
export const RELEASED = 21;
export const CONTROLLER_LOST = 22;
/** A client's stop, whatever it does to motors. An MS that only repeats one is left out. The detail is a set of stops. */
export const STOP_ASKED = 23;
export const RELEASE_ASKED = 24;
/** The detail is the new FF. */
export const FAULTS_CHANGED = 25;

// The table's CAUSE.
export const BY_START = 1;
export const BY_SILENCE = 2;
export const BY_FAILURE = 3;
export const BY_NETWORK = 4;
export const BY_CLIENT = 5;
export const BY_ESTOP = 6;
export const BY_RELEASE = 7;
export const BY_CONTROLLER = 8;

/** The event for any cause but the start. @inline */
export function eventOf(cause: number): number {
  return cause + (cause < BY_CLIENT ? DRIVER_SILENT - BY_SILENCE : CLIENT_STOPPED - BY_CLIENT);
}

/** For the host, by each event's number. The board's bundle leaves it out. */
export const EVENT_NAMES = [
  "",
  "unitDead",
  "unitBack",
  "addressAbsent",
  "addressBack",
  "stopUnanswered",
  "stopAnswered",
  "stopRefused",
  "stopEscalated",
  "stopGivenUp",
  "driverSilent",
  "motionFailed",
  "networkAbandoned",
  "stopGarbled",
  "lineDown",
  "lineUp",
  "clientEvicted",
  "clientRefused",
  "bridgeStarted",
  "clientStopped",
  "emergencyStopped",
  "released",
  "controllerLost",
  "stopAsked",
  "releaseAsked",
  "faultsChanged",
] as const;

export const KEPT_EVENTS = 16;
export const MAX_COUNT = 0x7fff;
const KINDS = FAULTS_CHANGED + 1;
const HELD_SECONDS = 3;

/** Passes each event to the platform, and keeps the latest. @singleton */
export class Events {
  /** `event << 24 | unit << 16 | detail`, newest first. 0 where there is none. */
  readonly latest: Int32Array;
  /** `count << 16 | client`: how often each has happened, and the serial number of its last client, or 0. */
  readonly tags: Int32Array;
  /** The uptime at which each last happened. */
  readonly seconds: Int32Array;
  private readonly tallies: Uint8Array;

  constructor(
    private readonly platform: Platform,
    private readonly counters: Counters,
  ) {
    const arena = new Arena(12 * KEPT_EVENTS + KINDS);
    this.latest = arena.int32s(KEPT_EVENTS);
    this.tags = arena.int32s(KEPT_EVENTS);
    this.seconds = arena.int32s(KEPT_EVENTS);
    this.tallies = arena.bytes(KINDS);
  }

  report(event: number, unit: number, detail: number, client: number): void {
    const entry = (event << 24) | (unit << 16) | detail;
    let place = this.latest.indexOf(entry);
    const tag = place < 0 ? 0 : this.tags[place];
    for (place = place < 0 ? this.leastMissed(event) : place; place; place--) {
      this.latest[place] = this.latest[place - 1];
      this.seconds[place] = this.seconds[place - 1];
      this.tags[place] = this.tags[place - 1];
    }
    this.latest[0] = entry;
    this.tags[0] = (Math.min(MAX_COUNT, (tag >> 16) + 1) << 16) | client;
    this.seconds[0] = this.counters[UPTIME_SECONDS];
    if (this.platform.onEvent) this.platform.onEvent(event, unit, detail, client);
  }

  /** For a button, which counts once while a PLC holds it. It is held if it has just been among the `newest` events. */
  reportPress(event: number, unit: number, detail: number, client: number, newest: number): void {
    const place = this.latest.indexOf((event << 24) | (unit << 16) | detail);
    const uptime = this.counters[UPTIME_SECONDS];
    if (place >= 0 && place < newest && uptime - this.seconds[place] < HELD_SECONDS) this.seconds[place] = uptime;
    else this.report(event, unit, detail, client);
  }

  /** A free place, or else the oldest of the most numerous kind, so that a storm pushes out only its own. */
  private leastMissed(event: number): number {
    let chosen = this.latest.indexOf(0);
    if (chosen >= 0) return chosen;
    this.tallies.fill(0)[event] = 1;
    for (let place = 0, most = 0; place < KEPT_EVENTS; place++) {
      const tally = ++this.tallies[this.latest[place] >> 24];
      if (tally < most) continue;
      most = tally;
      chosen = place;
    }
    return chosen;
  }
}
