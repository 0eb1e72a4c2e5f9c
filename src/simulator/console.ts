// A simulated controller's console: its settings in memory and in flash, and the controller that they make at each start.
import type { Timers } from "../host/timers.js";
import type { Alignment } from "../protocol/value.js";
import * as protocol from "../roboteq/console.js";
import { OPERATING_MODES } from "../roboteq/modes.js";
import { checkChoice } from "../roboteq/options.js";
import { FIRMWARE } from "./queries.js";
import { checkSetup, type SimulatedControllerOptions } from "./setup.js";

const MAX_LINE_CHARACTERS = 128;
const TELEMETRY = { line: "V=120:246:5020\r", everyMs: 100 };
const START_MS = 500;

/** Each has one value for each of its indexes. */
export type Settings = Record<string, string[]>;

const RANGES: Record<string, readonly [number, number]> = {
  DMOD: [0, 6],
  RS485: [0, 1],
  MNOD: [1, protocol.MAX_NODE],
  MDAL: [0, 3],
  RSBR: [0, protocol.BAUDS.length - 1],
  RWD: [0, 65000],
  MMOD: [0, OPERATING_MODES.length - 1],
  MXMD: [0, 2],
  CPRI: [0, 3],
  DFC: [-1000, 1000],
  ISM: [0, 1],
  BRUN: [0, 1],
  ECHOF: [0, 1],
};

/** TELS is text. */
function isAllowed(name: string, value: string): boolean {
  const [least, most] = RANGES[name] ?? [];
  return name === "TELS" || (/^-?\d+$/.test(value) && Number(value) >= least && Number(value) <= most);
}

/** The factory's, but for what `options` and `changes` say. A change is a setting's text, as in `{ CPRI: "1:0:3" }`. */
export function firstSettings(options: SimulatedControllerOptions, changes: Record<string, string> = {}): Settings {
  const { unit, alignment, modes, mixed, channels } = checkSetup({ operatingMode: "open loop", ...options });
  const texts = {
    ...{
      DMOD: 0,
      RS485: 0,
      MNOD: unit,
      MDAL: alignment,
      RSBR: 0,
      RWD: options.watchdogMs ?? protocol.FACTORY_WATCHDOG_MS,
    },
    ...{ MMOD: modes.map((mode) => OPERATING_MODES.indexOf(mode)).join(":"), MXMD: Number(mixed) },
    ...{ CPRI: "0:1:3", DFC: Array(channels).fill(0).join(":"), ISM: 0, TELS: "", BRUN: 0, ECHOF: 0 },
  };
  const settings: Settings = Object.fromEntries(
    Object.entries(texts).map(([name, text]) => [name, `${text}`.split(":")]),
  );
  for (const [name, text] of Object.entries(changes)) {
    const { length } = settings[checkChoice("A setting", name, Object.keys(settings))];
    const values = (settings[name] = name === "TELS" ? [text] : text.split(":"));
    if (values.length !== length || !values.every((value) => isAllowed(name, value)))
      throw new RangeError(`${name} takes ${length} of ${RANGES[name].join(" to ")}, between colons, not "${text}".`);
  }
  return settings;
}

export interface ConsoleEvents {
  output(text: string): void;
  /** The USB port goes with it. */
  onStop(): void;
  /** `options` are undefined unless it now speaks Modbus ASCII on RS485. */
  onStart(options: SimulatedControllerOptions | undefined): void;
}

export class SimulatedConsole {
  /** Undefined while it restarts. */
  memory?: Settings;
  private line = "";
  private cancelTelemetry?: () => void;

  constructor(
    public saved: Settings,
    private readonly options: SimulatedControllerOptions,
    private readonly timers: Timers,
    private readonly events: ConsoleEvents,
  ) {}

  start(): void {
    const memory = (this.memory = structuredClone(this.saved));
    const numberOf = (name: string): number => Number(memory[name]?.[0]);
    const options = {
      ...this.options,
      unit: numberOf("MNOD"),
      alignment: numberOf("MDAL") as Alignment,
      watchdogMs: numberOf("RWD"),
      operatingMode: memory.MMOD.map((mode) => OPERATING_MODES[Number(mode)]),
      mixed: numberOf("MXMD") > 0,
    };
    this.events.onStart(numberOf("DMOD") === protocol.ASCII_ON_RS485 && numberOf("RS485") !== 0 ? options : undefined);
    if (memory.TELS[0]) this.sendTelemetry();
  }

  receive(text: string): void {
    for (const character of text) {
      if (!this.memory) return;
      if (character === protocol.PING) {
        this.events.output(protocol.PONG);
        continue;
      }
      if (this.memory.ECHOF[0] === "0") this.events.output(character);
      if (character !== "\r") this.line = (this.line + character).slice(-MAX_LINE_CHARACTERS);
      else this.obey(this.line.trim(), this.memory);
    }
  }

  private obey(line: string, memory: Settings): void {
    this.line = "";
    if (line === protocol.END_TELEMETRY) this.cancelTelemetry?.();
    else if (line === protocol.RESET) this.reset();
    else if (line) this.events.output(`${this.replyTo(line, memory)}\r`);
  }

  /** Commands and other queries are not modelled here, and are refused. */
  private replyTo(line: string, memory: Settings): string {
    const [version, month, day, year] = FIRMWARE[this.options.profile ?? "v1"];
    // The manual's map needs firmware 2.0 on RS485, whatever FIN says.
    if (line === "?FID")
      return `FID=Roboteq v${(Math.max(20, version) / 10).toFixed(1)} SIM2XXX ${month}/${day}/${year}`;
    if (line === "?TRN") return "TRN=SIM2XXX:Simulated";
    if (line === protocol.SAVE) return ((this.saved = structuredClone(memory)), "+");
    const [, sign, name = "", first, second] = /^([~^])(\w+)(?: (\S+))?(?: (\S+))?$/.exec(line) ?? [];
    const values = Object.hasOwn(memory, name) && memory[name];
    if (!values) return "-";
    if (sign === "~") return `${name}=${values.join(":")}`;
    const [place, value] = second === undefined ? [values.length > 1 ? -1 : 0, first] : [Number(first) - 1, second];
    if (values[place] === undefined || value === undefined || !isAllowed(name, value)) return "-";
    values[place] = value;
    return "+";
  }

  private reset(): void {
    this.cancelTelemetry?.();
    this.memory = undefined;
    this.events.onStop();
    this.timers.after(START_MS, () => this.start());
  }

  private sendTelemetry(): void {
    const send = (): void => {
      this.events.output(TELEMETRY.line);
      this.sendTelemetry();
    };
    this.cancelTelemetry = this.timers.after(TELEMETRY.everyMs, send, { isBackground: true });
  }
}
