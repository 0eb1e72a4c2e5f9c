// The doctor on a board's console. The bridge goes on running, and the doctor is one more client of it.
import { crc32 } from "node:zlib";
import { type BoardSettings, type FileNames, FORMAT, isOnTrial } from "../../../board/storage-format.js";
import { flatten } from "../../config/flat.js";
import { UPTIME_SECONDS } from "../../gateway/counters.js";
import { AT_EXCEPTION, AT_READ_VALUE } from "../../protocol/modbus.js";
import { getValue, HIGH_FIRST } from "../../protocol/value.js";
import { TCP } from "../../protocol/tcp.js";
import { streamCodec } from "../../client/codec.js";
import { isException, readRequest } from "../../client/request.js";
import type { Profile } from "../../roboteq/definition.js";
import { ExceptionError } from "../../roboteq/errors.js";
import { HINDRANCES } from "../cable/boot-log.js";
import { buildWarning, watchdogWarning } from "../fit/builds.js";
import type { BoardConsole } from "../cable/console.js";
import { type FirmwareReport, REPORT, RUNNING_FILES, storedSettings, TRIAL } from "../cable/firmware-console.js";
import { type Identity, identify } from "../cable/identify.js";
import { settingsInStorage } from "../network/running.js";
import { padsOf } from "../update/key.js";
import { explainWifiFailure } from "../network/wifi-advice.js";
import { examineBus, type Patient, readLimitMs, unitsToExamine } from "./bus.js";
import { judgeEvents, unpackEvents } from "./events.js";
import { type Finding, type Findings, restartFinding, signalFinding, TRIAL_FINDING } from "./finding.js";
import { judgeReceive, waitsForPoll } from "./receive.js";
import { judgeSettings, type UsersFile } from "./settings.js";

/** Opening the port may have reset the board. */
const JOIN_LIMIT_MS = 15_000;
/** About 0.1 s on a board. */
const TIMED_STEPS = 1000;
const TIMED_RUNS = 3;

export interface CableOptions {
  readonly unit?: number;
  readonly profile: Profile;
  readonly file?: UsersFile;
  readonly joinLimitMs?: number;
}

function* judgeFirmware({ label, chip, build }: Identity, report: FirmwareReport | null): Generator<Finding> {
  const topic = "Firmware";
  if (!report)
    yield { topic, verdict: "FAIL", text: `${label}, and no bridge`, advice: ["Run `roboteq-bridge flash`."] };
  else if (report.state === "fault") {
    yield { topic, verdict: "FAIL", text: `${label}; ${report.fault}`, advice: ["Run `roboteq-bridge flash`."] };
  } else if (report.state === "halting" || report.state === "halted") {
    yield { topic, verdict: "FAIL", text: `${label}; the bridge is halted`, advice: ["Reset the board."] };
  } else yield { topic, verdict: "ok", text: `${label}; the bridge is running` };
  const [slowness, watchdog] = [chip && waitsForPoll(report) && buildWarning(build), report && watchdogWarning(report)];
  if (slowness) yield { topic, verdict: "warn", text: "this Espruino is slow", advice: [slowness] };
  if (watchdog) yield { topic, verdict: "warn", text: `the watchdog is ${report?.watchdog}`, advice: [watchdog] };
  if (report?.restartReason) yield restartFinding(report.restartReason);
}

/** The password stays on the board, and only its checksum is compared. A key's file is named by its own. */
async function* compareSettings(board: BoardConsole, files: FileNames, file: UsersFile): Findings {
  const config = file.configOn("board");
  const { password, ...stored } = await board.evaluate<Omit<BoardSettings, "password"> & { password: number }>(
    `(function(s){s.password=E.CRC32(s.password);return s})(${storedSettings(files.settings)})`,
  );
  const { tcp, http } = config.listen;
  const { key } = config.update;
  const running = {
    ...settingsInStorage(stored),
    "listen.tcp": stored.tcp,
    "listen.http": stored.http,
    "wifi.password": password,
    "update.key": files.updateKey ? parseInt(files.updateKey.slice(-8), 16) : null,
  };
  const wanted = {
    ...flatten(config, "board"),
    "listen.tcp": tcp,
    "listen.http": http,
    // Either may be in an environment variable that only `flash` is given.
    ...(config.wifi.password && { "wifi.password": crc32(Buffer.from(config.wifi.password).toString("base64")) }),
    ...(key && { "update.key": crc32(padsOf(key)) }),
  };
  yield* judgeSettings(running, wanted, file);
}

