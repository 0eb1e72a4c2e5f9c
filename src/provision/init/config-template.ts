// The commented file that `init` writes.
import type { Config, Limits } from "../../config/config.js";
import { KEY_VARIABLE, PASSWORD_VARIABLE } from "../../config/load.js";
import { CONFIG_VERSION, SCHEMA } from "../../config/schema.js";
import { DEFAULT_LIMITS } from "../../config/values.js";
import type { Reference } from "../../roboteq/reference.js";

const json = JSON.stringify;
const pin = (gpio: number | null): string => json(gpio === null ? null : `D${gpio}`);
const list = (entries: readonly Reference[]): string => `[${entries.map(({ label }) => json(label)).join(", ")}]`;
const limits = ({ CG, S }: Limits): string => `{ "CG": ${CG}${S === DEFAULT_LIMITS.S ? "" : `, "S": ${S}`} }`;

/** Keys whose defaults differ between a board and this computer are left as comments, so that the file suits both. */
export function configText(config: Config): string {
  const { target, wifi, serial, listen, bus, controller, failsafe, table, status, update } = config;
  const { tcp, http, maxClients } = SCHEMA.listen;
  return `// roboteq-bridge's configuration. docs/reference/configuration.md has every key.
// It may hold the Wi-Fi password and the update key: keep it out of version control.
{
  "version": ${CONFIG_VERSION},

  // Where read, write, stop and doctor find the bridge: its address, and its port unless that is 502.
  "target": ${json(target)},

  "wifi": {
    // A 2.4 GHz network.
    "ssid": ${json(wifi.ssid)},
    // null for an open network. ${PASSWORD_VARIABLE}, when set, is used instead.
    "password": ${json(wifi.password)},
    // The name under which "find" and your router list the board.
    "hostname": ${json(wifi.hostname)}
  },

  "serial": {
    // The board's pins: tx goes to the transceiver's DI, and rx to its RO.
    "tx": ${pin(serial.tx)},
    "rx": ${pin(serial.rx)},
    // The pin for DE and /RE, or null if the transceiver switches direction by itself.
    "de": ${pin(serial.de)},
    // The controller's rate (^RSBR).
    "baud": ${serial.baud},
    // A classic ESP32 takes each reply as it comes, where Espruino would look for it only ten times a second.
    "fastReceive": true,
    // Only for "serve", which runs the bridge on this computer: the RS485 adapter, such as "/dev/ttyUSB0".
    "path": ${json(serial.path)}
  },

  "listen": {
    // Only for "serve", which without this line takes no connections from other computers.
    // "host": "0.0.0.0",
    // Ports; null turns one off. A board uses ${tcp.onBoard} and ${http.onBoard}, this computer ${tcp.usual} and ${http.usual}.
    // "tcp": ${tcp.onBoard},
    // "http": ${http.onBoard},
    // A board takes ${maxClients.onBoard} clients, this computer ${maxClients.usual}.
    // "maxClients": ${maxClients.onBoard},
    // true refuses every write. Modbus has no passwords: whoever reaches the port can drive the motors.
    "readOnly": ${listen.readOnly}
  },

  "bus": {
    // The controller's unit id (^MNOD). Requests for unit 255 go to it.
    "defaultUnit": ${bus.defaultUnit},
    // "default" sends requests for unit 0 there too, as many clients assume. "broadcast" writes to every controller.
    "unitZero": ${json(bus.unitZero)}
  },

  "controller": {
    // "v1" is the register map of Roboteq's Modbus manual, "v2" that of firmware 2.1. "scan" tells which fits.
    "profile": ${json(controller.profile)},
    // The controller's byte order (^MDAL).
    "alignment": ${controller.alignment},
    // How many motors each controller has.
    "channels": ${controller.channels},
    // true in mixed mode (^MXMD), where either channel's setpoint moves both motors: the fail-safe then stops both.
    "mixed": ${controller.mixed},
    // "speed" if a setpoint of 0 means rest on every motor (^MMOD 0, 1, 5 or 6). Otherwise "position".
    "mode": ${json(controller.mode)},
    // The largest magnitudes that a client may write, as in { "CG": 1000, "S": 3000 }. S is in rpm.
    "limits": ${limits(controller.limits)}
  },

  "failsafe": {
    // What happens to a motor whose client falls silent for timeoutMs: "stop", "estop" or "off".
    "action": ${json(failsafe.action)},
    "timeoutMs": ${failsafe.timeoutMs},
    // Stop the motors when the bridge starts, so that no speed from before a restart comes back.
    "onStart": ${failsafe.onStart},
    // A connection may move a motor only after it has brought that motor to rest: with a setpoint of 0 in speed mode,
    // with MS in position mode. A client that connects once for each command, such as mbpoll, needs a relay, or false.
    "arming": ${failsafe.arming}
  },

  "table": {
    // Values to offer as plain, consecutive registers on unit ${bus.ownUnit}, and to show on the status page.
    // Each takes two registers: "read" from address 0, and "write" from 1000. "registers" lists the names.
    "read": ${list(table.read)},
    "write": ${list(table.write)},
    // The bridge reads them in the background, and answers at once with values that are no older than this.
    // Allow twice the time that "flash" or "doctor" gives for the table. null reads them afresh each time.
    "maxAgeMs": ${json(table.maxAgeMs)}
  },

  "status": {
    // The pin of an LED that shows joining, ready and fault, such as "D2".
    "led": ${pin(status.led)}
  },

  "update": {
    // Whoever has this key can replace the board's program over the network, with "flash --target". null turns that off.
    // ${KEY_VARIABLE}, when set, is used instead.
    "key": ${json(update.key)}
  }
}
`;
}
