import { DEFAULT_UNIT_ALIAS, MAX_UNIT } from "../protocol/modbus.js";
import type { Alignment } from "../protocol/value.js";
import type { Profile } from "../roboteq/definition.js";
import {
  checkAlignment,
  checkChoice,
  checkInteger,
  checkProfile,
  MAX_TIMER_MS,
  warnOfUnknown,
} from "../roboteq/options.js";
import { type Reference, resolveReference } from "../roboteq/reference.js";
import type { CommandName, QueryName } from "../roboteq/registers.js";
import { checkRaw, type Reading, toRaw, toReading } from "../roboteq/values.js";
import type { After } from "./call.js";
import { openSerial, openSocket } from "./link.js";
import type { Request } from "./request.js";
import { Session } from "./session.js";
import { parseTarget } from "../roboteq/target.js";

export const DEFAULT_BAUD = 115200;
export const MAX_BAUD = 4_000_000;
/** Over the network, long enough for the bridge to time out, keep its guard and try again. */
export const DEFAULT_TIMEOUT_MS = { network: 2000, serial: 500 };

export interface ClientOptions {
  /** 1 by default. */
  readonly unit?: number;
  readonly profile?: Profile;
  /** The controller's ^MDAL; 0 by default. */
  readonly alignment?: Alignment;
  /** Whether the controller mixes channels 1 and 2, so that a stop of the client's own must go to both. */
  readonly mixed?: boolean;
  /** How long a reply may take once its request is sent: 2000 by default, and 500 on a serial port. */
  readonly timeoutMs?: number;
  /** Without transaction ids, how long a unit is left alone after a timeout; 250 by default. */
  readonly guardMs?: number;
  /** For a serial port; 115200 by default. */
  readonly baud?: number;
  /** The connection has ended, and with it the renewal of its leases. The next request opens another. */
  readonly onDisconnect?: () => void;
}

export interface RequestOptions {
  readonly unit?: number;
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

const CLIENT_OPTIONS = ["unit", "profile", "alignment", "mixed", "timeoutMs", "guardMs", "baud", "onDisconnect"];
const REQUEST_OPTIONS = ["unit", "timeoutMs", "signal"];

const after: After = (ms, action, options) => {
  const timer = setTimeout(action, ms);
  if (options?.isBackground) timer.unref();
  return () => clearTimeout(timer);
};

/** On a bridge, 255 is its own unit or the default one. */
const checkUnit = (unit: number): number =>
  unit === DEFAULT_UNIT_ALIAS ? unit : checkInteger("unit", unit, 1, MAX_UNIT);
const checkTimeout = (ms: number): number => checkInteger("timeoutMs", ms, 1, MAX_TIMER_MS);

/** Reads and writes a Roboteq's registers by name, through the bridge or straight to the controller. */
export class RoboteqClient {
  private readonly session: Session;
  private readonly unit: number;
  private readonly profile: Profile;
  private readonly timeoutMs: number;

  /** `target` is "[tcp://]HOST[:PORT]", "rtu+tcp://HOST[:PORT]" or a serial port's path. Nothing is opened yet. */
  constructor(target: string, options: ClientOptions = {}) {
    warnOfUnknown("RoboteqClient", options, CLIENT_OPTIONS);
    const place = parseTarget(target);
    const isSerial = place.mode === "ascii";
    const baud = checkInteger("baud", options.baud ?? DEFAULT_BAUD, 1, MAX_BAUD);
    this.unit = checkUnit(options.unit ?? 1);
    this.profile = checkProfile(options.profile);
    this.timeoutMs = checkTimeout(options.timeoutMs ?? DEFAULT_TIMEOUT_MS[isSerial ? "serial" : "network"]);
    this.session = new Session({
      target: place,
      alignment: checkAlignment(options.alignment),
      guardMs: checkInteger("guardMs", options.guardMs ?? 250, 0, MAX_TIMER_MS),
      isMixed: checkChoice("mixed", options.mixed, [false, true]),
      after,
      openLink: (events) => (isSerial ? openSerial(place, baud, events) : openSocket(place, events)),
      onDisconnect: options.onDisconnect,
    });
  }

  /** Connects now rather than at the first request. */
  connect(): Promise<void> {
    return this.session.connect();
  }

  /** `index` may be left out where the query has none. */
  async read(name: QueryName, index?: number, options: RequestOptions = {}): Promise<Reading> {
    const reference = resolveReference("query", { name, index }, this.profile);
    return toReading(reference, await this.send(reference.label, { address: reference.address }, options));
  }

  /** The 32 bits at any address, as a signed number. */
  async readAddress(address: number, options: RequestOptions = {}): Promise<number> {
    return this.send(`address ${address}`, { address: checkInteger("address", address, 0, 0xffff) }, options);
  }

  /** `value` is in the command's unit. `index` is 0 where the command has none. */
  async write(name: CommandName, index: number, value: number, options: RequestOptions = {}): Promise<void> {
    const reference = resolveReference("command", { name, index }, this.profile);
    await this.command(reference, toRaw(reference, value), options);
  }

  /** `raw` is the controller's own whole number, unscaled. */
  async writeRaw(name: CommandName, index: number, raw: number, options: RequestOptions = {}): Promise<void> {
    const reference = resolveReference("command", { name, index }, this.profile);
    await this.command(reference, checkRaw(reference, raw), options);
  }

  /** MS: stops one motor. */
  stop(channel: number, options?: RequestOptions): Promise<void> {
    return this.write("MS", 0, channel, options);
  }

  /** EX: stops every motor until `release`. */
  emergencyStop(options?: RequestOptions): Promise<void> {
    return this.write("EX", 0, 1, options);
  }

  /** MG: ends the emergency stop. */
  release(options?: RequestOptions): Promise<void> {
    return this.write("MG", 0, 1, options);
  }

  /** Lets stops finish, fails every other request and disconnects for good. It stops no motor by itself. */
  close(): Promise<void> {
    return this.session.close();
  }

  private command({ label, address, register }: Reference, raw: number, options: RequestOptions): Promise<number> {
    return this.send(label, { address, command: { register, raw } }, options);
  }

  private send(label: string, parts: Pick<Request, "address" | "command">, options: RequestOptions): Promise<number> {
    warnOfUnknown("A request of RoboteqClient", options, REQUEST_OPTIONS);
    const unit = checkUnit(options.unit ?? this.unit);
    const what = `${parts.command ? `Writing ${label} to` : `Reading ${label} from`} unit ${unit}`;
    const timeoutMs = checkTimeout(options.timeoutMs ?? this.timeoutMs);
    return this.session.request({ what, unit, ...parts }, timeoutMs, options.signal);
  }
}
