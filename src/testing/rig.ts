import type { ClientOptions } from "../client/api.js";
import { CONNECTION_OPTIONS, RoboteqClient } from "../client/client.js";
import type { Config, Target } from "../config/config.js";
import { toSettings } from "../config/settings.js";
import { configFrom, type ConfigFile, type ConfigSource, type Configuration, setsMode } from "../config/source.js";
import { EVENT_NAMES } from "../gateway/events.js";
import type { Settings } from "../gateway/settings.js";
import { EmbeddedBridge } from "../host/embedded.js";
import { RTU_REQUESTS } from "../protocol/rtu.js";
import { TCP } from "../protocol/tcp.js";
import { checkChoice, checkInteger, refuseUnknown } from "../roboteq/options.js";
import { SimulatedController } from "../simulator/controller.js";
import { optionsFor, unitsOf } from "../simulator/from-config.js";
import { CONTROLLER_OPTIONS, type SimulatedControllerOptions } from "../simulator/setup.js";
import { describeEvent } from "../status/event-text.js";
import { namingOf } from "../status/naming.js";
import { VirtualClock } from "./clock.js";
import { controllerHandle, type RigController, type RigMotor } from "./handles.js";
import { keep, MemoryLine, type RigFrame, type RigLine } from "./line.js";
import { MemoryNetwork, type RigNetwork, type Server } from "./network.js";
import { type ProgramClock, programClock } from "./program-clock.js";

const FRAME_MS = { host: 4, board: 100 };
const UNTIL_MS = 60_000;

export interface RigOptions {
  /** "board" has a board's limits and its 100 ms a frame. "host", the default, is `serve`. */
  readonly platform?: Target;
  /** From a frame's start to its reply: 4, or 100 on a board. */
  readonly frameMs?: number;
  /** One way; 1 by default. */
  readonly networkMs?: number;
  /** The controllers on the line, and how each differs from the configuration. By default, all that it names. */
  readonly controllers?: readonly SimulatedControllerOptions[];
}

export interface RigClientOptions extends Omit<ClientOptions, "config" | "baud" | "failsafe"> {
  /** "tcp" by default. */
  readonly framing?: "tcp" | "rtu+tcp";
}

export type RigClient<C extends Configuration = Configuration> = RoboteqClient<C> & { readonly network: RigNetwork };

export interface RigEvent {
  readonly at: number;
  readonly name: (typeof EVENT_NAMES)[number];
  readonly unit: number;
  readonly text: string;
  /** Where a client caused it. */
  readonly client: object | undefined;
}

/** The real core, simulated controllers and real clients, joined in memory on a virtual clock. */
export class Rig<const C extends Configuration = Configuration> {
  /** For the program's own sleeps and timers, which end only as the rig's time passes. */
  readonly clock: ProgramClock;
  readonly line: RigLine;
  /** Oldest first. A test may empty them. */
  readonly frames: RigFrame[];
  readonly events: RigEvent[] = [];
  private readonly time = new VirtualClock();
  private readonly config: Config;
  private readonly settings: Settings;
  private readonly wire: MemoryLine;
  private readonly controllers: readonly SimulatedController[];
  private readonly networkMs: number;
  private bridge?: EmbeddedBridge;
  /** By the serial number that events have. */
  private readonly clients = new Map<number, object>();

  constructor(
    private readonly source: C | ConfigSource,
    options: RigOptions,
  ) {
    refuseUnknown("createRig", options, ["platform", "frameMs", "networkMs", "controllers"]);
    const platform = checkChoice("platform", options.platform, ["host", "board"]);
    const config = (this.config = configFrom(source, platform));
    const { controllers = unitsOf(config).map((unit) => ({ unit })) } = options;
    if (!Array.isArray(controllers)) throw new RangeError("controllers must be a list, as in [{ unit: 1 }].");
    const usual = optionsFor(config, setsMode(source));
    this.controllers = controllers.map((own) => {
      refuseUnknown("A simulated controller", own, CONTROLLER_OPTIONS);
      return new SimulatedController({ ...usual, ...own });
    });
    this.networkMs = checkInteger("networkMs", options.networkMs ?? 1, 1, UNTIL_MS);
    this.line = this.wire = new MemoryLine(config, this.time.background, {
      controllers: this.controllers,
      frameMs: checkInteger("frameMs", options.frameMs ?? FRAME_MS[platform], 1, UNTIL_MS),
      onData: (bytes) => this.bridge?.call((gateway, now) => gateway.receiveSerial(bytes, now)),
    });
    this.frames = this.wire.frames;
    this.clock = programClock(this.time.background);
    this.settings = { ...toSettings(config, platform), takesRtu: true };
    this.switchBridgeOn();
  }

