// Asks the local network which bridges are on it. board/finder.ts and src/host/find-responder.ts answer.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { networkInterfaces } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { TRIAL_SECONDS } from "../../../board/storage-format.js";
import { FIND, FIND_PORT } from "../../../board/network-format.js";
import { ExitCode, UserError } from "../../user-error.js";

/** Wi-Fi does not repeat a broadcast that is lost, and a board hears one question a second. */
const REPEAT_MS = 300;
const ONE_BOARD_MS = 1500;
const MAX_BRIDGES = 1000;
const MAX_TEXT_LENGTH = 64;

export interface FoundBridge {
  readonly name: string;
  readonly address: string;
  /** As `--target` takes it. */
  readonly target: string;
  readonly statusPage: string | null;
  readonly version: string | null;
  readonly state: string;
  readonly mac: string | null;
}

/** One for each IPv4 network that this computer is on. */
export function broadcastAddresses(interfaces = networkInterfaces()): string[] {
  const addresses = Object.values(interfaces)
    .flatMap((entries) => entries ?? [])
    .filter(({ family, internal, netmask }) => family === "IPv4" && !internal && netmask !== "255.255.255.255")
    .map(({ address, netmask }) => {
      const mask = netmask.split(".").map(Number);
      return address.split(".").map((byte, i) => Number(byte) | (mask[i] ^ 0xff));
    });
  return [...new Set(addresses.map((bytes) => bytes.join(".")))];
}

// Anyone can answer, so nothing that a terminal acts on is passed on.
const textOf = (value: unknown): string | null =>
  typeof value === "string" ? value.slice(0, MAX_TEXT_LENGTH).replace(/[^ -~]/g, "?") : null;
const portOf = (value: unknown): number | null =>
  typeof value === "number" && Number.isInteger(value) && value > 0 && value <= 0xffff ? value : null;

function parseAnswer(datagram: string, address: string): FoundBridge | undefined {
  if (!datagram.startsWith(`${FIND}{`)) return undefined;
  let answer: Record<string, unknown>;
  try {
    answer = JSON.parse(datagram.slice(FIND.length)) as Record<string, unknown>;
  } catch {
    return undefined;
  }
  const [name, version, state, mac] = [answer.name, answer.version, answer.state, answer.mac].map(textOf);
  const [tcp, rtuOverTcp, http] = [answer.tcp, answer.rtuOverTcp, answer.http].map(portOf);
  if (!name || !state || !(tcp ?? rtuOverTcp)) return undefined;
  const target = tcp ? `tcp://${address}:${tcp}` : `rtu+tcp://${address}:${rtuOverTcp}`;
  return { name, address, target, statusPage: http ? `http://${address}:${http}/` : null, version, state, mac };
}

/** Asks each of `hosts`, which may be broadcast addresses, for `waitMs`. Gives those that answered, by name. */
export async function findBridges(
  hosts: readonly string[],
  waitMs: number,
  port = FIND_PORT,
  enough = Infinity,
): Promise<FoundBridge[]> {
  const found = new Map<string, FoundBridge>();
  const socket = createSocket("udp4").on("message", (datagram, { address }) => {
    const bridge = parseAnswer(datagram.toString(), address);
    if (bridge && found.size < MAX_BRIDGES) found.set(bridge.target, bridge);
  });
  const ask = (host: string): Promise<NodeJS.ErrnoException | null> =>
    new Promise((done) => socket.send(FIND, port, host, done));
  try {
    await once(socket.bind(), "listening");
    socket.on("error", () => {}).setBroadcast(true);
    let hasAsked = false;
    for (
      const end = performance.now() + waitMs;
      performance.now() < end && found.size < enough;
      await sleep(REPEAT_MS)
    ) {
      const errors = await Promise.all(hosts.map(ask));
      hasAsked ||= errors.some((error) => !error);
      if (!hasAsked) throw new UserError(`Cannot send to ${hosts[0]} (${errors[0]!.code}).`, ExitCode.Unreachable);
    }
  } finally {
    socket.close();
  }
  const keyOf = ({ name, target }: FoundBridge): string => `${name} ${target}`;
  return [...found.values()].sort((a, b) => keyOf(a).localeCompare(keyOf(b), "en", { numeric: true }));
}

export const ON_TRIAL = "an update is on trial, so the bridge refuses every write but a stop";
export const TRIAL_ADVICE = `Run the same \`flash --target\` again to keep it. Otherwise it is undone within ${TRIAL_SECONDS} s.`;

/** What the bridge at an address says of itself, or undefined if it says nothing. */
export async function askState({ host }: { host: string }, port = FIND_PORT): Promise<string | undefined> {
  return (await findBridges([host], ONE_BOARD_MS, port, 1).catch(() => []))[0]?.state;
}
