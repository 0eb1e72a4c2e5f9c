// Each key of the configuration, once. Its type, default, check, JSON schema and line in the reference come from here.
// The core relies on these bounds.
import { CHANNEL, PROFILES } from "../roboteq/definition.js";
import type { Target } from "./config.js";
import { NETWORK } from "./networks.js";
import { entries, exactText, matching, milliseconds, oneOf, orNull, type Rule, setOf, whole } from "./rules.js";
import { DEFAULT_LIMITS, HOST, HOSTNAME, LIMITS, OWN_UNIT, PIN, PORT, SERIAL_FORMAT, TARGET, UNIT } from "./values.js";

export interface Key<T = unknown> extends Rule<T> {
  /** The default, as a file would have it. */
  readonly usual: unknown;
  readonly meaning: string;
  /** A board's default, where that differs. */
  readonly onBoard?: unknown;
  /** Elsewhere it has no effect. */
  readonly only?: Target;
  /** Makes it a secret, and names the environment variable that takes its place unless that is empty. */
  readonly secretIn?: string;
  /** A bridge does not tell it: options often override it, or it only says how to reach the bridge. */
  readonly isUntold?: boolean;
}

function key<T>(rule: Rule<T>, usual: NoInfer<T> | string, meaning: string, traits?: Partial<Key<T>>): Key<T> {
  return { ...rule, usual, meaning, ...traits };
}

export const CONFIG_VERSION = 1;

// Espruino silently cuts what is longer.
export const MAX_SSID_BYTES = 31;
export const MAX_PASSWORD_BYTES = 63;

export const MIN_BAUD = 300;
/** The most that an ESP32's UART can do. */
export const MAX_BAUD = 5_000_000;

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;

/** Addresses 0 to 999 hold two registers for each. */
const MAX_TABLE_READS = 500;
/** One request writes at most 123 registers (Modbus application protocol, section 6.12). */
const MAX_TABLE_WRITES = 61;

const SWITCH = oneOf(true, false);
const DURATION = milliseconds(10, HOUR_MS);
const PATH = /^\P{Cc}+$/u;

const BOARD = { only: "board" } as const;
const COMPUTER = { only: "host", isUntold: true } as const;

/** The keys that are in no section. */
export const TOP_LEVEL = {
  version: key(
    {
      ...whole(1, Infinity),
      allowed: `${CONFIG_VERSION}`,
      brief: `${CONFIG_VERSION}`,
      json: { const: CONFIG_VERSION },
    },
    CONFIG_VERSION,
    "The file's format. A newer one is refused",
  ),
  extend: key(
    orNull(matching(PATH, 'the path of one other file, as in "../fleet.json"', "a path"), "none"),
    null,
    "A file whose keys apply where this one has none",
  ),
  target: key(orNull(TARGET, "none"), null, "Where the commands find the bridge. `flash` offers to record it"),
};

