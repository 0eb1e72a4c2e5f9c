// The firmware: it starts the bridge, reports its state, and restarts the board when it can no longer be trusted.
import { type BoardSettings, type FirmwareConsole, type FirmwareReport, FORMAT } from "../src/gateway/firmware.js";
import type { Alignment } from "../src/protocol/value.js";
import { askThrough } from "./ask.js";
import type { Gateway } from "../src/gateway/gateway.js";
import { startBridge } from "./bridge.js";
import { now } from "./clock.js";
import { closeDoors, findWifi } from "./doors.js";
import { watchHealth } from "./health.js";
import { showOnLed } from "./led.js";
import { log } from "./log.js";
import { recallRestartReason, recordRestartReason } from "./restart-reason.js";
import { openRs485, type Write } from "./rs485.js";
import { stayJoined } from "./wifi.js";
import { windDown } from "./wind-down.js";

/** Compacting Storage during an upload keeps the idle loop from kicking it for some seconds. */
const WATCHDOG_SECONDS = 10;
/** However fast the board crashes, `flash` gets this long to halt it. */
const RESTART_PAUSE_MS = 3000;

// The firmware's phase, which only ever advances.
const RUNNING = 0;
/** Leased motors are being stopped. */
const RETIRING = 1;
/** Halted, or about to restart. */
const RETIRED = 2;

/** All of it is in one function, since every global name slows the lookup of Espruino's built-ins. */
function runFirmware(): void {
  const wifi = findWifi();
  const report: FirmwareReport = { state: "joining", hasWifi: !!wifi, restartReason: recallRestartReason() };
  const firmware: FirmwareConsole = (global.roboteqBridge = {
    files: global.roboteqBridge && global.roboteqBridge.files,
    report: () => {
      if (!gateway) return report;
      const counters = [].map.call(gateway.counters, (count: number) => count >>> 0) as number[];
      return Object.assign({ counters, leases: gateway.leases.count }, report);
    },
    halt: () => {
      E.enableWatchdog(WATCHDOG_SECONDS, true);
      report.state = "halting";
      if (phase === RUNNING) retire();
      else if (phase === RETIRED) finish();
    },
  });
  let phase = RUNNING;
  let led: number | null = null;
  let gateway: Gateway | undefined;
  let write: Write;
  let alignment: Alignment;

  function enter(state: FirmwareReport["state"], detail: string): void {
    report.state = state;
    if (state === "fault") report.fault = detail;
    showOnLed(led, state);
    log(state + ": " + detail);
  }

  function retire(): void {
    phase = RETIRING;
    delete firmware.ask;
    if (wifi) wifi.removeAllListeners();
    if (gateway) windDown(gateway, write, alignment, finish);
    else finish();
  }

  /** The motors have had their stops, so there is time for the cable and the flash. */
  function finish(): void {
    phase = RETIRED;
    clearTimeout();
    if (report.state === "halting") return showOnLed(led, (report.state = "halted"));
    enter("fault", report.fault!);
    setTimeout(() => E.reboot(), RESTART_PAUSE_MS);
    recordRestartReason(report.fault!);
  }

  function fail(reason: string): void {
    if (phase !== RUNNING) return log(reason);
    // From here on the board restarts even if there is no memory left to run what follows.
    E.enableWatchdog(WATCHDOG_SECONDS, false);
    report.state = "fault";
    report.fault = reason;
    retire();
  }

  function onWifiChange(ip?: string, failure?: string): void {
    if (report.ip && !ip) gateway!.abandon(now());
    report.ip = ip;
    if (ip) return enter("ready", ip);
    report.wifiFailure = failure;
    enter("joining", failure!);
  }

  function start(): void {
    const text = firmware.files && require("Storage").read(firmware.files.settings);
    const settings = JSON.parse(text || "{}") as BoardSettings;
    if (settings.format !== FORMAT) return enter("fault", "the settings are missing or of another format");
    // Tried first, so that a bad pin cannot break the report of the fault that it causes.
    showOnLed(settings.led, "joining");
    led = settings.led;
    alignment = settings.gateway.alignment;
    write = openRs485(settings);
    gateway = startBridge(settings.gateway, settings, write);
    firmware.ask = askThrough(gateway);
    if (!wifi) return enter("ready", "there is no Wi-Fi");
    if (settings.ssid === null) return enter("fault", "no Wi-Fi network is configured");
    enter("joining", "started");
    stayJoined(wifi, settings, onWifiChange);
  }

  E.enableWatchdog(WATCHDOG_SECONDS, true);
  // The extra tick sets the gateway's timer going again if Ctrl-C on the console has broken it off.
  watchHealth(() => gateway && gateway.tick(now()), fail);
  if (report.restartReason) log("restarted after: " + report.restartReason);
  start();
}

closeDoors();
// There is no network until the boot code has ended, and an error in someone else's must not count as our crash.
setTimeout(runFirmware, 0);
