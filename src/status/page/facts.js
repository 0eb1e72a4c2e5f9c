import { duration } from "../duration.ts";
import { byId, setRows, setText } from "./dom.js";
import { number, size, words } from "./format.js";

/** A unit that is not configured is never asked unprompted, so its state is only as recent as its last request. */
const UNIT_STATES = {
  answering: ["answered its last request"],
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

function lineRows({ serial, units, controllers }) {
  const exists = ({ unit, heard }) => heard || controllers.some((controller) => controller.unit === unit);
  const stateOf = (state) => (serial.up ? UNIT_STATES[state] : ["cannot be reached", "bad"]);
  return [
    ["Line", `${serial.up ? "up" : "down"}, ${serial.baud} ${serial.format}`, serial.up ? "" : "bad"],
    serial.receive && ["Fast receive", ...RECEIVE_STATES[serial.receive]],
    serial.path !== null && ["Port", serial.path],
    ...units.filter(exists).map(({ unit, state }) => [`Unit ${unit}`, ...stateOf(state)]),
  ];
}

function bridgeRows({ bridge, wifi, clients, counters, failsafe: { action, timeoutMs, arming } }) {
  const failsafe = action === "off" ? ["off", "warn"] : [`${FAILSAFE_ACTIONS[action]} after ${number(timeoutMs)} ms`];
  return [
    ["Fail-safe", ...failsafe],
    ["Arming", arming ? "on" : "off"],
    ["Clients", `${clients.connected} of ${clients.max}${clients.readOnly ? ", read-only" : ""}`],
    wifi.ssid !== null && ["Wi-Fi", wifi.ssid],
    wifi.rssi !== null && ["Signal", ...signal(wifi.rssi)],
    ["Running for", duration(counters.uptimeSeconds)],
    ["Free memory", size(bridge.freeBytes)],
    ["Version", `${bridge.software}, on ${bridge.platform === "board" ? "a board" : "a computer"}`],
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

export function showFacts(status) {
  setText(byId("name"), status.bridge.name);
  const lists = { line: lineRows, bridge: bridgeRows, counters: counterRows };
  for (const [id, rowsOf] of Object.entries(lists)) setRows(id, rowsOf(status).filter(Boolean));
}