export const SCHEMA = {
  wifi: {
    ssid: key(exactText(MAX_SSID_BYTES), null, "The 2.4 GHz network to join. The address comes from DHCP", BOARD),
    password: key(exactText(MAX_PASSWORD_BYTES), null, "None for an open network", {
      ...BOARD,
      secretIn: "ROBOTEQ_BRIDGE_WIFI_PASSWORD",
    }),
    hostname: key(HOSTNAME, "roboteq-bridge", "The bridge's name on the network, in `find` and on the status page"),
  },
  serial: {
    path: key(
      orNull(matching(PATH, 'a device, such as "/dev/ttyUSB0" or "COM3"'), "none"),
      null,
      "The RS485 adapter",
      COMPUTER,
    ),
    tx: key(PIN, "D17", "To the transceiver's DI", BOARD),
    rx: key(PIN, "D16", "From the transceiver's RO", BOARD),
    de: key(orNull(PIN, "an auto-direction transceiver"), null, "Driver enable", BOARD),
    baud: key(whole(MIN_BAUD, MAX_BAUD), 115200, "As the controller's `^RSBR` sets it"),
    format: key(SERIAL_FORMAT, "8N1", "Data bits, parity and stop bits. A Roboteq uses 8N1"),
    echo: key(
      SWITCH,
      false,
      "The transceiver hears itself. Needed only for passthrough functions 05, 06, 08, 15 and 16 (hex), whose echo looks like their reply",
    ),
    fastReceive: key(SWITCH, false, "A classic ESP32 takes each reply as it comes, not at Espruino's next poll"),
  },
  listen: {
    host: key(HOST, "127.0.0.1", '`"0.0.0.0"` opens the bridge to the network, and Modbus has no passwords', COMPUTER),
    tcp: key(PORT, 5020, "Modbus TCP", { onBoard: 502, isUntold: true }),
    rtuOverTcp: key(PORT, null, "RTU frames over TCP"),
    http: key(PORT, 8502, "The status page", { onBoard: 80, isUntold: true }),
    maxClients: key(whole(1, 64), 16, "Modbus connections at once. `flash` checks that a board's ten sockets suffice", {
      onBoard: 5,
    }),
    idleMs: key(orNull(milliseconds(100, DAY_MS), "never"), null, "A connection that is silent this long is closed"),
    readOnly: key(SWITCH, false, "Refuse every write, stops included"),
    allow: key(orNull(setOf(NETWORK), "everyone"), null, "Who may write. Others may only read and stop", COMPUTER),
  },
  bus: {
    defaultUnit: key(UNIT, 1, "The controller meant by unit 255, and by a table entry without a unit"),
    ownUnit: key(OWN_UNIT, 247, "The table's unit, which no device may have. Some PLCs send only 255"),
    unitZero: key(
      oneOf("broadcast", "default"),
      "broadcast",
      "What unit 0 means: every controller, or `bus.defaultUnit` as many clients assume",
    ),
    passthrough: key(setOf(UNIT), [], "The units of Modbus ASCII devices that are not Roboteqs"),
    timeoutMs: key(milliseconds(10, MINUTE_MS), 250, "The wait for a reply, not counting time on the wire"),
    guardMs: key(
      milliseconds(0, MINUTE_MS),
      150,
      "After a timeout, how long that unit gets no request with the same function, so that a late reply is not taken for the next one's",
    ),
    retries: key(whole(0, 10), 1, "Further tries, for requests that are harmless to repeat"),
    answerMs: key(
      orNull(DURATION, "no limit"),
      450,
      "A request that a timeout has delayed is answered within this time, ahead of libmodbus's 500 ms. It must exceed `timeoutMs`",
    ),
    maxWaitMs: key(DURATION, 500, "Motion that has waited longer for the bus, its own frames aside, is refused"),
    probeMs: key(DURATION, 1000, "The least time between tries of a dead unit"),
    broadcastMs: key(milliseconds(0, MINUTE_MS), 100, "Silence after a broadcast"),
    pauseMs: key(milliseconds(0, 1000), 0, "The least silence after a reply, for a device that is deaf for a moment"),
  },
  controller: {
    profile: key(oneOf(...PROFILES), "v1", "The register map: that of Roboteq's Modbus manual, or of firmware 2.1"),
    alignment: key(
      oneOf(0, 1, 2, 3),
      0,
      "The controller's `^MDAL`: 0 high word and high byte first, 1 bytes swapped, 2 words swapped, 3 both. The fail-safe's stops depend on it",
    ),
    channels: key(whole(CHANNEL.first, CHANNEL.last), 2, "How many motors each controller has"),
    mixed: key(SWITCH, false, "Either channel's setpoint moves both motors (`^MXMD`), so the fail-safe stops both"),
    mode: key(
      oneOf("speed", "position"),
      "position",
      '`"speed"` if a `CG` or `S` of zero means rest on every motor (`^MMOD` 0, 1, 5, 6). Otherwise zero may be a destination',
    ),
    limits: key(LIMITS, DEFAULT_LIMITS, "A larger magnitude gets 03, since a float or a swapped word means full power"),
  },
  failsafe: {
    action: key(oneOf("stop", "estop", "off"), "stop", "What an abandoned motor is sent: its `MS`, `EX`, or nothing"),
    timeoutMs: key(DURATION, 1000, "How long the client that set a motor moving may be silent"),
    onStart: key(
      SWITCH,
      false,
      "A starting bridge stops the motors of the default unit and of the units in `table.write` before any other write",
    ),
    arming: key(
      SWITCH,
      false,
      'A client may move a motor only after bringing it to rest. Implies `onStart`, and needs an action other than `"off"`',
    ),
  },
  table: {
    read: key(
      entries(MAX_TABLE_READS, '["V:2", "2/A:1"]'),
      [],
      "Queries, served from address 0 and on the status page",
    ),
    write: key(entries(MAX_TABLE_WRITES, '["CG:1", "2/CG:1"]'), [], "Commands, served from address 1000"),
    maxAgeMs: key(
      orNull(DURATION, "reading afresh each time"),
      null,
      "Read `table.read` in the background, and serve values no older than this",
    ),
  },
  status: { led: key(orNull(PIN, "none"), null, "An LED that shows joining, ready and fault", BOARD) },
  update: {
    key: key(
      orNull(matching(/^[\da-f]{64}$/i, "64 hexadecimal digits"), "no updates over the network"),
      null,
      "Lets its holder replace the board's program. `init` makes one",
      { ...BOARD, secretIn: "ROBOTEQ_BRIDGE_UPDATE_KEY" },
    ),
  },
};

export const SECTIONS = new Map<string, Record<string, Key>>(Object.entries(SCHEMA));

/** Each key of each section, by a name such as "serial.baud". */
export const KEYS = new Map<string, Key>(
  [...SECTIONS].flatMap(([section, keys]) => Object.entries(keys).map(([name, key]) => [`${section}.${name}`, key])),
);

export const isSecret = (path: string): boolean => Boolean(KEYS.get(path)?.secretIn);
