// What a program sees of a client, so that a fake can stand in for one.
import type { ConfigFile, Configuration } from "../config/source.js";
import type { Alignment } from "../protocol/value.js";
import type { Profile } from "../roboteq/definition.js";
import type { CauseName, StateName } from "../roboteq/motor-states.js";
import type { CommandName, QueryName } from "../roboteq/registers.js";
import type { Reading } from "../roboteq/values.js";

export interface ClientOptions<C extends Configuration = Configuration> {
  /** The bridge's configuration, or its file. It gives the table, and the defaults of the next five options. */
  readonly config?: C | ConfigFile;
  /** 1 by default. */
  readonly unit?: number;
  readonly profile?: Profile;
  /** The controller's ^MDAL; 0 by default. */
  readonly alignment?: Alignment;
  /** Whether the controller mixes channels 1 and 2, so that a stop of either concerns both. */
  readonly mixed?: boolean;
  /** For a serial port; 115200 by default. */
  readonly baud?: number;
  /** On a serial port, whether to have a bridge's fail-safe, and its arming if `config` has that. */
  readonly failsafe?: boolean;
  /** How long a reply may take once its request is sent: 2000 by default, and 500 on a serial port. */
  readonly timeoutMs?: number;
  /** Without transaction ids, how long a unit is left alone after a timeout; 250 by default. */
  readonly guardMs?: number;
  /** The connection has ended, and with it the renewal of its leases. The next request opens another. */
  readonly onDisconnect?: () => void;
}

export interface RequestOptions {
  readonly unit?: number;
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

type EntriesOf<C, List extends "read" | "write"> = C extends { table: { [_ in List]: readonly (infer Name)[] } }
  ? string extends Name
    ? string
    : Uppercase<Name & string>
  : string;

type Entry<Register extends string> = `${"" | `${number}/`}${Register}${"" | `:${number}`}`;

/** A value is null while its unit's STATE is "no controller". */
type ValueOf<Name> = string extends Name
  ? StateName | CauseName | readonly string[] | number | null
  : Name extends Entry<"STATE">
    ? StateName
    : Name extends Entry<"CAUSE">
      ? CauseName
      : Name extends Entry<"FF" | "FS" | "FM" | "D" | "DO" | "MGS" | "BMF">
        ? readonly string[] | null
        : number | null;

/** `table.read`, by name. A flag word is a list of the flags that are set. */
export type TableValues<C extends Configuration = Configuration> = {
  readonly [Name in EntriesOf<C, "read">]: ValueOf<Name>;
};

/** Some of `table.write`, by name. A stop or a button may be true or false. */
export type TableCommands<C extends Configuration = Configuration> = {
  readonly [Name in EntriesOf<C, "write">]?: number | boolean;
};

export interface Roboteq<C extends Configuration = Configuration> {
  /** Connects now rather than at the first request. */
  connect(): Promise<void>;
  /** `index` may be left out where the query has none. */
  read(name: QueryName, index?: number, options?: RequestOptions): Promise<Reading>;
  /** The 32 bits at any address, as a signed number. */
  readAddress(address: number, options?: RequestOptions): Promise<number>;
  /** `value` is in the command's unit. `index` is 0 where the command has none. */
  write(name: CommandName, index: number, value: number, options?: RequestOptions): Promise<void>;
  /** `raw` is the controller's own whole number, unscaled. */
  writeRaw(name: CommandName, index: number, raw: number, options?: RequestOptions): Promise<void>;
  /** Writes some of the table and reads all of it, in one request. */
  exchange(commands?: TableCommands<C>, options?: Omit<RequestOptions, "unit">): Promise<TableValues<C>>;
  /** Brings a motor to rest, or every motor, so that this connection may move it. */
  arm(channel?: number, options?: RequestOptions): Promise<void>;
  /** MS: stops one motor. */
  stop(channel: number, options?: RequestOptions): Promise<void>;
  /** EX: stops every motor until `release`. */
  emergencyStop(options?: RequestOptions): Promise<void>;
  /** MG: ends the emergency stop. */
  release(options?: RequestOptions): Promise<void>;
  /** Lets stops finish, fails every other request and disconnects for good. */
  close(): Promise<void>;
}