  /** Lets `ms` pass, and with it all that is due: replies, the fail-safe and the program's sleeps. */
  advance(ms: number): Promise<void> {
    return this.time.advance(ms);
  }

  /** Advances until a promise is settled, or a condition holds. It rejects after `limitMs`, a minute by default. */
  async until<T>(awaited: Promise<T> | (() => T | Promise<T>), limitMs = UNTIL_MS): Promise<T> {
    const end = this.time.now() + checkInteger("limitMs", limitMs, 0, 1000 * UNTIL_MS);
    if (typeof awaited !== "function") {
      if (!(awaited instanceof Promise)) throw new RangeError("until takes a promise or a function.");
      let isSettled = false;
      void Promise.allSettled([awaited]).then(() => (isSettled = true));
      await this.until(() => isSettled, limitMs);
      return awaited;
    }
    for (await this.advance(0); ; await this.advance(1)) {
      const result = await awaited();
      if (result) return result;
      if (this.time.now() >= end) throw new Error(`What the rig was waiting for has not happened in ${limitMs} ms.`);
    }
  }

  /** A new client, with a network of its own. Awaiting one of its requests advances the clock as far as that takes. */
  client(options: RigClientOptions = {}): RigClient<C> {
    refuseUnknown("rig.client", options, [...CONNECTION_OPTIONS, "framing"]);
    const { framing, ...rest } = options;
    if (typeof (rest.onDisconnect ?? Function) !== "function") throw new RangeError("onDisconnect must be a function.");
    const mode = checkChoice("framing", framing, ["tcp", "rtu+tcp"]);
    const server: Server = {
      life: () => this.bridge,
      accept: (events) => {
        const socket = this.bridge?.connect(mode === "tcp" ? TCP : RTU_REQUESTS, events);
        if (socket) this.clients.set(socket.serial, client);
        return socket;
      },
    };
    const network = new MemoryNetwork(mode, this.time, server, this.networkMs);
    const given = { ...rest, config: this.source as C };
    const client = Object.assign(new RoboteqClient<C>(`${mode}://rig`, given, () => network), { network });
    return client;
  }

  controller(unit = this.config.bus.defaultUnit): RigController {
    const found = this.controllers.find((one) => one.unit === unit);
    if (found) return controllerHandle(found, this.time.now);
    const units = this.controllers.map((one) => one.unit).join(", ") || "none";
    throw new RangeError(`The rig has no controller with unit ${unit}. It has ${units}; "controllers" gives others.`);
  }

  motor(channel: number, unit?: number): RigMotor {
    return this.controller(unit).motor(channel);
  }

  /** As when its power is cut: it sends no stop, and its clients are not told. */
  switchBridgeOff(): void {
    this.bridge?.halt();
    this.bridge = undefined;
    this.clients.clear();
  }

  switchBridgeOn(): void {
    this.bridge ??= new EmbeddedBridge(this.settings, {
      timers: this.time.background,
      // Not from within the core's call: the test's own `disturb` may throw.
      transmit: (frame) => void this.time.background.after(0, this.wire.bus.receive.bind(this.wire.bus, frame.slice())),
      onEvent: (code, unit, detail, serial) => {
        const { text } = describeEvent({ code, unit, detail }, namingOf(this.config.controller.profile));
        keep(this.events, {
          at: this.time.now(),
          name: EVENT_NAMES[code],
          unit,
          text,
          client: this.clients.get(serial),
        });
      },
    });
  }

  restartBridge(): void {
    this.switchBridgeOff();
    this.switchBridgeOn();
  }
}

/** `configuration` is an object with the keys of bridge.json, or that file's path. */
export function createRig<const C extends Configuration = Configuration>(
  configuration: C | ConfigFile = {} as C,
  options: RigOptions = {},
): Rig<C> {
  return new Rig<C>(configuration, options);
}
