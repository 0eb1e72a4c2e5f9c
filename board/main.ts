// The firmware: it starts the bridge, answers the console, and restarts the board when it can no longer be trusted.
import { type BoardSettings, type FileNames, type FirmwareReport, FORMAT, hasFastReceive } from "./storage-format.js";
import type { Gateway } from "../src/gateway/gateway.js";
import type { Alignment } from "../src/protocol/value.js";
import { ask } from "./ask.js";
import { startBridge } from "./bridge.js";
import { now } from "./clock.js";
import { closeDoors, findWifi } from "./doors.js";
import { checkFinder, closeFinder, startFinder } from "./finder.js";
import { isMemoryLow } from "./memory.js";
import { HELLO, NONCE_BYTES } from "./network-format.js";
import { reboot } from "./reboot.js";
import { recallRestartReason, recordRestartReason } from "./restart-reason.js";
import { openRs485, type Write } from "./rs485.js";
import { divertUpdaters } from "./sockets.js";
import { enter, log, report, useLed } from "./state.js";
import { startStatusServer } from "./status-server.js";
import { loadUpdater, refusalOf, updater } from "./updates.js";
import { kickWatchdogWhenIdle, startWatchdog } from "./watchdog.js";
import { checkLink, stayJoined } from "./wifi.js";
import { windDown } from "./wind-down.js";

const HEALTH_CHECK_MS = 1000;
/** However fast the board crashes, `flash` gets this long to halt it. */
const RESTART_PAUSE_MS = 3000;

// The firmware's phase, which only ever advances.
const RUNNING = 0;
/** Leased motors are being stopped. */
const RETIRING = 1;
/** Halted, or about to restart. */
const RETIRED = 2;

let phase = RUNNING;
let gateway: Gateway | undefined;
let write: Write;
let alignment: Alignment;
let stopStatusServer: (() => void) | undefined;
let afterHalt: (() => void) | undefined;

/** The motors have had their stops, so there is time for the cable and the flash. */
function finish(): void {
  phase = RETIRED;
  if (stopStatusServer) stopStatusServer();
  stopStatusServer = undefined;
  clearTimeout();
  if (report.state === "halting") {
    enter("halted");
    return afterHalt && afterHalt();
  }
  enter("fault", report.fault);
  setTimeout(reboot, RESTART_PAUSE_MS);
  recordRestartReason(report.fault!);
}

function retire(): void {
  phase = RETIRING;
  delete global.roboteqBridge!.ask;
  if (updater) updater.endUpdate();
  closeFinder();
  if (report.hasWifi) require("Wifi").removeAllListeners();
  if (gateway) windDown(gateway, write, alignment, finish);
  else finish();
}

function halt(): void {
  kickWatchdogWhenIdle(true);
  report.state = "halting";
  if (phase === RUNNING) retire();
  else if (phase === RETIRED) finish();
}

function haltThen(lastStep: () => void): void {
  afterHalt = lastStep;
  halt();
}

function fail(reason: string): void {
  if (phase !== RUNNING) return log(reason);
  // From here on the board restarts even if there is no memory left to run what follows.
  kickWatchdogWhenIdle(false);
  report.state = "fault";
  report.fault = reason;
  retire();
}

function onException(error: unknown): void {
  fail("uncaught " + error);
}

function onErrorFlags(flags: string[]): void {
  if (flags.indexOf("MEMORY") >= 0) fail("out of memory");
  if (flags.indexOf("CALLBACK") >= 0) fail("the interpreter removed a callback");
}

function checkHealth(): void {
  if (isMemoryLow()) fail("low memory");
  // This sets the gateway's timer going again if Ctrl-C on the console has broken it off.
  else if (gateway) gateway.tick(now());
  if (phase === RUNNING) checkLink();
  if (phase === RUNNING) checkFinder();
}

function listOf(numbers: Readonly<Int32Array>): number[] {
  return [].map.call(numbers, (number: number) => number >>> 0) as number[];
}

function fullReport(): FirmwareReport {
  if (!gateway) return report;
  const live = {
    counters: listOf(gateway.counters),
    leases: gateway.view.leaseCount(),
    events: listOf(gateway.view.events()),
    eventSeconds: listOf(gateway.view.eventSeconds()),
  };
  return Object.assign(live, report);
}

function onUpdaterData(socket: EspruinoSocket, chunk: string, isFirst: boolean): void {
  if (isFirst ? chunk.length !== HELLO.length + NONCE_BYTES : !updater) return void (socket.clsNow = true);
  if (!isFirst) return updater!.hearUpdater(socket, chunk);
  const refusal = refusalOf(gateway!);
  if (refusal) return socket.end(HELLO + refusal);
  if (!updater) loadUpdater(gateway!, haltThen, fail);
  updater!.greet(socket, chunk);
}

function serve(settings: BoardSettings, files: FileNames): void {
  if (settings.led !== null) useLed(settings.led);
  alignment = settings.gateway.alignment;
  write = openRs485(settings);
  if (settings.fastReceive) report.receive = "unavailable";
  gateway = startBridge(settings.gateway, settings, write, !!settings.fastReceive && hasFastReceive(process.env));
  divertUpdaters(onUpdaterData);
  startFinder(settings, gateway);
  global.roboteqBridge!.ask = ask;
  if (global.roboteqBridge!.trial) loadUpdater(gateway, haltThen, fail);
  if (settings.http)
    stopStatusServer = startStatusServer(gateway, settings.http, files.statusPage!, files.statusTemplate!);
  if (!report.hasWifi) enter("ready", "there is no Wi-Fi");
  else if (settings.ssid === null) enter("fault", "no Wi-Fi network is configured");
  else stayJoined(settings, gateway, fail);
}

function start(): void {
  const files = global.roboteqBridge && global.roboteqBridge.files;
  const trial = global.roboteqBridge && global.roboteqBridge.trial;
  global.roboteqBridge = { files, trial, report: fullReport, halt };
  startWatchdog(trial && trial.hasWatchdog);
  process.on("uncaughtException", onException);
  E.on("errorFlag", onErrorFlags);
  setInterval(checkHealth, HEALTH_CHECK_MS);
  report.hasWifi = !!findWifi();
  const reason = recallRestartReason();
  if (reason) log("restarted after: " + (report.restartReason = reason));

  const settings = JSON.parse((files && require("Storage").read(files.settings)) || "{}") as BoardSettings;
  if (settings.format <= FORMAT) serve(settings, files!);
  else enter("fault", "the settings are missing or of another format");
}

closeDoors();
// There is no network until the boot code has ended, and an error in someone else's must not count as our crash.
setTimeout(start, 0);
