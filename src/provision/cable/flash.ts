// From a board with Espruino on it to a running bridge. All that can be refused is refused before anything changes.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { hasFastReceive } from "../../../board/storage-format.js";
import { RoboteqClient } from "../../client/client.js";
import { COUNTERS_ADDRESS } from "../../gateway/view.js";
import { authority } from "../../host/listen.js";
import type { Config } from "../../config/config.js";
import { configError } from "../../config/problems.js";
import { ExitCode, UserError } from "../../user-error.js";
import { BLUETOOTH_BLOCKS, turnBluetoothOff } from "./bluetooth.js";
import { toSettings } from "../../config/settings.js";
import { buildWarning, FAST_RECEIVE_VALUE_MS, valueMs, watchdogWarning } from "../fit/builds.js";
import { frameMsOf, judgeCycle } from "../fit/cycle-time.js";
import { checkSockets, fitToRam } from "../fit/capacity.js";
import { checkPins } from "../fit/chips.js";
import { BoardConsole } from "./console.js";
import { type FirmwareReport, REPORT, RUNNING_FILES, storedSettings } from "./firmware-console.js";
import { type Identity, identify } from "./identify.js";
import {
  findInstalled,
  planConfigUpload,
  planUpload,
  type Program,
  type Survey,
  type Upload,
} from "../storage/image.js";
import { ABANDONED_SECONDS, beginRestart, halt, restart } from "./lifecycle.js";
import { findPort, parseNetworkPort } from "./port.js";
import { carryOut, checkRoom, displaceOthers, storageOn } from "./upload.js";
import { explainWifiFailure } from "../network/wifi-advice.js";

const JOIN_LIMIT_MS = 30_000;
const RECONNECT_PAUSE_MS = 1000;

export interface FlashJob {
  readonly config: Config;
  /** For messages. */
  readonly configFile: string;
  /** Names the file that has each problem, where that may be one that `configFile` extends. */
  errorFor?(problems: readonly string[]): UserError;
  readonly port?: string;
  readonly configOnly?: boolean;
  readonly keepBluetooth?: boolean;
  readonly program?: Program;
  /** How many times slower than this computer's the board's clock runs. */
  readonly clockFactor?: number;
  readonly joinLimitMs?: number;
  say(line: string): void;
  onProgress(sentBytes: number, totalBytes: number): void;
  /** Takes the running bridge's place on the network, as a target. */
  onAddress?(target: string): void;
}

export function refuse(job: FlashJob, problems: readonly string[]): void {
  if (problems.length > 0) throw job.errorFor?.(problems) ?? configError(job.configFile, problems);
}

const turnsBluetoothOff = (job: FlashJob, { hasBluetooth }: Pick<Identity, "hasBluetooth">): boolean =>
  hasBluetooth && !job.configOnly && !job.keepBluetooth;

function warn(job: FlashJob, ...warnings: (string | undefined)[]): void {
  for (const warning of warnings) if (warning) job.say(`Warning: ${warning}`);
}

/** Gives the length of queue that the board's RAM has room for, if that is a limit. */
export function checkFit(job: FlashJob, identity: Omit<Identity, "label" | "isOnTelnet">): number | undefined {
  const { chip, fitting, hasWifi, memory } = identity;
  // The Linux build has no pins, and grows its RAM as needed.
  if (!chip) return undefined;
  const { problems, warnings } = checkPins(job.config, chip, fitting);
  // Bluetooth may be off already, so RAM is checked again once it is.
  const gain = turnsBluetoothOff(job, identity) ? BLUETOOTH_BLOCKS : 0;
  const ram = fitToRam(job.config, { ...memory, total: memory.total + gain });
  const lacksNetwork = hasWifi && job.config.wifi.ssid === null;
  const ramAdvice = job.keepBluetooth
    ? ` Bluetooth takes about ${BLUETOOTH_BLOCKS}: try without --keep-bluetooth.`
    : "";
  refuse(job, [
    ...problems,
    ...ram.problems.map((problem) => problem + ramAdvice),
    ...(lacksNetwork ? ["wifi.ssid is not set, so nothing could reach the bridge."] : []),
  ]);
  const isFast = job.config.serial.fastReceive && hasFastReceive(identity.build);
  warn(job, isFast ? undefined : buildWarning(identity.build), ...warnings, ...(gain ? [] : ram.warnings));
  const settings = toSettings(job.config, "board");
  const cycle = judgeCycle(settings, frameMsOf(settings, isFast ? FAST_RECEIVE_VALUE_MS : valueMs(identity.build)));
  if (!cycle) return ram.queueLength;
  job.say(`On this Espruino ${cycle.text}.`);
  warn(job, ...cycle.warnings);
  return ram.queueLength;
}

/** What the installed settings say, since `--config-only` leaves Bluetooth as it is. */
async function keptBluetooth(board: BoardConsole, survey: Survey): Promise<boolean | undefined> {
  const settings = findInstalled(survey)?.manifest.files.settings;
  return settings ? board.evaluate(`${storedSettings(settings)}.keepsBluetooth`) : undefined;
}

