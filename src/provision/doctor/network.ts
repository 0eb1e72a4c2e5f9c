// The doctor as a Modbus client of a bridge, on a board or on a computer.
import { UPTIME_SECONDS } from "../../gateway/counters.js";
import { RoboteqClient } from "../../client/client.js";
import type { NetworkTarget } from "../../roboteq/target.js";
import { ConnectionError, RoboteqError } from "../../roboteq/errors.js";
import type { Config, Target } from "../../config/config.js";
import { toSettings } from "../../config/settings.js";
import { ExitCode, UserError } from "../../user-error.js";
import { fetchStatus, type Status } from "../fetch-status.js";
import { examineBus, type Patient, readCounter, readLimitMs } from "./bus.js";
import { judgeEvents } from "./events.js";
import { type Finding, type Findings, restartFinding, signalFinding } from "./finding.js";
import { judgeReceive } from "./receive.js";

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

/** `likelier` is the platform, unless the status page tells. */
export async function* examineByNetwork(
  target: NetworkTarget,
  config: Config,
  unit?: number,
  likelier: Target = "board",
): Findings {
  const status = await fetchStatus(target.host, config.listen.http);
  const platform = (status?.bridge.platform ?? likelier) === "host" ? "host" : "board";
  const settings = { ...toSettings(config, platform), baud: status?.serial.baud ?? config.serial.baud };
  const client = new RoboteqClient(target.label, { timeoutMs: readLimitMs(settings) });
  const patient: Patient = {
    settings,
    unit: unit ?? settings.defaultUnit,
    profile: config.controller.profile,
    vantage: "from this computer",
    async read(readUnit, address) {
      const start = performance.now();
      return { bits: await client.readAddress(address, { unit: readUnit }), ms: performance.now() - start };
    },
  };
  try {
    const uptimeSeconds = await readCounter(patient, UPTIME_SECONDS).catch((error: Error) => {
      const advice =
        error instanceof ConnectionError
          ? "If the address is right, run `roboteq-bridge doctor --cable`, which shows why it is not on Wi-Fi."
          : `Either this is no roboteq-bridge, or its bus.ownUnit is not ${settings.ownUnit}: give its file with --config.`;
      throw new UserError(`${error.message}\n${advice}`, ExitCode.Unreachable);
    });
    yield* judgeBridge(status, uptimeSeconds);
    yield* judgeEvents(status?.events ?? [], uptimeSeconds, patient.profile);
    yield* examineBus(patient);
    yield* judgeReceive(status?.serial, async () => (await fetchStatus(target.host, config.listen.http))?.serial);
  } catch (error) {
    throw error instanceof RoboteqError ? new UserError(error.message, ExitCode.Unreachable) : error;
  } finally {
    await client.close();
  }
}
