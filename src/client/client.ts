import { type Config, defaultConfig } from "../config/config.js";
import { MAX_BAUD } from "../config/schema.js";
import { configFrom, type Configuration } from "../config/source.js";
import type { Settings } from "../gateway/settings.js";
import { openPort } from "../host/serial-port.js";
import { REAL_TIMERS } from "../host/timers.js";
import { AT_READ_VALUE, DEFAULT_UNIT_ALIAS, MAX_UNIT } from "../protocol/modbus.js";
import { getValue } from "../protocol/value.js";
import { CHANNEL } from "../roboteq/definition.js";
import { InvalidRequestError, LockedError } from "../roboteq/errors.js";
import * as check from "../roboteq/options.js";
import { type Reference, resolveReference } from "../roboteq/reference.js";
import type { CommandName, QueryName } from "../roboteq/registers.js";
import { parseTarget } from "../roboteq/target.js";
import { checkRaw, type Reading, toRaw, toReading } from "../roboteq/values.js";
import type { ClientOptions, RequestOptions, Roboteq, TableCommands, TableValues } from "./api.js";
import { socketTransport, type Transport } from "./link.js";
import { motorStop, readRequest, type Request, writeRequest } from "./request.js";
import { serialSettings, SerialTransport } from "./serial.js";
import { Session } from "./session.js";
import { stateIn, Table } from "./table.js";

export type { ClientOptions, RequestOptions };

/** Over the network, long enough for the bridge to time out, keep its guard and try again. */
export const DEFAULT_TIMEOUT_MS = { network: 2000, serial: 500 };

export const CONNECTION_OPTIONS = ["unit", "profile", "alignment", "mixed", "timeoutMs", "guardMs", "onDisconnect"];
const CLIENT_OPTIONS = [...CONNECTION_OPTIONS, "config", "baud", "failsafe"];
const REQUEST_OPTIONS = ["unit", "timeoutMs", "signal"];

/** On a bridge, 255 is its own unit or the default one. */
const checkUnit = (unit: number): number =>
  unit === DEFAULT_UNIT_ALIAS ? unit : check.checkInteger("unit", unit, 1, MAX_UNIT);
const checkTimeout = (ms: number): number => check.checkInteger("timeoutMs", ms, 1, check.MAX_TIMER_MS);

/** The configuration, as the options change it. Without one, every unit id and channel is a controller's. */
function configOf(options: ClientOptions, isSerial: boolean): Config {
  const config = options.config === undefined ? defaultConfig("host") : configFrom(options.config);
  const { serial, bus, controller } = config;
  const { profile = controller.profile, alignment = controller.alignment, mixed = controller.mixed } = options;
  const hasFailsafe = check.checkChoice("failsafe", options.failsafe, [false, true]);
  if (hasFailsafe && !isSerial) throw new RangeError("failsafe is for a serial port. On a network it is the bridge's.");
  if (hasFailsafe && config.failsafe.action === "off")
    throw new RangeError('failsafe is true, and its action is "off".');
  const none = { ...config.failsafe, action: "off", onStart: false, arming: false } as const;
  return {
    ...config,
    serial: { ...serial, baud: check.checkInteger("baud", options.baud ?? serial.baud, 1, MAX_BAUD) },
    bus: { ...bus, ownUnit: options.config === undefined ? DEFAULT_UNIT_ALIAS : bus.ownUnit },
    controller: {
      ...controller,
      channels: options.config === undefined && !hasFailsafe ? CHANNEL.last : controller.channels,
      profile: check.checkProfile(profile),
      alignment: check.checkAlignment(alignment),
      mixed: check.checkChoice("mixed", mixed, [false, true]),
    },
    failsafe: isSerial && !hasFailsafe ? none : config.failsafe,
  };
}

/** Reads and writes a Roboteq's registers by name, through the bridge or straight to the controller. */
export class RoboteqClient<const C extends Configuration = Configuration> implements Roboteq<C> {
  private readonly session: Session;
  private readonly config: Config;
  /** Only with `config`. */
  private readonly table?: Table;
  private readonly unit: number;
  private readonly timeoutMs: number;

  /** `target` is "[tcp://]HOST[:PORT]", "rtu+tcp://HOST[:PORT]" or a serial port's path. Nothing is opened yet. */
  constructor(target: string, options?: ClientOptions<C>);
  /** @internal */
  constructor(target: string, options: ClientOptions<C>, transportFor: (serial: () => Settings) => Transport);
  constructor(target: string, options: ClientOptions<C> = {}, transportFor?: (serial: () => Settings) => Transport) {
    check.warnOfUnknown("RoboteqClient", options, CLIENT_OPTIONS);
    const place = parseTarget(target);
    const config = (this.config = configOf(options, place.mode === "ascii"));
    const { alignment, mixed: isMixed } = config.controller;
    const guardMs = check.checkInteger("guardMs", options.guardMs ?? 250, 0, check.MAX_TIMER_MS);
    this.unit = checkUnit(options.unit ?? config.bus.defaultUnit);
    this.timeoutMs = checkTimeout(
      options.timeoutMs ?? DEFAULT_TIMEOUT_MS[place.mode === "ascii" ? "serial" : "network"],
    );
    if (options.config !== undefined) this.table = new Table(config, isMixed, config.failsafe.arming);
    const settings = (): Settings => serialSettings(config, this.timeoutMs, guardMs);
    const transport =
      transportFor?.(settings) ??
      (place.mode === "ascii"
        ? new SerialTransport(place.label, settings(), REAL_TIMERS, () => openPort(place.path, config.serial))
        : socketTransport(place));
    this.session = new Session(transport, { alignment, isMixed, guardMs, onDisconnect: options.onDisconnect });
  }