async function* judgeStorage(board: BoardConsole, files: FileNames, { file }: CableOptions): Findings {
  if (isOnTrial(await board.evaluate(TRIAL))) yield TRIAL_FINDING;
  if ((await board.evaluate<number>(`${storedSettings(files.settings)}.format`)) >= FORMAT) {
    if (file) yield* compareSettings(board, files, file);
    return;
  }
  const advice = ["It does not rejoin after losing Wi-Fi. `roboteq-bridge flash` upgrades it."];
  yield { topic: "Firmware", verdict: "warn", text: "the bridge is from 0.1.0", advice };
}

async function judgeWifi(board: BoardConsole, limitMs: number): Promise<Finding> {
  const topic = "Wi-Fi";
  const report = await board.poll<FirmwareReport | null>(REPORT, (now) => now?.state !== "joining", limitMs);
  if (report?.hasWifi === false) return { topic, verdict: "skip", text: "this build of Espruino has none" };
  if (report?.state !== "ready") {
    return { topic, verdict: "FAIL", text: "not joined", advice: [explainWifiFailure(report?.wifiFailure)] };
  }
  return signalFinding(`joined as ${report.ip}`, await board.evaluate<number>('require("Wifi").getStatus().rssi'));
}

async function admit(board: BoardConsole, files: FileNames, { unit, profile }: CableOptions): Promise<Patient> {
  const settings = await board.evaluate<BoardSettings["gateway"]>(`${storedSettings(files.settings)}.gateway`);
  const read: Patient["read"] = async (readUnit, address) => {
    const what = `Reading address ${address} from unit ${readUnit}`;
    const frame = Buffer.from(streamCodec(TCP).encode(readRequest(what, readUnit, address).message));
    const { reply, ms } = await board.evaluate<{ reply: string; ms: number }>(
      `new Promise(function(done){var frame=atob("${frame.toString("base64")}"),start=getTime();` +
        "roboteqBridge.ask(frame,function(reply){done({ms:1000*(getTime()-start),reply:btoa(reply)})})})",
      readLimitMs(settings),
    );
    const message = Buffer.from(reply, "base64");
    if (isException(message)) throw new ExceptionError(what, message[AT_EXCEPTION]);
    return { bits: getValue(message, AT_READ_VALUE, HIGH_FIRST), ms };
  };
  const vantage = "on the board, without Wi-Fi";
  return { settings, areSettingsSeen: true, ...unitsToExamine(settings, unit), profile, vantage, read };
}

/** Timing and collecting garbage both hold up the interpreter, and with it a stop. So neither runs under a lease. */
async function* measure(board: BoardConsole): Findings {
  const topic = "Measured";
  const unlessLeased = <T>(expression: string): Promise<T | null> =>
    board.evaluate(`(${REPORT}||{}).leases?null:${expression}`);
  const loop = `(function(n){var start=getTime();for (var i = 0; i < n; i++);return getTime()-start})(${TIMED_STEPS})`;
  const seconds: (number | null)[] = [];
  while (seconds.length < TIMED_RUNS) seconds.push(await unlessLeased<number>(loop));
  const memory = await unlessLeased<{ free: number; total: number; blocksize: number }>("process.memory()");
  if (!memory || !seconds.every((run) => run !== null)) {
    return yield { topic, verdict: "skip", text: "speed and RAM are not measured while a motor is being driven" };
  }
  // Whatever else runs only ever adds time.
  const step = Math.min(...seconds) / TIMED_STEPS;
  yield {
    topic,
    verdict: "ok",
    text: `${Math.round(1 / step)} steps a second (${(1000 * step).toPrecision(2)} ms each)`,
  };
  yield {
    topic,
    verdict: "ok",
    text: `free RAM ${memory.free} of ${memory.total} blocks of ${memory.blocksize} bytes`,
  };
}

export async function* examineByCable(board: BoardConsole, options: CableOptions): Findings {
  const identity = await identify(board);
  const report = await board.evaluate<FirmwareReport | null>(REPORT);
  yield* judgeFirmware(identity, report);
  if (board.hindrance === "brownOut") {
    yield { topic: "Firmware", verdict: "warn", text: "it has had a brown-out", advice: [HINDRANCES.brownOut] };
  }
  const events = unpackEvents(report?.events, report?.eventSeconds);
  yield* judgeEvents(events, report?.counters?.[UPTIME_SECONDS] ?? 0, options.profile);
  const isServing = `Boolean(global.roboteqBridge&&roboteqBridge.ask)`;
  if (await board.evaluate<boolean>(isServing)) {
    const files = await board.evaluate<FileNames>(RUNNING_FILES);
    yield* judgeStorage(board, files, options);
    yield await judgeWifi(board, options.joinLimitMs ?? JOIN_LIMIT_MS);
    yield* examineBus(await admit(board, files, options));
    yield* judgeReceive(report, () => board.evaluate(REPORT));
  }
  yield* measure(board);
}
