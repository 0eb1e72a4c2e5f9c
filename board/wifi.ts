// Joins and rejoins, by looking at the link. Espruino's events stop for good once its event task waits for mDNS, which
// never runs while a socket is open. So an event is only a reason to look sooner, and a name for a failure.
import type { BoardSettings } from "./storage-format.js";
import type { Gateway } from "../src/gateway/gateway.js";
import { now } from "./clock.js";
import { enter, report } from "./state.js";

/** Each attempt is given this much longer than the one before, up to the longest. */
const ATTEMPT_STEP_SECONDS = 5;
const LONGEST_ATTEMPT_SECONDS = 30;
/** Added to an attempt that has reached the access point. */
const DHCP_SECONDS = 15;
/** Without its events, firmware after 2v29 cannot rejoin, and none can ask for a new address. A restart mends both. */
const REJOIN_ATTEMPTS = 4;
/** The firmware never frees an event's details. Emptied, they hold one block, which only a restart gives back. */
const MAX_EVENTS = 120;

let gateway: Gateway;
let settings: Pick<BoardSettings, "ssid" | "password" | "keepsBluetooth"> | undefined;
let restart: (reason: string) => void;
let hasJoined = false;
/** Since the start or the last loss. */
let attempts = 0;
let attemptEndsAt = 0;
let isUnexplained = false;
let events = 0;

function explain(failure: string): void {
  isUnexplained = false;
  enter("joining", (report.wifiFailure = failure));
}

function attempt(): void {
  attemptEndsAt = getTime() + Math.min(++attempts * ATTEMPT_STEP_SECONDS, LONGEST_ATTEMPT_SECONDS);
  isUnexplained = true;
  // `connect` would keep an access point going.
  require("Wifi").stopAP();
  require("Wifi").connect(atob(settings!.ssid!), { password: atob(settings!.password) });
}

function tryAgain(isAssociated: boolean): void {
  if (getTime() < attemptEndsAt + (isAssociated ? DHCP_SECONDS : 0)) return;
  if (isUnexplained) explain(isAssociated ? "NO_ADDRESS" : "TIMEOUT");
  // An address that has outlived the link shows that the loss is still in the firmware's queue of events. Whenever it
  // gets to that, it closes every socket, though the link may be back and the motors running.
  const isLossQueued = !isAssociated && require("Wifi").getIP().ip !== "0.0.0.0";
  const isStuck = hasJoined && (isLossQueued || attempts >= REJOIN_ATTEMPTS);
  // A restart would forget the stops that have not been heard.
  if ((isStuck || events >= MAX_EVENTS) && gateway.isSettled()) restart("no Wi-Fi");
  else attempt();
}

function onJoined(ip: string): void {
  hasJoined = true;
  report.mac = require("Wifi").getIP().mac;
  // ESP-IDF 4 aborts if the radio never sleeps while Bluetooth shares it.
  if (!settings!.keepsBluetooth) require("Wifi").setConfig({ powersave: "none" });
  enter("ready", (report.ip = ip));
}

function onLost(): void {
  // The clients' sockets are dead, and nothing else would say so.
  gateway.abandon(now());
  delete report.ip;
  attempts = attemptEndsAt = 0;
  explain("LINK_LOST");
}

/** Call every second. */
export function checkLink(): void {
  if (!settings) return;
  const status = require("Wifi").getStatus();
  // Once the events have stopped, `station` and the address outlive the link. The signal strength does not.
  const isAssociated = status.station === "connected" && status.rssi !== 0;
  const ip = (isAssociated && require("Wifi").getIP().ip) || "0.0.0.0";
  if (ip === report.ip) return;
  if (report.ip) onLost();
  else if (ip === "0.0.0.0") tryAgain(isAssociated);
  else onJoined(ip);
}

function onEvent(details: WifiDetails): void {
  const failure = details.msg;
  Object.keys(details).forEach((key) => delete details[key]);
  events++;
  if (!failure || report.ip) checkLink();
  if (failure && !report.ip) explain(failure);
}

/** `onHopeless` must restart the board. It is called only while no motor is leased or waiting for its stop. */
export function stayJoined(stored: BoardSettings, served: Gateway, onHopeless: (reason: string) => void): void {
  const wifi = require("Wifi");
  gateway = served;
  settings = { ssid: stored.ssid, password: stored.password, keepsBluetooth: stored.keepsBluetooth };
  restart = onHopeless;
  wifi.on("associated", onEvent);
  wifi.on("connected", onEvent);
  wifi.on("disconnected", onEvent);
  enter("joining", "started");
  attempt();
  try {
    // Only now: sooner there is no interface, and later the event task may be restarting mDNS, as this does too.
    wifi.setHostname(stored.hostname);
  } catch {
    // The bridge can do without its name.
  }
}

/** @inline */
export function signalStrength(): number | null {
  return (report.ip && require("Wifi").getStatus().rssi) || null;
}