  connect(): Promise<void> {
    return this.session.connect();
  }

  async read(name: QueryName, index?: number, options: RequestOptions = {}): Promise<Reading> {
    const reference = resolveReference("query", { name, index }, this.config.controller.profile);
    return toReading(reference, await this.bitsAt(reference.label, reference.address, options));
  }

  async readAddress(address: number, options: RequestOptions = {}): Promise<number> {
    return this.bitsAt(`address ${address}`, check.checkInteger("address", address, 0, 0xffff), options);
  }

  async write(name: CommandName, index: number, value: number, options: RequestOptions = {}): Promise<void> {
    const reference = this.commandAt(name, index);
    await this.send(this.writing(reference, toRaw(reference, value), options), options);
  }

  async writeRaw(name: CommandName, index: number, raw: number, options: RequestOptions = {}): Promise<void> {
    const reference = this.commandAt(name, index);
    await this.send(this.writing(reference, checkRaw(reference, raw), options), options);
  }

  async exchange(commands: TableCommands<C> = {}, options: Omit<RequestOptions, "unit"> = {}): Promise<TableValues<C>> {
    check.refuseUnknown("exchange", options, ["timeoutMs", "signal"]);
    const table = this.tableFor("exchange", "the table");
    return table.valuesIn(await this.send(table.request(commands), options)) as TableValues<C>;
  }

  async arm(channel?: number, options: RequestOptions = {}): Promise<void> {
    check.refuseUnknown("arm", options, REQUEST_OPTIONS);
    const table = this.tableFor("arm", "controller.mode");
    const { mode, channels, alignment } = this.config.controller;
    const unit = this.unitOf(options);
    const listed = table.motors.filter((motor) => channel === undefined && (options.unit ?? motor.unit) === motor.unit);
    const named =
      channel === undefined ? [1, 2, 3].slice(0, channels) : [check.checkInteger("channel", channel, 1, channels)];
    const motors = listed.length > 0 ? listed : named.map((index) => ({ unit, index }));
    for (const { unit, index } of motors) {
      const zero = { ...this.commandAt("CG", index), unit, raw: 0 };
      const request = writeRequest(mode === "speed" ? zero : motorStop(unit, index), alignment);
      // No setpoint may take this zero's place.
      await this.send({ ...request, key: undefined, isBarrier: true }, options);
    }
    for (const { unit, index } of motors) {
      const request = table.stateRequest(unit, index);
      const state = request && stateIn(await this.send(request, options));
      if (!state || state === "ready" || state === "driven") continue;
      const remedy = "Another station holds a stop, or sent one less than failsafe.timeoutMs ago.";
      throw new LockedError("", `Motor ${index} of unit ${unit} was not armed: its STATE is "${state}". ${remedy}`);
    }
  }

  stop(channel: number, options?: RequestOptions): Promise<void> {
    return this.write("MS", 0, channel, options);
  }

  emergencyStop(options?: RequestOptions): Promise<void> {
    return this.write("EX", 0, 1, options);
  }

  release(options?: RequestOptions): Promise<void> {
    return this.write("MG", 0, 1, options);
  }

  close(): Promise<void> {
    return this.session.close();
  }

  private tableFor(method: string, need: string): Table {
    if (this.table) return this.table;
    throw new InvalidRequestError(`${method} needs ${need}. Give the client the bridge's configuration, as "config".`);
  }

  private commandAt(name: CommandName, index: number): Reference {
    return resolveReference("command", { name, index }, this.config.controller.profile);
  }

  private unitOf(options: RequestOptions): number {
    return checkUnit(options.unit ?? this.unit);
  }

  private writing({ register, index }: Reference, raw: number, options: RequestOptions): Request {
    return writeRequest({ unit: this.unitOf(options), register, index, raw }, this.config.controller.alignment);
  }

  private async bitsAt(label: string, address: number, options: RequestOptions): Promise<number> {
    const unit = this.unitOf(options);
    const reply = await this.send(readRequest(`Reading ${label} from unit ${unit}`, unit, address), options);
    return getValue(reply, AT_READ_VALUE, this.config.controller.alignment);
  }

  private send(request: Request, options: RequestOptions): Promise<Uint8Array> {
    check.warnOfUnknown("A request of RoboteqClient", options, REQUEST_OPTIONS);
    return this.session.request(request, checkTimeout(options.timeoutMs ?? this.timeoutMs), options.signal);
  }
}
