import { AsciiDecoder, AsciiEncoder } from "../protocol/ascii.js";
import { FRAME } from "../protocol/framer.js";
import * as modbus from "../protocol/modbus.js";
import { plainByteOps } from "../protocol/plain-byte-ops.js";
import { answer, SILENCE, writtenValue } from "./answer.js";
import type { SimulatedController } from "./controller.js";

/** A well-formed frame that has appeared on the line. */
export interface BusRequest {
  /** Counts frames from 0. */
  readonly sequence: number;
  readonly unit: number;
  readonly functionCode: number;
  readonly address: number;
  /** Undefined unless it writes exactly one value. */
  readonly value: number | undefined;
}

/** What goes wrong with one request. Faults combine. */
export interface Fault {
  /** No controller hears it. */
  readonly loseRequest?: boolean;
  /** It is carried out, but its reply never arrives. */
  readonly loseReply?: boolean;
  /** The reply comes this long after the request, in place of `replyMs`. */
  readonly delayMs?: number;
  /** One digit of the reply changes on the way, so that its LRC is wrong. */
  readonly corrupt?: boolean;
  /** Text that appears on the line ahead of the reply. */
  readonly noise?: string;
  /** The request comes back, as from a transceiver that hears itself. */
  readonly echo?: boolean;
  /** The reply comes again, this long after the first. */
  readonly duplicateAfterMs?: number;
  /** The controller restarts and prints a banner instead of hearing the request. */
  readonly reboot?: boolean;
}

export const FAULT_KEYS: readonly (keyof Fault)[] = [
  "loseRequest",
  "loseReply",
  "delayMs",
  "corrupt",
  "noise",
  "echo",
  "duplicateAfterMs",
  "reboot",
];

/** A function that is asked about every request, or a list with an entry for each of the first requests. */
export type FaultScript = ((request: BusRequest) => Fault | undefined) | readonly (Fault | undefined)[];

export interface SimulatedBusOptions {
  readonly controllers: readonly SimulatedController[];
  /** Milliseconds that never go back. */
  now(): number;
  /** Runs `action` later. Actions due at the same time must run in the order given. */
  schedule(delayMs: number, action: () => void): void;
  /** Takes what appears on the line, and may keep it. Only ever called from a scheduled action. */
  output(bytes: Uint8Array): void;
  /** How long a controller takes to answer; 2 by default. */
  readonly replyMs?: number;
  readonly faults?: FaultScript;
}

const NO_FAULT: Fault = {};
const BANNER = "\0Starting ...\rFID=Simulated controller\r";
/** The last digit before the LRC's two, CR and LF. */
const LAST_DATA_DIGIT = 5;
const DIGIT_ZERO = 0x30;

/** Controllers that share one Modbus ASCII line. */
export class SimulatedBus {
  /** May be replaced at any time. */
  faults: FaultScript;
  private sequence = 0;
  private readonly decoder = new AsciiDecoder(plainByteOps, modbus.MAX_MESSAGE_BYTES);
  private readonly encoder = new AsciiEncoder(plainByteOps, modbus.MAX_MESSAGE_BYTES);

  constructor(private readonly options: SimulatedBusOptions) {
    const units = options.controllers.map(({ unit }) => unit);
    const shared = units.find((unit, i) => units.indexOf(unit) !== i);
    if (shared) throw new RangeError(`Two controllers are both unit ${shared}.`);
    this.faults = options.faults ?? [];
  }

  /** Takes what the master sends, however it is split. The bytes may be reused afterwards. */
  receive(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      at = this.decoder.feed(bytes, at);
      if (this.decoder.found === FRAME) this.serve(this.decoder.packet, this.decoder.messageBytes);
    }
  }

  private serve(packet: Uint8Array, length: number): void {
    const fault = this.chooseFault(packet, length) ?? NO_FAULT;
    if (fault.echo) this.emit(0, this.encode(packet, length));
    if (fault.noise) this.emit(0, new TextEncoder().encode(fault.noise));
    if (fault.reboot) return this.reboot(packet[modbus.AT_UNIT]);
    if (fault.loseRequest) return;
    const nowMs = this.options.now();
    for (const controller of this.options.controllers) {
      const replyLength = answer(controller, packet, length, nowMs);
      if (replyLength !== SILENCE) return this.reply(packet, replyLength, fault);
    }
  }

  private chooseFault(packet: Uint8Array, length: number): Fault | undefined {
    const sequence = this.sequence++;
    if (typeof this.faults !== "function") return this.faults[sequence];
    const unit = packet[modbus.AT_UNIT];
    const { controllers } = this.options;
    return this.faults({
      sequence,
      unit,
      functionCode: packet[modbus.AT_FUNCTION],
      address: modbus.getWord(packet, modbus.AT_ADDRESS),
      value: writtenValue(packet, length, controllers.find((one) => one.unit === unit) ?? controllers[0]),
    });
  }

  private reply(packet: Uint8Array, length: number, fault: Fault): void {
    if (fault.loseReply) return;
    const line = this.encode(packet, length);
    const at = line.length - LAST_DATA_DIGIT;
    if (fault.corrupt) line[at] = line[at] === DIGIT_ZERO ? DIGIT_ZERO + 1 : DIGIT_ZERO;
    const delayMs = fault.delayMs ?? this.options.replyMs ?? 2;
    this.emit(delayMs, line);
    if (fault.duplicateAfterMs !== undefined) this.emit(delayMs + fault.duplicateAfterMs, line.slice());
  }

  private reboot(unit: number): void {
    for (const controller of this.options.controllers) {
      if (!controller.isOn || (unit !== controller.unit && unit !== modbus.BROADCAST_UNIT)) continue;
      controller.reboot(this.options.now());
      this.emit(0, new TextEncoder().encode(BANNER));
    }
  }

  private encode(packet: Uint8Array, length: number): Uint8Array {
    for (let i = modbus.AT_UNIT; i < modbus.HEADER_BYTES + length; i++) this.encoder.packet[i] = packet[i];
    return this.encoder.line.slice(0, this.encoder.encode(length));
  }

  private emit(delayMs: number, bytes: Uint8Array): void {
    this.options.schedule(delayMs, () => this.options.output(bytes));
  }
}
