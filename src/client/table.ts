// Between the table's registers and a program's names.
import type { Config } from "../config/config.js";
import { CAUSE_ADDRESS, STATE_ADDRESS } from "../gateway/settings.js";
import {
  AT_READ_VALUE,
  READ_WRITE_REGISTERS,
  VALUE_BYTES,
  VALUE_REGISTERS,
  WRITE_REGISTERS,
} from "../protocol/modbus.js";
import { getValue, HIGH_FIRST } from "../protocol/value.js";
import { InvalidRequestError } from "../roboteq/errors.js";
import { CAUSE_NAMES, STATE_NAMES, type StateName } from "../roboteq/motor-states.js";
import type { Reference } from "../roboteq/reference.js";
import { didYouMean } from "../roboteq/suggest.js";
import { toRaw, toReading } from "../roboteq/values.js";
import type { TableCommands, TableValues } from "./api.js";
import { canMove, type Command, messageOf, readRequest, type Request, undoes, valuesOf, wordsOf } from "./request.js";

const WRITE_AREA = 1000;
/** What one request of function 23 holds (Modbus application protocol, section 6.17). */
const MAX_VALUES = { read: 62, write: 60 };

const valueAt = (reply: Uint8Array, nth: number): number =>
  getValue(reply, AT_READ_VALUE + VALUE_BYTES * nth, HIGH_FIRST);

/** A state that a later bridge may add is not one in which to drive. */
export const stateIn = (reply: Uint8Array, nth = 0): StateName => STATE_NAMES[valueAt(reply, nth)] ?? "locked";

export class Table {
  constructor(
    private readonly config: Config,
    private readonly isMixed: boolean,
    private readonly hasButtons: boolean,
  ) {}

  /** The motors that `table.write` moves. */
  get motors(): { unit: number; index: number }[] {
    const moving = this.config.table.write.filter(({ register }) => register.effect === "motion");
    const motors = moving.map((entry) => ({ unit: this.unitOf(entry), index: entry.index }));
    return [...new Map(motors.map((motor) => [`${motor.unit}/${motor.index}`, motor])).values()];
  }

  /** Undefined if the table lacks that STATE. */
  stateRequest(unit: number, channel: number): Request | undefined {
    const place = this.config.table.read.findIndex(
      (entry) => entry.address === STATE_ADDRESS + channel && this.unitOf(entry) === unit,
    );
    if (place < 0) return undefined;
    return readRequest(`Reading STATE:${channel} of unit ${unit}`, this.config.bus.ownUnit, VALUE_REGISTERS * place);
  }

  request(commands: TableCommands): Request {
    const { table, bus } = this.config;
    const { first, raws } = this.blockOf(commands);
    if (table.read.length > MAX_VALUES.read || raws.length > MAX_VALUES.write) {
      throw new InvalidRequestError(
        `One request reads ${MAX_VALUES.read} values and writes ${MAX_VALUES.write} at most.`,
      );
    }
    if (raws.length + table.read.length === 0)
      throw new InvalidRequestError("table.read is empty, and nothing is written.");
    if (raws.length === 0) return readRequest("Reading the table", bus.ownUnit, 0, table.read.length);

    const entries = table.write.slice(first, first + raws.length);
    const acting = entries.flatMap((entry, i) =>
      this.canBeIdle(entry) && !raws[i] ? [] : this.commandOf(entry, raws[i]),
    );
    const stops = acting.filter(({ register }) => register.effect === "stop");
    const isWaived = (one: Command): boolean => one.index > 0 && stops.some((stop) => undoes(one, stop, this.isMixed));
    const moves = acting.filter((one) => canMove(one) && !isWaived(one));
    const once = acting.filter(({ register }) => !register.repeatable);
    // A button that is held acts once, however many blocks hold it.
    const buttons = entries.map((entry, i) => (this.canBeIdle(entry) ? raws[i] : ""));
    const write = [...wordsOf(WRITE_AREA + VALUE_REGISTERS * first), ...valuesOf(raws, HIGH_FIRST)];
    return {
      what: "Writing the table",
      message: table.read.length
        ? messageOf(bus.ownUnit, READ_WRITE_REGISTERS, [...wordsOf(0, VALUE_REGISTERS * table.read.length), ...write])
        : messageOf(bus.ownUnit, WRITE_REGISTERS, write),
      moves,
      stops,
      key: this.hasButtons || once.length === 0 ? `${first} ${buttons.join()}` : undefined,
      isBarrier: true,
    };
  }

