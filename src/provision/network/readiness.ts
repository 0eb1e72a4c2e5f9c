// A bridge's answer to `find` tells only of its leases. Whether its controllers could move is seen here.
import { RoboteqClient } from "../../client/client.js";
import { toSettings } from "../../config/settings.js";
import { DEFAULT_UNIT_ALIAS, GATEWAY_PATH_UNAVAILABLE } from "../../protocol/modbus.js";
import { realign } from "../../protocol/value.js";
import { ExceptionError, RoboteqError } from "../../roboteq/errors.js";
import { parseReference } from "../../roboteq/reference.js";
import { toReading } from "../../roboteq/values.js";
import { findAlignment, unlessBusy } from "../doctor/byte-order.js";
import { fetchStatus, type Status } from "./fetch-status.js";
import type { FoundBridge } from "./find.js";
import { configOnPage, controllersOf } from "./running.js";

/** The worst first. */
const STATES = ["no controller", "latched", "fault", "unchecked", "ready"] as const;
type State = (typeof STATES)[number];

const FAULTS = parseReference("query", "FF", "v1");
const AT_ONCE = 16;
const LIMIT_MS = 10_000;

function stateOfFaults(bits: number): State {
  const { flags = [] } = toReading(FAULTS, bits);
  return flags.includes("emergency stop") ? "latched" : flags.length > 0 ? "fault" : "ready";
}

const stateOfException = (code: number): State => (code >= GATEWAY_PATH_UNAVAILABLE ? "no controller" : "unchecked");

async function ask(client: RoboteqClient, unit: number, signal: AbortSignal): Promise<State> {
  const read = (address: number): Promise<number> => client.readAddress(address, { unit, signal });
  try {
    const bits = await unlessBusy(() => read(FAULTS.address));
    const alignment = bits === 0 ? 0 : await findAlignment(read);
    return alignment === undefined ? "fault" : stateOfFaults(realign(bits, alignment));
  } catch (error) {
    if (error instanceof ExceptionError) return stateOfException(error.code);
    if (error instanceof RoboteqError || signal.aborted) return "unchecked";
    throw error;
  }
}

function lookUp({ table = [] }: Status, unit: number): State {
  const entry = table.find((one) => one.unit === unit && /(^|\/)FF$/.test(one.name));
  if (typeof entry?.value === "number") return stateOfFaults(entry.value);
  return stateOfException(entry?.exception ?? 0);
}

async function look({ address, statusPage, target }: FoundBridge, signal: AbortSignal): Promise<State> {
  const status = statusPage && (await fetchStatus(address, Number(new URL(statusPage).port || 80), signal));
  if (!status) return "unchecked";
  const config = configOnPage(status);
  const listed = status.table?.map(({ unit }) => unit) ?? [];
  const units = config ? controllersOf(toSettings(config, "host")) : listed.length > 0 ? listed : [DEFAULT_UNIT_ALIAS];
  // On a full bridge a newcomer would take a client's place.
  const hasRoom = status.clients !== undefined && status.clients.connected < status.clients.max;
  const client = new RoboteqClient(target);
  const states: State[] = [];
  try {
    for (const unit of new Set(units)) states.push(hasRoom ? await ask(client, unit, signal) : lookUp(status, unit));
  } finally {
    await client.close();
  }
  return STATES.find((state) => states.includes(state))!;
}

/** "ready" stays only where every controller has been seen without a fault. */
export async function withReadiness(bridges: readonly FoundBridge[]): Promise<FoundBridge[]> {
  const signal = AbortSignal.timeout(LIMIT_MS);
  const refine = async (bridge: FoundBridge): Promise<FoundBridge> => {
    if (bridge.state !== "ready" && bridge.state !== "driving") return bridge;
    // Anyone can answer, with any page.
    const state = await look(bridge, signal).catch((): State => "unchecked");
    return bridge.state === "driving" && ["ready", "unchecked"].includes(state) ? bridge : { ...bridge, state };
  };
  const refined: FoundBridge[] = [];
  for (let from = 0; from < bridges.length; from += AT_ONCE) {
    refined.push(...(await Promise.all(bridges.slice(from, from + AT_ONCE).map(refine))));
  }
  return refined;
}
