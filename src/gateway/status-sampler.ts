import {
  AT_ADDRESS,
  AT_COUNT,
  AT_EXCEPTION,
  AT_FUNCTION,
  AT_LENGTH,
  AT_READ_VALUE,
  AT_UNIT,
  READ_INPUT_REGISTERS,
  READ_REQUEST_BYTES,
  setWord,
  VALUE_REGISTERS,
} from "../protocol/modbus.js";
import { getValue, HIGH_FIRST } from "../protocol/value.js";
import type { Connection } from "./connection.js";
import type { Gateway } from "./gateway.js";
import { OK, PENDING } from "./request.js";
import type { Settings } from "./settings.js";

/** A sweep ends here even if entries are left, so that a slow bus cannot hold up the page. The next begins with them. */
const SWEEP_LIMIT_MS = 1500;
const REST_MS = 500;

const IDLE = 0;
const SWEEPING = 1;
const RESTING = 2;

export interface StatusClock {
  now(): number;
  later(callback: () => void, ms: number): void;
}

/**
 * Reads the table for the status page, as one more client that takes its turn on the bus and holds no lease.
 * It reads only when asked to, and one entry a request, so that one failure does not blank the rest.
 */
export class StatusSampler {
  readonly samples: Int32Array;
  /** For each entry in the latest sweep: OK, an exception, or PENDING if it was not reached. */
  readonly outcomes: Int16Array;
  private readonly connection: Connection;
  private phase = IDLE;
  private sweeps = 0;
  private entry = 0;
  private entriesLeft = 0;
  private isAsking = false;

  constructor(
    private readonly gateway: Gateway,
    readonly settings: Settings,
    private readonly clock: StatusClock,
    private readonly onSwept: () => void,
  ) {
    const count = settings.tableReads.length;
    this.samples = new Int32Array(count);
    this.outcomes = new Int16Array(count);
    this.connection = gateway.openInternal({ send: (packet) => this.record(packet), close: () => {} });
  }

  /** Calls `onSwept` as soon as the samples are fresh: at once, if a sweep has only just ended. */
  refresh(): void {
    if (this.phase === RESTING) this.onSwept();
    if (this.phase !== IDLE) return;
    const sweep = ++this.sweeps;
    this.phase = SWEEPING;
    this.entriesLeft = this.samples.length;
    this.outcomes.fill(PENDING);
    this.clock.later(() => sweep === this.sweeps && this.endSweep(), SWEEP_LIMIT_MS);
    this.askNext();
  }

  private askNext(): void {
    if (this.phase !== SWEEPING || this.isAsking) return;
    if (this.entriesLeft <= 0) return this.endSweep();
    const packet = this.connection.framer.packet;
    packet[AT_LENGTH] = READ_REQUEST_BYTES;
    packet[AT_UNIT] = this.settings.ownUnit;
    packet[AT_FUNCTION] = READ_INPUT_REGISTERS;
    setWord(packet, AT_ADDRESS, this.entry * VALUE_REGISTERS);
    setWord(packet, AT_COUNT, VALUE_REGISTERS);
    this.isAsking = true;
    this.gateway.admit(this.connection, this.clock.now());
  }

  private record(reply: Uint8Array): void {
    this.outcomes[this.entry] = reply[AT_FUNCTION] === READ_INPUT_REGISTERS ? OK : reply[AT_EXCEPTION];
    this.samples[this.entry] = getValue(reply, AT_READ_VALUE, HIGH_FIRST);
    this.entry = (this.entry + 1) % this.samples.length;
    this.entriesLeft--;
    this.isAsking = false;
    // The core is still at work, and must not be called back.
    this.clock.later(() => this.askNext(), 0);
  }

  private endSweep(): void {
    if (this.phase !== SWEEPING) return;
    this.phase = RESTING;
    this.clock.later(() => (this.phase = IDLE), REST_MS);
    this.onSwept();
  }
}
