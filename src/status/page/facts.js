import { duration } from "../duration.ts";
import { add, byId, setRows, setText } from "./dom.js";
import { number, size, words } from "./format.js";
import { isFaultWord, troublesOf, unitName } from "./health.js";

/** The bridge never asks a unit unprompted, so a state is only as recent as that unit's last request. */
const UNIT_STATES = {
  answering: ["answered its last request", "good"],
  unsure: ["missed its last request", "warn"],
  dead: ["not answering", "bad"],
};
const RECEIVE_STATES = {
  fast: ["in use", "good"],
  unproven: ["not proven yet", "warn"],
  unavailable: ["not on this firmware"],
  off: ["off"],
};
const FAILSAFE_ACTIONS = { stop: "stop", estop: "emergency stop" };
/** The counters that stay at zero while all is well. */
const TROUBLE = ["timeouts", "retries", "badChecksums", "noise", "lateReplies", "evictions", "failsafeStops"];

function signal(rssi) {
  if (rssi >= -67) return [`${rssi} dBm, good`, "good"];
  return rssi >= -78 ? [`${rssi} dBm, fair`, "warn"] : [`${rssi} dBm, weak`, "bad"];
}

function unitRows({ serial, units, table }) {
  return [
    ["Serial line", `${serial.up ? "up" : "down"}, ${serial.baud} ${serial.format}`, serial.up ? "good" : "bad"],
    serial.receive && ["Fast receive", ...RECEIVE_STATES[serial.receive]],
    serial.path !== null && ["Port", serial.path],
    ...units.map(({ unit, state }) => [`Unit ${unit}`, ...UNIT_STATES[state]]),
    units.length === 0 && ["Units", "none asked yet"],
    !table.some(isFaultWord) && ["Faults", "unknown: add FF to table.read"],
  ];
}

function leaseRows({ failsafe: { action, timeoutMs }, leases }) {
  const isOff = action === "off";
  return [
    isOff ? ["Fail-safe", "off", "warn"] : ["Fail-safe", `${FAILSAFE_ACTIONS[action]} after ${number(timeoutMs)} ms`],
    ...leases.map(({ unit, channel, stopping }) => [
      `${unitName(unit)}, channel ${channel}`,
      ...(stopping ? ["being stopped", "bad"] : ["leased", "good"]),
    ]),
    leases.length === 0 && !isOff && ["Leases", "none"],
  ];
}

function bridgeRows({ bridge, wifi, clients, counters }) {
  return [
    ["Clients", `${clients.connected} of ${clients.max}${clients.readOnly ? ", read-only" : ""}`],
    wifi.ssid !== null && ["Wi-Fi", wifi.ssid],
    wifi.rssi !== null && ["Signal", ...signal(wifi.rssi)],
    ["Running for", duration(counters.uptimeSeconds)],
    ["Free memory", size(bridge.freeBytes)],
    bridge.lastRestart !== null && ["Last restart", bridge.lastRestart],
  ];
}

function counterRows({ counters }) {
  return Object.entries(counters).map(
    ([name, count]) =>
      name !== "uptimeSeconds" && [
        words(name).replace("Failsafe", "Fail-safe"),
        number(count),
        count > 0 && TROUBLE.includes(name) ? "warn" : "",
      ],
  );
}

function showTroubles(troubles) {
  const list = byId("troubles");
  while (list.children.length > troubles.length) list.lastChild.remove();
  troubles.forEach(([, sentence, className], i) => setText(list.children[i] ?? add(list, "li"), sentence, className));
}

/** Everything but the table's values and the events. */
export function showFacts(status) {
  const { name, software, platform } = status.bridge;
  setText(byId("name"), name);
  setText(byId("about"), `Version ${software}, on ${platform === "board" ? "a board" : "a computer"}`);
  showTroubles(troublesOf(status));
  const lists = { units: unitRows, leases: leaseRows, bridge: bridgeRows, counters: counterRows };
  for (const [id, rowsOf] of Object.entries(lists)) setRows(id, rowsOf(status).filter(Boolean));
}