  valuesIn(reply: Uint8Array): TableValues {
    const { read } = this.config.table;
    const isState = ({ register }: Reference): boolean => register.address === STATE_ADDRESS;
    const lost = read.filter((entry, i) => isState(entry) && stateIn(reply, i) === "no controller");
    const valueOf = (entry: Reference, i: number): TableValues[string] => {
      if (isState(entry)) return stateIn(reply, i);
      if (entry.register.address === CAUSE_ADDRESS) return CAUSE_NAMES[valueAt(reply, i)] ?? "unknown";
      // The bridge has only 0 to give for those.
      if (lost.some((state) => this.unitOf(state) === this.unitOf(entry))) return null;
      const { flags, value } = toReading(entry, valueAt(reply, i));
      return flags ?? value;
    };
    return Object.fromEntries(read.map((entry, i) => [entry.label, valueOf(entry, i)]));
  }

  /** One range of `table.write` with all the commands in it, and all the idle stops and buttons that border on it. */
  private blockOf(commands: TableCommands): { first: number; raws: number[] } {
    const { write } = this.config.table;
    if (typeof commands !== "object" || commands === null) {
      throw new InvalidRequestError('The commands are an object, as in { "CG:1": 500 }.');
    }
    const given = new Map<number, number>();
    for (const [name, value] of Object.entries(commands)) {
      const place = this.placeOf(name);
      if (value !== undefined || !this.canBeIdle(write[place])) given.set(place, this.rawOf(write[place], value));
    }
    if (given.size === 0) return { first: 0, raws: [] };
    let [first, end] = [Math.min(...given.keys()), Math.max(...given.keys()) + 1];
    while (first > 0 && this.canBeIdle(write[first - 1])) first--;
    while (end < write.length && this.canBeIdle(write[end])) end++;
    const raws = write.slice(first, end).map((entry, i) => {
      if (given.has(first + i) || this.canBeIdle(entry)) return given.get(first + i) ?? 0;
      throw new InvalidRequestError(`${entry.label} needs a value too: it is between the others in table.write.`);
    });
    // Without arming, a lone 0 would press it.
    return {
      first,
      raws: raws.length === 1 && !raws[0] && !this.hasButtons && this.canBeIdle(write[first]) ? [] : raws,
    };
  }

  private placeOf(name: string): number {
    const labels = this.config.table.write.map(({ label }) => label);
    const place = labels.indexOf(name.toUpperCase());
    if (place >= 0) return place;
    const hint = didYouMean(name, labels) || ` It has ${labels.join(", ") || "no entries"}.`;
    throw new InvalidRequestError(`table.write has no ${JSON.stringify(name)}.${hint}`);
  }

  private rawOf(entry: Reference, value: number | boolean | undefined): number {
    const { register, index } = entry;
    // true would be a distance of one count, or the stop of channel 1.
    const needsNumber = register.effect === "motion" || (register.range && !index);
    if (this.canBeIdle(entry) && (value === 0 || value === false)) return 0;
    return toRaw(entry, value === true && this.canBeIdle(entry) && !needsNumber ? 1 : (value as number));
  }

  /** Whether a 0 in a block does nothing. */
  private canBeIdle({ register: { effect, repeatable } }: Reference): boolean {
    return effect === "stop" || effect === "release" || (this.hasButtons && !repeatable);
  }

  private commandOf(entry: Reference, raw: number): Command {
    const { register, index } = entry;
    const unit = this.unitOf(entry);
    return register.effect === "stop"
      ? { unit, register, index: 0, raw: index || raw }
      : { unit, register, index, raw };
  }

  private unitOf({ unit = this.config.bus.defaultUnit }: Reference): number {
    return unit;
  }
}