async function plan(job: FlashJob, board: BoardConsole, queueLength?: number): Promise<Upload> {
  const survey = await storageOn(board).survey();
  const keepsBluetooth = job.configOnly ? await keptBluetooth(board, survey) : job.keepBluetooth;
  const config = { ...job.config, keepsBluetooth, queueLength };
  const { upload, displaced } = job.configOnly
    ? { upload: planConfigUpload(config, survey, job.program), displaced: [] }
    : displaceOthers(planUpload(config, survey, job.program), survey);
  await checkRoom(board, upload);
  if (displaced.length > 0) job.say(`Replacing what the board ran at boot: ${displaced.join(", ")}.`);
  return upload;
}

async function install(job: FlashJob, board: BoardConsole, upload: Upload): Promise<void> {
  await halt(board);
  try {
    await carryOut(board, upload, job.onProgress);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const outcome =
      `The upload did not finish. The board restarts within ${ABANDONED_SECONDS} s and runs a whole bridge, ` +
      "if it had one. Run flash again.";
    throw new UserError(`${error.message}\n${outcome}`, error.exitCode);
  }
  job.say("Every checksum matches. Restarting.");
}

export function announce({ config: { listen }, say, onAddress }: FlashJob, host: string, mac?: string): void {
  say(`The bridge is at ${host}.`);
  if (listen.tcp !== null) say(`  Modbus TCP    tcp://${host}:${listen.tcp}`);
  if (listen.rtuOverTcp !== null) say(`  RTU over TCP  rtu+tcp://${host}:${listen.rtuOverTcp}`);
  if (listen.http !== null) say(`  Status page   http://${host}:${listen.http}/`);
  if (mac) say(`To keep that address, have the router reserve it for ${mac}.`);
  onAddress?.(listen.tcp === null ? `rtu+tcp://${host}:${listen.rtuOverTcp}` : `tcp://${host}:${listen.tcp}`);
}

async function awaitReport(job: FlashJob, board: BoardConsole, upload: Upload): Promise<void> {
  if (!isDeepStrictEqual(await board.evaluate(RUNNING_FILES), upload.files)) {
    throw new UserError("The board restarted, but not into what was uploaded. `roboteq-bridge monitor` shows its log.");
  }
  const hasSettled = (report: FirmwareReport | null): boolean => report?.state !== "joining";
  const report = await board.poll(REPORT, hasSettled, job.joinLimitMs ?? JOIN_LIMIT_MS);
  if (!report) throw new UserError("The board stopped answering after its restart.", ExitCode.Unreachable);
  warn(job, watchdogWarning(report));
  if (report.state === "joining") {
    const problem = "The bridge is installed, but has not joined the network. It keeps trying.";
    throw new UserError(`${problem}\n${explainWifiFailure(report.wifiFailure)}`, ExitCode.Unreachable);
  }
  if (report.state !== "ready") throw new UserError(`The bridge did not start: ${report.fault ?? report.state}.`);
  if (report.hasWifi) announce(job, report.ip!, report.mac);
  else job.say("The bridge is running. This build of Espruino has no Wi-Fi, so there is no address to report.");
}

/** A bridge closes the Telnet console that it was uploaded through, so only its Modbus port can show that it runs. */
async function awaitListener(job: FlashJob, host: string): Promise<void> {
  const { tcp, rtuOverTcp } = job.config.listen;
  const port = (tcp ?? rtuOverTcp)!;
  for (const end = performance.now() + (job.joinLimitMs ?? JOIN_LIMIT_MS); performance.now() < end;) {
    await sleep(RECONNECT_PAUSE_MS);
    // Anything could be listening there, but only a bridge has these counters.
    const client = new RoboteqClient(`${tcp ? "tcp" : "rtu+tcp"}://${authority(host, port)}`);
    const counter = await client.readAddress(COUNTERS_ADDRESS, { unit: job.config.bus.ownUnit }).catch(() => undefined);
    await client.close();
    if (counter !== undefined) return announce(job, host);
  }
  throw new UserError(
    `The bridge is installed, but does not answer at ${host}:${port}. It may have another address now. ` +
      "Its console is on the cable only: run `roboteq-bridge doctor --cable`.",
    ExitCode.Unreachable,
  );
}

export async function flash(job: FlashJob): Promise<void> {
  refuse(job, checkSockets(job.config));
  const board = await BoardConsole.open(job.port ?? (await findPort()), job.clockFactor);
  try {
    const identity = await identify(board);
    job.say(`Found on ${board.port}: ${identity.label}.`);
    const queueLength = checkFit(job, identity);
    let upload = await plan(job, board, queueLength);
    if (await board.evaluate(REPORT)) job.say("Halting the running bridge, which stops the motors that it drives.");
    if (turnsBluetoothOff(job, identity)) {
      job.say("Turning Bluetooth off, which restarts the board.");
      await turnBluetoothOff(board);
      const ram = fitToRam(job.config, (await identify(board)).memory);
      refuse(job, ram.problems);
      warn(job, ...ram.warnings);
      if (ram.queueLength !== queueLength) upload = await plan(job, board, ram.queueLength);
    }
    await install(job, board, upload);
    if (identity.isOnTelnet && identity.hasWifi) {
      await beginRestart(board);
      await awaitListener(job, parseNetworkPort(board.port).host);
    } else {
      await restart(board);
      await awaitReport(job, board, upload);
    }
  } finally {
    await board.close();
  }
}
