// The doctor as a Modbus client of a bridge, on a board or on a computer.
import { TRIAL_SECONDS } from "../../../board/storage-format.js";
import { UPTIME_SECONDS } from "../../gateway/counters.js";
import { RoboteqClient } from "../../client/client.js";
import type { NetworkTarget } from "../../roboteq/target.js";
import { ConnectionError, RoboteqError, TimeoutError } from "../../roboteq/errors.js";
import type { Config, Target } from "../../config/config.js";
import { flatten } from "../../config/flat.js";
import { isLoopback } from "../../host/listen.js";
import { toSettings } from "../../config/settings.js";
import { ExitCode, UserError } from "../../user-error.js";
import { isBusy } from "./byte-order.js";
import { fetchStatus, type Status } from "../network/fetch-status.js";
import { askState } from "../network/find.js";
import { configOnPage, platformIn, settingsOnPage } from "../network/running.js";
import { examineBus, type Patient, readCounter, readLimitMs, unitsToExamine } from "./bus.js";
import { judgeEvents } from "./events.js";
import { type Finding, type Findings, restartFinding, signalFinding, TRIAL_FINDING } from "./finding.js";
import { judgeReceive } from "./receive.js";
import { judgeSettings, type UsersFile } from "./settings.js";

function* judgeBridge(status: Status | undefined, uptimeSeconds: number): Generator<Finding> {
  const name = status ? `roboteq-bridge ${status.bridge.software} on a ${status.bridge.platform}` : "the bridge";
  yield { topic: "Firmware", verdict: "ok", text: `${name} has run for ${uptimeSeconds} s` };
  if (status?.bridge.lastRestart) yield restartFinding(status.bridge.lastRestart);
  if (status?.wifi.rssi) yield signalFinding("joined", status.wifi.rssi);
  else {
    const why = status
      ? "it reports no signal strength"
      : "its signal strength is unknown, as no status page answered on listen.http";
    yield { topic: "Wi-Fi", verdict: "skip", text: `the bridge is reachable; ${why}` };
  }
}

/** Only `find` is told of a trial. */
function* judgeTrial(state: string | undefined): Generator<Finding> {
  if (state === "on trial") yield TRIAL_FINDING;
  if (state) return;
  const text = "it has just started, and does not answer `find`, so an update may be on trial";
  yield { topic: "Firmware", verdict: "warn", text };
}

function adviseOn(error: Error, ownUnit: number): string {
  if (isBusy(error)) return "Drivers hold every place of listen.maxClients. Try again when one is at rest.";
  if (error instanceof TimeoutError) return "The bridge has stalled, or this is the wrong port for that framing.";
  return error instanceof ConnectionError
    ? "If the address is right, run `roboteq-bridge doctor --cable`, which shows why it is not on Wi-Fi."
    : `Either this is no roboteq-bridge, or its bus.ownUnit is not ${ownUnit}: give its file with --config.`;
}

function gapIn(status: Status | undefined): string | undefined {
  if (!status) return "no status page answered on listen.http";
  return status.settings ? undefined : "its version tells only a few. --cable shows them all";
}

export interface NetworkOptions {
  readonly unit?: number;
  /** The platform, unless the status page tells. */
  readonly likelier?: Target;
  /** Where `config` is from, unless it is the defaults. */
  readonly file?: UsersFile;
  readonly stateOf?: typeof askState;
}

export async function* examineByNetwork(target: NetworkTarget, config: Config, options: NetworkOptions = {}): Findings {
  const { unit, likelier = "board", file, stateOf = askState } = options;
  const status = await fetchStatus(target.host, config.listen.http);
  const platform = status ? platformIn(status) : likelier;
  const running = status && configOnPage(status);
  const settings = { ...toSettings(running ?? config, platform), baud: status?.serial.baud ?? config.serial.baud };
  const client = new RoboteqClient(target.label, { timeoutMs: readLimitMs(settings) });
  const patient: Patient = {
    settings,
    areSettingsSeen: running !== undefined,
    ...unitsToExamine(settings, unit),
    profile: (running ?? config).controller.profile,
    vantage: "from this computer",
    async read(readUnit, address) {
      const start = performance.now();
      return { bits: await client.readAddress(address, { unit: readUnit }), ms: performance.now() - start };
    },
  };
  try {
    const uptimeSeconds = await readCounter(patient, UPTIME_SECONDS).catch((error: Error) => {
      throw new UserError(`${error.message}\n${adviseOn(error, settings.ownUnit)}`, ExitCode.Unreachable);
    });
    yield* judgeBridge(status, uptimeSeconds);
    const mayBeBoard = status ? platform === "board" : !isLoopback(target.host);
    if (mayBeBoard && uptimeSeconds <= TRIAL_SECONDS) yield* judgeTrial(await stateOf(target));
    if (file)
      yield* judgeSettings(
        status ? settingsOnPage(status) : {},
        flatten(file.configOn(platform), platform),
        file,
        gapIn(status),
      );
    yield* judgeEvents(status?.events ?? [], uptimeSeconds, patient.profile);
    yield* examineBus(patient);
    yield* judgeReceive(status?.serial, async () => (await fetchStatus(target.host, config.listen.http))?.serial);
  } catch (error) {
    throw error instanceof RoboteqError ? new UserError(error.message, ExitCode.Unreachable) : error;
  } finally {
    await client.close();
  }
}
